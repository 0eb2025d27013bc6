"""A study that can be simulated: a model, the population that its people come from, and the cards that they play."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from cpsych.kernels.playback import play
from cpsych.models.model import Model
from cpsych.tasks.decks import deal, deal_like
from cpsych.tasks.schemes import Cards
from cpsych.trials.cohort import Cohort

CONTROL, CASE = "control", "case"


@dataclass(frozen=True)
class Protocol:
    """`n_people` who each draw `n_trials` cards of a `scheme`, or else play as the people of `template` did."""

    n_people: int
    n_trials: int
    scheme: str | None = None
    template: Cohort | None = None

    @property
    def payoff_scale(self) -> float:
        return 100.0 if self.template is None else self.template.payoff_scale

    def deal(self, rng: np.random.Generator) -> tuple[Cards, np.ndarray]:
        """Everybody's cards, and how many of them each draws."""
        if self.template is None:
            return deal(str(self.scheme), self.n_people, self.n_trials, rng), np.full(self.n_people, self.n_trials)
        rows = np.resize(rng.permutation(len(self.template)), self.n_people)
        wins, losses = deal_like(self.template, rng)
        return (wins[rows], losses[rows]), self.template.n_trials[rows]


@dataclass(frozen=True)
class Scenario:
    """`mu` and `sigma` are on the latent scale. With an `effect`, half the people are moved by that many sigmas."""

    model: Model
    mu: np.ndarray
    sigma: np.ndarray
    protocol: Protocol
    effect: Mapping[str, float] = field(default_factory=dict)

    @property
    def shift(self) -> np.ndarray:
        """The cases' mu less the controls'."""
        return self.sigma * [self.effect.get(name, 0.0) for name in self.model.names]

    def simulate(self, rng: np.random.Generator) -> tuple[Cohort, np.ndarray]:
        """A cohort, and its true parameters on the natural scale, ``[person, parameter]``."""
        size, scale = self.protocol.n_people, self.protocol.payoff_scale
        is_case = np.arange(size) >= math.ceil(size / 2)
        truth = self.model.natural(rng.normal(self.mu + np.outer(is_case, self.shift), self.sigma))
        cards, n_trials = self.protocol.deal(rng)
        played = play(self.model, dict(zip(self.model.names, truth.T, strict=True)), *cards, n_trials.max(), rng, scale)
        people = pd.DataFrame({"subject": [f"simulated-{number:04}" for number in range(1, size + 1)]})
        if self.effect:
            people["group"] = np.where(is_case, CASE, CONTROL)
        return replace(Cohort.from_arrays(people, *played, n_trials), payoff_scale=scale), truth
