"""What a sampler is asked for, and what it gives back."""

from dataclasses import dataclass, replace

import numpy as np

from cpsych.errors import require_count, unknown
from cpsych.inference.convergence import MIN_CHAINS, MIN_ESS
from cpsych.inference.sampler.sweep import Proposals
from cpsych.inference.sampler.target import Hierarchy

SAMPLERS = ("gibbs", "nuts")


@dataclass(frozen=True)
class Sampling:
    chains: int = 4
    draws: int = 1000
    tune: int = 1000
    thin: int | None = None
    """Sweeps between draws. By default, as many as convergence needs."""
    sampler: str = "gibbs"

    def __post_init__(self) -> None:
        require_count("--chains", self.chains, 1, 64)
        require_count("--draws", self.draws, 10, 100_000)
        require_count("--tune", self.tune, 0, 100_000)
        if self.thin is not None:
            require_count("--thin", self.thin, 1, 10_000)
        if self.sampler not in SAMPLERS:
            raise unknown("sampler", self.sampler, SAMPLERS)

    @property
    def can_converge(self) -> bool:
        """With too few chains or draws, no amount of thinning meets the rule."""
        return self.chains >= MIN_CHAINS and self.chains * self.draws >= 2 * MIN_ESS

    @property
    def may_lengthen(self) -> bool:
        return self.thin is None and self.can_converge


@dataclass(frozen=True, eq=False)
class Draws:
    hierarchy: Hierarchy
    hyper: np.ndarray
    """``[chain, draw, parameter, hyperparameter]``, laid out as `Hierarchy` says."""
    latent: np.ndarray
    """``[chain, draw, row, parameter]``."""
    sampler: str
    thin: int = 1
    n_warm_up: int = 0
    diverging: np.ndarray | None = None
    """``[chain, draw]``, from NUTS."""
    proposals: Proposals | None = None
    """What the Gibbs sampler learnt in warm-up."""

    @property
    def coefficients(self) -> np.ndarray:
        """``[chain, draw, parameter, coefficient]``; the first is mu."""
        return self.hyper[..., : self.hierarchy.design.shape[1]]

    @property
    def sigma(self) -> np.ndarray:
        """``[chain, draw, parameter, spread group]``."""
        return np.exp(self.hyper[..., self.hierarchy.design.shape[1] : -1])

    @property
    def correlation(self) -> np.ndarray:
        """``[chain, draw, parameter]``, between a person's visits."""
        lowest = self.hierarchy.lowest_correlation
        return lowest + (1 - lowest) / (1 + np.exp(-self.hyper[..., -1]))

    def population_series(self) -> np.ndarray:
        """``[chain, draw, series]``: everything that the convergence rule covers, each group's mean included."""
        series = [self.coefficients, self.sigma, self.coefficients @ self.hierarchy.profiles.T]
        if self.hierarchy.has_visits:
            series.append(self.correlation[..., None])
        return np.concatenate(series, axis=-1).reshape(*self.hyper.shape[:2], -1)

    def spaced(self, count: int) -> tuple[np.ndarray, np.ndarray]:
        """An index of chains and draws that picks at most `count` draws, evenly spread."""
        n_chains, n_draws = self.hyper.shape[:2]
        return np.divmod(np.linspace(0, n_chains * n_draws - 1, min(count, n_chains * n_draws), dtype=int), n_draws)

    def second_half(self) -> "Draws":
        half = self.hyper.shape[1] // 2
        return replace(self, hyper=self.hyper[:, half:], latent=self.latent[:, half:])
