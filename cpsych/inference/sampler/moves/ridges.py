"""Moves in the coordinates that a model's choices depend on.

When a leader is shifted, its followers change so that each person's products stay as they are. The likelihood then
hardly changes, and the move can be as long as the priors allow. Factors are tables, joined by straight lines, which
serves any link and bounds and has an exact inverse and Jacobian.
"""

import math
from typing import NamedTuple

import numpy as np

from cpsych.kernels.loops.jit import compiled
from cpsych.modelling.model import Model
from cpsych.modelling.products import free_ridges

_N_POINTS = 4097
_REACH, _REACH_WITHOUT_LINK = 7.0, 1000.0


class Ridges(NamedTuple):
    leader: np.ndarray
    """``[ridge]``: a parameter's number."""
    followers: np.ndarray
    """``[ridge, step]``: parameters' numbers, and then −1."""
    factors: np.ndarray
    """``[ridge, step, parameter, point]``: the factors of the product that the step keeps."""
    reach: np.ndarray
    """``[parameter]``: the points are evenly spaced from minus this latent value to plus it."""

    @classmethod
    def of(cls, model: Model) -> "Ridges":
        ridges, names = free_ridges(model), model.names
        reach = np.array([_REACH_WITHOUT_LINK if each.link == "identity" else _REACH for each in model.parameters])
        natural = model.natural(np.linspace(-reach, reach, _N_POINTS))
        followers = np.full((len(ridges), max((len(ridge.followers) for ridge in ridges), default=0)), -1)
        factors = np.ones((*followers.shape, len(names), _N_POINTS))
        for r, ridge in enumerate(ridges):
            for step, (follower, product) in enumerate(ridge.followers.items()):
                followers[r, step] = names.index(follower)
                for k, name in enumerate(names):
                    if name in product.factors:
                        factors[r, step, k] = product.factors[name](natural[:, k])
        return cls(np.array([names.index(ridge.leader) for ridge in ridges], dtype=np.int64), followers, factors, reach)


@compiled
def keep_product(factors: np.ndarray, reach: np.ndarray, follower: int, before: np.ndarray, after: np.ndarray) -> float:
    """Set ``after[follower]`` so that each row's product is as `before`. Returns the log Jacobian; NaN if none is."""
    log_jacobian = 0.0
    for row in range(before.shape[1]):
        ratio = 1.0
        for k in range(len(before)):
            if after[k, row] != before[k, row]:
                ratio *= _factor(factors[k], reach[k], before[k, row])[0]
                ratio /= _factor(factors[k], reach[k], after[k, row])[0]
        factor, slope = _factor(factors[follower], reach[follower], before[follower, row])
        after[follower, row], new_slope = _latent(factors[follower], reach[follower], factor * ratio)
        log_jacobian += math.log(abs(ratio * slope / new_slope))
    return log_jacobian


@compiled(inline=True)
def _factor(table: np.ndarray, reach: float, latent: float) -> tuple[float, float]:
    """The factor at a latent value and its rise from one point to the next; NaN off the table."""
    place = (latent + reach) / (2 * reach) * (len(table) - 1)
    if not 0 <= place < len(table) - 1:
        return math.nan, math.nan
    rise = table[int(place) + 1] - table[int(place)]
    return table[int(place)] + rise * (place - int(place)), rise


@compiled(inline=True)
def _latent(table: np.ndarray, reach: float, factor: float) -> tuple[float, float]:
    """The inverse of `_factor`."""
    low, high = 0, len(table) - 1
    if not (factor - table[low]) * (table[high] - factor) > 0:
        return math.nan, math.nan
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (middle, high) if (table[middle] < factor) == (table[0] < factor) else (low, middle)
    rise = table[high] - table[low]
    return (low + (factor - table[low]) / rise) / (len(table) - 1) * 2 * reach - reach, rise
