"""The coordinate in which a parameter is searched: one in which steps of about 1 are large, with reachable ends."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import special

from cpsych.modelling.parameter import Parameter

SEARCH_LIMIT = 1000.0
"""How far the search goes along a side that has no bound."""

_SMALLEST_WEIGHT = 1e-12  # λ > 1 can blow a weight this small up to one that matters
_LATENT_LIMIT = 8.0


@dataclass(frozen=True)
class NaturalAxis:
    """For maximum likelihood: linear between two bounds, logarithmic for weights, and sinh for real numbers."""

    parameter: Parameter

    @property
    def ends(self) -> tuple[float, float]:
        """The natural values at the ends of `box`."""
        lower, upper = self.parameter.lower, self.parameter.upper
        lower = lower if math.isfinite(lower) else -SEARCH_LIMIT
        return lower, upper if math.isfinite(upper) else max(lower, 0) + SEARCH_LIMIT

    @property
    def box(self) -> tuple[float, float]:
        low, high = self.coordinate(np.array(self.ends))
        return low, high

    def natural(self, x: Any) -> Any:
        lower, upper = self.ends
        if self.parameter.link == "identity":
            return (np.exp(x) - np.exp(-x)) / 2
        if self.parameter.link == "log":
            return lower + (np.exp(3 * x) - _SMALLEST_WEIGHT)
        return lower + (upper - lower) * x

    def coordinate(self, value: np.ndarray) -> np.ndarray:
        lower, upper = self.ends
        if self.parameter.link == "identity":
            return np.arcsinh(value)
        if self.parameter.link == "log":
            return np.log(value - lower + _SMALLEST_WEIGHT) / 3
        return (value - lower) / (upper - lower)

    def report(self, x: np.ndarray) -> np.ndarray:
        """Natural values, exact at the ends."""
        return np.select([x <= self.box[0], x >= self.box[1]], self.ends, np.clip(self.natural(x), *self.ends))

    def scatter(self, noise: np.ndarray) -> np.ndarray:
        """Turn standard normal noise into places worth a look, whatever the prior."""
        if self.parameter.link == "identity":
            return 1.5 * noise
        if self.parameter.link == "log":
            return 0.7 * noise - 1.2 * np.minimum(noise + 0.3, 0) ** 2
        lower, upper = self.ends
        shares = special.ndtr(1.3 * noise)
        if lower < 1 < upper:
            # Exactly 1 can be special, as when λ = 1 makes options tie, and no random step would land on it.
            return np.where(noise * 1e3 % 1 < 0.03, (1 - lower) / (upper - lower), shares)
        return shares


@dataclass(frozen=True)
class LatentAxis:
    """For the maximum a posteriori, whose prior is normal on the latent scale."""

    parameter: Parameter

    @property
    def box(self) -> tuple[float, float]:
        prior = self.parameter.prior
        return prior.mean - _LATENT_LIMIT * prior.person_sd, prior.mean + _LATENT_LIMIT * prior.person_sd

    def natural(self, x: Any) -> Any:
        return self.parameter.natural(x)

    report = natural

    def scatter(self, noise: np.ndarray) -> np.ndarray:
        return self.parameter.prior.mean + 0.7 * self.parameter.prior.person_sd * noise
