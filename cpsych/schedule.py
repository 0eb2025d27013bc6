"""What simulated players face: what each option would pay, what is on offer, and when learning restarts."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from types import MappingProxyType
from typing import NamedTuple

import numpy as np
import pandas as pd

from cpsych.cohort import BLOCK, CUE, OFFERED, Cohort, Setting


class Played(NamedTuple):
    """Each is ``[player, trial]``, with the values that a `Cohort` would have."""

    choice: np.ndarray
    win: np.ndarray
    loss: np.ndarray
    columns: Mapping[str, np.ndarray] = MappingProxyType({})
    """Those that depend on the choices."""


@dataclass(frozen=True, eq=False)
class Schedule:
    """One schedule for each of some players.

    Attributes
    ----------
    wins, losses
        ``[player, option, trial]``, or NaN without feedback. With `by_draw`, the last axis counts that option's own
        draws, as in a pile. With two steps, the options are those of the first state and then those of the second.
    n_trials
        ``[player]``.
    columns
        As those of a `Cohort`, but ``[player, trial]``.
    missed
        ``[player, trial]``: where there is to be no response.
    is_rare
        ``[player, trial]``, in a task of two steps: where the first choice leads to the other one's usual state. Of
        the columns ``state`` and ``choice2``, it then counts only where they are empty.
    """

    setting: Setting
    wins: np.ndarray
    losses: np.ndarray
    n_trials: np.ndarray
    payoff_scale: float = 1.0
    by_draw: bool = False
    columns: Mapping[str, np.ndarray] = field(default_factory=dict)
    missed: np.ndarray | None = None
    is_rare: np.ndarray | None = None

    @classmethod
    def of_outcomes(cls, setting: Setting, outcomes: np.ndarray, **columns: np.ndarray) -> "Schedule":
        """From one signed outcome for each ``[player, option, trial]``."""
        wins, losses, n_trials = np.maximum(outcomes, 0.0), np.minimum(outcomes, 0.0), outcomes.shape[2]
        return cls(setting, wins, losses, np.full(len(outcomes), n_trials), columns=columns)

    @classmethod
    def like(cls, cohort: Cohort, wins: np.ndarray, losses: np.ndarray, by_draw: bool = False) -> "Schedule":
        """With the cohort's own lengths, blocks, offers and missed responses."""
        columns = {name: cohort.padded(values, 1) for name, values in cohort.columns.items()}
        missed = None if cohort.answered.all() else cohort.padded(~cohort.answered)
        return cls(cohort.setting, wins, losses, cohort.n_trials, cohort.payoff_scale, by_draw, columns, missed)

    def __len__(self) -> int:
        return len(self.n_trials)

    @property
    def length(self) -> int:
        return self.wins.shape[2]

    @property
    def n_situations(self) -> int:
        """What is learnt apart: situation 0, and each cue or state by its number."""
        return 1 + (2 if self.is_rare is not None else int(np.max(self.columns.get(CUE, 0))))

    @property
    def restarts(self) -> np.ndarray:
        """``[player, trial]``: where a later block begins."""
        block = self.columns.get(BLOCK, np.zeros((len(self), self.length), np.int8))
        return np.diff(block, prepend=block[:, :1]) != 0

    @property
    def available(self) -> np.ndarray:
        """``[player, trial, option]``: what can be chosen. On a missed trial, nothing can."""
        offered = self.columns.get(OFFERED, np.ones((len(self), self.length, len(self.setting.options)), bool))
        return offered if self.missed is None else offered & ~self.missed[..., None]

    def take(self, rows: np.ndarray, most_trials: int | None = None) -> "Schedule":
        """The schedule of some players, who may be repeated, cut to what they play."""
        n_trials = np.minimum(self.n_trials[rows], most_trials or self.length)
        kept = slice(n_trials.max())
        return replace(
            self,
            wins=self.wins[rows, :, kept],
            losses=self.losses[rows, :, kept],
            n_trials=n_trials,
            columns={name: values[rows, kept] for name, values in self.columns.items()},
            missed=None if self.missed is None else self.missed[rows, kept],
            is_rare=None if self.is_rare is None else self.is_rare[rows, kept],
        )

    def cohort(self, people: pd.DataFrame, played: Played) -> Cohort:
        """The simulated cohort that played this schedule."""
        number = np.broadcast_to(np.arange(1, self.length + 1), played.choice.shape)
        kept = number <= self.n_trials[:, None]
        return Cohort(
            people,
            self.n_trials,
            number[kept],
            played.choice[kept].astype(np.int8),
            played.win[kept].astype(float),
            played.loss[kept].astype(float),
            self.payoff_scale,
            simulated=True,
            setting=self.setting,
            columns={name: values[kept] for name, values in {**self.columns, **played.columns}.items()},
        )
