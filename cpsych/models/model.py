"""What a model is: a table of parameters, three small functions and a choice rule.

The functions are plain NumPy arithmetic over many people at once. A parameter or an amount is ``[person]``, and
anything with a value for each deck is ``[deck, person]``. They are run as they stand to simulate, and traced to
compile the likelihood and its gradient, so they must branch with ``np.where`` and not with ``if``.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from types import SimpleNamespace
from typing import Any

import numpy as np

from cpsych.errors import InputError, unknown
from cpsych.models.choice import softmax
from cpsych.models.parameter import Parameter, Prior
from cpsych.trials.cohort import DECKS

Params = SimpleNamespace
State = SimpleNamespace
Quantities = dict[str, Any]

_RESULT_COLUMNS = {"subject", "visit", "n_trials", "loglik", "aic", "bic", "flags", "chain", "draw", "mu", "sigma"}
_RESULT_COLUMNS |= {"median", "effect", "reliability", "parameter", "term", "level"}


@dataclass(frozen=True)
class Trial:
    """What happened on one trial.

    Attributes
    ----------
    chosen
        ``[deck, person]``, true for the deck drawn.
    win, loss
        The amounts over the payoff scale, ``win ≥ 0 ≥ loss``.
    draws
        How often that deck has been drawn, this draw included.
    """

    chosen: Any
    win: Any
    loss: Any
    draws: Any

    @property
    def net(self) -> Any:
        return self.win + self.loss

    def pick(self, values: Any) -> Any:
        """The drawn deck's entry of ``[deck, person]`` values."""
        picked = values[0]
        for deck in range(1, len(DECKS)):
            picked = np.where(self.chosen[deck], values[deck], picked)
        return picked


def per_deck(value: Any = 0.0) -> Any:
    """A state with one entry a deck, each starting at `value`."""
    return np.zeros((len(DECKS), 1)) + value


def power(base: Any, exponent: Any) -> Any:
    """base^exponent for base ≥ 0, with 0^0 = 0: no amount has no utility, whatever the curvature."""
    return np.where(base > 0, np.where(base > 0, base, 1.0) ** exponent, 0.0)


@dataclass(frozen=True, eq=False, repr=False)
class Model:
    """A learning rule joined to a choice rule.

    Attributes
    ----------
    parameters
        The free parameters.
    init
        ``init(params)`` gives the starting state, as a dict.
    values
        ``values(params, state)`` gives each deck's value.
    update
        ``update(params, state, trial)`` gives the next state, as a dict. Further entries, such as prediction
        errors, are reported trial by trial.
    choice
        ``choice(params, values)`` gives each deck's log-probability.
    fixed
        Parameters that are held at a value.
    """

    name: str
    parameters: tuple[Parameter, ...]
    init: Callable[[Params], Quantities]
    values: Callable[[Params, State], Any]
    update: Callable[[Params, State, Trial], Quantities]
    choice: Callable[[Params, Any], Any] = field(default=softmax, kw_only=True)
    description: str = field(default="", kw_only=True)
    citation: str = field(default="", kw_only=True)
    fixed: Mapping[str, float] = field(default_factory=dict, kw_only=True)

    def __post_init__(self) -> None:
        object.__setattr__(self, "parameters", tuple(self.parameters))
        if not self.parameters:
            raise InputError(f"{self.name} has no free parameter left. Leave one free, or score it with cpsych.loglik.")
        if len(set(self.names)) < len(self.names):
            raise InputError(f"{self.name} names a parameter twice. Give each its own name.")
        if taken := sorted(_RESULT_COLUMNS.intersection(self.names)):
            raise InputError(f'{self.name} has a parameter "{taken[0]}", a name that the results use. Rename it.')

    def __repr__(self) -> str:
        return f"<Model {self.name}: {', '.join(self.names)}>"

    @property
    def names(self) -> list[str]:
        return [parameter.name for parameter in self.parameters]

    def parameter(self, name: str) -> Parameter:
        if name not in self.names:
            raise unknown(f"parameter of {self.name}:", name, self.names)
        return self.parameters[self.names.index(name)]

    def bind(self, free: Mapping[str, Any]) -> Params:
        """What the model's functions get as `params`."""
        return SimpleNamespace(**{name: free[name] for name in self.names}, **self.fixed)

    def natural(self, latent: np.ndarray) -> np.ndarray:
        """Map ``[..., parameter]`` from the latent to the natural scale."""
        return np.stack([each.natural(latent[..., k]) for k, each in enumerate(self.parameters)], axis=-1)

    def adjusted(
        self,
        fix: Mapping[str, float] | None = None,
        bounds: Mapping[str, tuple[float, float]] | None = None,
        priors: Mapping[str, Prior] | None = None,
    ) -> "Model":
        """This model with some parameters held at a value, or given other bounds or priors."""
        changed = {parameter.name: parameter for parameter in self.parameters}
        for name, (lower, upper) in (bounds or {}).items():
            link = self.parameter(name).link
            keeps_link = link == "log" or (link != "identity" and np.isfinite(upper - lower))
            changed[name] = replace(changed[name], lower=lower, upper=upper, link=link if keeps_link else None)
        for name, prior in (priors or {}).items():
            changed[name] = replace(changed[self.parameter(name).name], prior=prior)
        for name, value in (fix or {}).items():
            changed.pop(self.parameter(name).name).require_in_range(value)
        fixed = {**self.fixed, **{name: float(value) for name, value in (fix or {}).items()}}
        return replace(self, parameters=tuple(changed.values()), fixed=fixed)
