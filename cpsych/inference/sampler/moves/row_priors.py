"""What the population, and a person's other visits, say of each row before its own choices are counted."""

import math
from typing import NamedTuple

import numpy as np

from cpsych.inference.population.careless import floors
from cpsych.inference.population.correlated import covariances, invert, residuals, totals_by_person
from cpsych.inference.population.hierarchy import Hierarchy, correlation, expect, sum_by_person
from cpsych.inference.sampler.state import Position
from cpsych.kernels.loops.jit import compiled


class RowPriors(NamedTuple):
    mean: np.ndarray
    sd: np.ndarray
    """``[parameter, row]``, as is `mean`."""
    coupling: np.ndarray
    """``[number of other visits, parameter, parameter]``: the inverse of the correlations, less the identity."""
    n_other_visits: np.ndarray
    """``[row]``. It and `coupling` are empty if parameters are independent."""
    floor: np.ndarray
    """``[row]``, from `floors`; empty if nobody may be careless."""


@compiled
def priors_of_rows(hierarchy: Hierarchy, position: Position) -> RowPriors:
    floor = floors(hierarchy, position.careless)
    if position.correlations.size:
        return _correlated(hierarchy, position, floor)
    mean, sd = np.empty(position.latent.shape), np.empty(position.latent.shape)
    person, n_visits = hierarchy.person, hierarchy.n_visits
    for k in range(len(mean)):
        expect(hierarchy, position.hyper[k], mean[k], sd[k])
        if len(n_visits) == len(person):
            continue
        rho, scores = correlation(hierarchy, position.hyper[k]), np.empty(len(person))
        for row in range(len(person)):
            scores[row] = (position.latent[k, row] - mean[k, row]) / sd[k, row]
        sums = sum_by_person(hierarchy, scores)
        for row in range(len(person)):
            n_others = n_visits[person[row]] - 1
            slope = rho / (1 + (n_others - 1) * rho)
            mean[k, row] += sd[k, row] * slope * (sums[person[row]] - scores[row])
            sd[k, row] *= math.sqrt(1 - n_others * rho * slope)
    return RowPriors(mean, sd, np.zeros((0, 0, 0)), np.zeros(0, np.int64), floor)


@compiled
def _correlated(hierarchy: Hierarchy, position: Position, floor: np.ndarray) -> RowPriors:
    """Read off the precision of all of a person's visits: its diagonal block, and the block between two visits."""
    person, latent, size = hierarchy.person, position.latent, len(position.latent)
    each = covariances(hierarchy, position.hyper, position.correlations)
    coupling, slopes, shrink = np.zeros(each.shape), np.zeros(each.shape), np.zeros((len(each), size))
    within, own = invert(each[0])[0], np.empty((size, size))
    for n in range(1, len(each)):
        across = invert(each[n])[0]
        for k in range(size):
            for j in range(size):
                across[k, j] = (across[k, j] - within[k, j]) / n
                own[k, j] = within[k, j] + across[k, j]
        covariance = invert(own)[0]
        for k in range(size):
            shrink[n - 1, k] = math.sqrt(covariance[k, k])
            for j in range(size):
                coupling[n - 1, k, j] = own[k, j] * math.sqrt(covariance[k, k] * covariance[j, j]) - (k == j)
                for i in range(size):
                    slopes[n - 1, k, j] -= covariance[k, i] * across[i, j]
    (rest, sd), mean = residuals(hierarchy, position.hyper, latent), np.empty(latent.shape)
    totals, others = totals_by_person(hierarchy, rest), np.empty(size)
    n_others = np.empty(len(person), np.int64)
    for row in range(len(person)):
        n_others[row] = m = hierarchy.n_visits[person[row]] - 1
        for j in range(size):
            others[j] = (totals[person[row], j] - rest[j, row]) / sd[j, row]
        for k in range(size):
            mean[k, row] = latent[k, row] - rest[k, row]
            for j in range(size if m else 0):
                mean[k, row] += sd[k, row] * slopes[m, k, j] * others[j]
            sd[k, row] *= shrink[m, k]
    return RowPriors(mean, sd, coupling, n_others, floor)
