"""The validated trials of a group of people."""

import hashlib
import json
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from cpsych.errors import InputError

DECKS = ("A", "B", "C", "D")


@dataclass(frozen=True, eq=False, repr=False)
class Cohort:
    """People's Iowa Gambling Task trials, person after person and in the order played.

    Attributes
    ----------
    people
        One row a person (a person's visit, if there is a ``visit`` column): ``subject`` as text, then any
        per-person columns such as ``study``, ``scheme`` or ``group``.
    n_trials
        How many trials each row of `people` has.
    trial, choice, win, loss
        One entry a trial: its number from 1, the deck from 0 to 3, and the amounts, ``win ≥ 0 ≥ loss``.
    payoff_scale
        What the models divide amounts by.
    notes, warnings
        What was understood when the data were read, and what a careful user should be told.
    simulated
        Whether the trials come from a model and not from people.
    n_missed
        How many missed responses were left out for each row of `people`, if the trials were read from a table.
    """

    people: pd.DataFrame
    n_trials: np.ndarray
    trial: np.ndarray
    choice: np.ndarray
    win: np.ndarray
    loss: np.ndarray
    payoff_scale: float = 100.0
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    simulated: bool = False
    n_missed: np.ndarray | None = None

    def __post_init__(self) -> None:
        if len(self.people) == 0 or self.n_trials.min() < 1:
            raise InputError("A cohort needs at least one person, and each person at least one trial.")
        lengths = {len(self.trial), len(self.choice), len(self.win), len(self.loss), int(self.n_trials.sum())}
        if len(lengths) > 1 or len(self.people) != len(self.n_trials):
            raise InputError("The cohort's columns differ in length. Build it with cpsych.read.")
        if not np.isin(self.choice, range(len(DECKS))).all():
            raise InputError("A cohort's choices must be 0 to 3. Build it with cpsych.read.")
        if not (np.isfinite(self.win - self.loss).all() and (self.win >= 0).all() and (self.loss <= 0).all()):
            raise InputError("A cohort's wins must be 0 or more and its losses 0 or less. Build it with cpsych.read.")
        if self.keys.duplicated().any():
            raise InputError("A subject id occurs twice in the cohort. Tell the visits apart with a visit column.")

    @classmethod
    def from_arrays(
        cls, people: pd.DataFrame, choice: np.ndarray, win: np.ndarray, loss: np.ndarray, n_trials: np.ndarray
    ) -> "Cohort":
        """A simulated cohort from ``[person, trial]`` arrays, each row cut to its `n_trials`."""
        number = np.broadcast_to(np.arange(1, choice.shape[1] + 1), choice.shape)
        played = number <= n_trials[:, None]
        amounts = win[played].astype(float), loss[played].astype(float)
        return cls(people, n_trials, number[played], choice[played].astype(np.int8), *amounts, simulated=True)

    def __len__(self) -> int:
        return len(self.people)

    def __repr__(self) -> str:
        kind = "simulated people" if self.simulated else "people"
        return f"<Cohort of {self.people['subject'].nunique():,} {kind}, {len(self.choice):,} trials>"

    @property
    def keys(self) -> pd.DataFrame:
        """The columns that identify a row of `people`: ``subject``, and ``visit`` if there is one."""
        return self.people[[name for name in ("subject", "visit") if name in self.people]]

    @cached_property
    def labels(self) -> list[str]:
        """One unique name a row of `people`: the id, with the visit in brackets if there are visits."""
        if "visit" not in self.people:
            return list(self.people["subject"])
        return [f"{subject} ({visit})" for subject, visit in self.keys.itertuples(index=False)]

    @cached_property
    def starts(self) -> np.ndarray:
        """Where each person's trials begin."""
        return np.cumsum(self.n_trials) - self.n_trials

    @cached_property
    def owner(self) -> np.ndarray:
        """For each trial, its row of `people`."""
        return np.repeat(np.arange(len(self)), self.n_trials)

    @cached_property
    def position(self) -> np.ndarray:
        """For each trial, how many trials its person played before it."""
        return np.arange(len(self.choice)) - self.starts[self.owner]

    def padded(self, values: np.ndarray, fill: float = 0) -> np.ndarray:
        """Lay one value a trial out as ``[person, trial]``, with `fill` after a person's last trial."""
        table = np.full((len(self), self.n_trials.max()), fill, dtype=values.dtype)
        table[self.owner, self.position] = values
        return table

    def take(self, rows: Sequence[int] | np.ndarray) -> "Cohort":
        """The cohort of the given rows of `people`, in that order, without the remarks that were about everybody."""
        rows = np.asarray(rows, dtype=np.intp)
        n_trials = self.n_trials[rows]
        kept = np.arange(n_trials.sum()) + np.repeat(self.starts[rows] - np.cumsum(n_trials) + n_trials, n_trials)
        columns = {name: getattr(self, name)[kept] for name in ("trial", "choice", "win", "loss")}
        if self.n_missed is not None:
            columns["n_missed"] = self.n_missed[rows]
        people = self.people.iloc[rows].reset_index(drop=True)
        return replace(self, people=people, n_trials=n_trials, notes=(), warnings=(), **columns)

    def to_frame(self) -> pd.DataFrame:
        """One row a trial: ``subject, trial, choice, win, loss``, then the per-person columns."""
        table = self.people.iloc[self.owner].reset_index(drop=True)
        columns = {"trial": self.trial, "choice": np.array(DECKS)[self.choice], "win": self.win, "loss": self.loss}
        for place, (name, values) in enumerate(columns.items(), start=1):
            table.insert(place, name, values)
        return table

    @cached_property
    def sha256(self) -> str:
        """A fingerprint of the ids and trials, the same whatever file layout they came from."""
        digest = hashlib.sha256(json.dumps(self.labels).encode())
        for column in (self.n_trials, self.trial, self.choice, self.win, self.loss):
            digest.update((column.astype("<f8") + 0.0).tobytes())  # adding zero turns −0 into 0
        return digest.hexdigest()
