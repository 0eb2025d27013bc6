"""A population in which a person's parameters are correlated.

The standard scores of one visit have the correlation matrix R, whose prior is LKJ. With visits, R holds both for a
person's average and for their deviations from it, and each parameter keeps its own test-retest reliability.

The density is that of independent parameters plus `log_coupling`, so the moves made for those serve here too.
"""

import math
from typing import Any

import numpy as np

from cpsych.inference.cholesky import factorise
from cpsych.inference.population.hierarchy import Hierarchy, correlation, expect, most_visits
from cpsych.kernels.loops.jit import compiled

LKJ_SHAPE = 2.0


def partial_shapes(n: int) -> np.ndarray:
    """Under the LKJ prior, each partial correlation below the diagonal is 2 Beta(a, a) − 1. This is each one's a."""
    return LKJ_SHAPE + (n - 2 - np.tril_indices(n, -1)[1]) / 2


def from_partials(partials: Any, xp: Any = np) -> Any:
    """R, from ``partials[..., parameter, parameter]`` that are 0 on and above the diagonal. `xp` may be PyTensor."""
    log_rest = xp.log1p(-(partials**2)) / 2
    root = (partials + xp.eye(partials.shape[-1])) * xp.exp(xp.cumsum(log_rest, axis=-1) - log_rest)
    return root @ xp.swapaxes(root, -1, -2)


def draw_lkj(n: int, n_draws: int, rng: np.random.Generator) -> np.ndarray:
    shapes, partials = partial_shapes(n), np.zeros((n_draws, n, n))
    partials[:, *np.tril_indices(n, -1)] = 2 * rng.beta(shapes, shapes, (n_draws, len(shapes))) - 1
    return from_partials(partials)


def covariance_of_visits(hierarchy: Hierarchy, rho: Any, correlations: Any, n: int) -> Any:
    """That of √n times the average score of n visits; for n = 0, that of deviations from a person's average."""
    if not hierarchy.has_visits:
        return correlations
    most = 1 - 1 / hierarchy.lowest_correlation
    between, within = ((each[..., None] * each[..., None, :]) ** 0.5 for each in (1 + (most - 1) * rho, 1 - rho))
    return correlations * (within + n / most * (between - within))


@compiled
def covariances(hierarchy: Hierarchy, hyper: np.ndarray, correlations: np.ndarray) -> np.ndarray:
    """`covariance_of_visits`, for n from 0 to the most that anybody has."""
    size, most = len(hyper), 1 - 1 / hierarchy.lowest_correlation
    between, within = np.full(size, 1.0), np.full(size, 1.0)
    for k in range(size if len(hierarchy.n_visits) < len(hierarchy.person) else 0):
        rho = correlation(hierarchy, hyper[k])
        between[k], within[k] = math.sqrt(1 + (most - 1) * rho), math.sqrt(1 - rho)
    found = np.empty((most_visits(hierarchy) + 1, size, size))
    for n in range(len(found)):
        for k in range(size):
            for j in range(size):
                share = within[k] * within[j] + n / most * (between[k] * between[j] - within[k] * within[j])
                found[n, k, j] = correlations[k, j] * share
    return found


@compiled
def invert(matrix: np.ndarray) -> tuple[np.ndarray, float]:
    """The inverse and the log determinant, which is NaN unless the matrix is positive definite."""
    size = len(matrix)
    work = np.zeros((3, size, size))
    root, inverse_root, inverse, log_determinant = work[0], work[1], work[2], 0.0
    factorise(matrix, root, inverse_root)
    for k in range(size):
        log_determinant += 2 * math.log(root[k, k]) if root[k, k] > 1e-5 else math.nan
        for i in range(k + 1):
            for j in range(k + 1):
                inverse[i, j] += inverse_root[k, i] * inverse_root[k, j]
    return inverse, log_determinant


@compiled
def residuals(hierarchy: Hierarchy, hyper: np.ndarray, latent: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each latent value less its population's mean, and that population's sd."""
    rest, sd = np.empty(latent.shape), np.empty(latent.shape)
    for k in range(len(latent)):
        expect(hierarchy, hyper[k], rest[k], sd[k])
        for row in range(latent.shape[1]):
            rest[k, row] = latent[k, row] - rest[k, row]
    return rest, sd


@compiled
def totals_by_person(hierarchy: Hierarchy, values: np.ndarray) -> np.ndarray:
    """``[person, quantity]``, from ``values[quantity, row]``."""
    totals, person = np.zeros((len(hierarchy.n_visits), len(values))), hierarchy.person
    for k in range(len(values)):
        for row in range(len(person)):
            totals[person[row], k] += values[k, row]
    return totals


@compiled
def moments(hierarchy: Hierarchy, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Counts and sums of products of ``values[quantity, row]``, for each spread group and each n of `covariances`."""
    person, n_visits, spread_group, size = hierarchy.person, hierarchy.n_visits, hierarchy.spread_group, len(values)
    counts, totals = np.zeros((hierarchy.n_spreads, most_visits(hierarchy) + 1)), totals_by_person(hierarchy, values)
    sums, average, deviation = np.zeros((*counts.shape, size, size)), np.empty(size), np.empty(size)
    for row in range(len(person)):
        group, n = spread_group[row], n_visits[person[row]]
        counts[group, n] += 1 / n
        counts[group, 0] += 1 - 1 / n
        for k in range(size):
            average[k] = totals[person[row], k] / n
            deviation[k] = values[k, row] - average[k]
        for k in range(size):
            for j in range(size):
                sums[group, n, k, j] += average[k] * average[j]
            for j in range(size if n > 1 else 0):
                sums[group, 0, k, j] += deviation[k] * deviation[j]
    return counts, sums


@compiled
def log_joint(
    hierarchy: Hierarchy, hyper: np.ndarray, correlations: np.ndarray, counts: np.ndarray, sums: np.ndarray
) -> float:
    """The log density of R and of the residuals with these `moments`, up to a constant. NaN if R is impossible."""
    each, first, size = covariances(hierarchy, hyper, correlations), hierarchy.design.shape[1], len(hyper)
    total, weight = (LKJ_SHAPE - 1) * invert(correlations)[1], np.empty(size)
    for n in range(0 if len(each) > 2 else 1, len(each)):
        precision, log_determinant = invert(each[n])
        for group in range(len(counts)):
            total -= counts[group, n] * log_determinant / 2
            for k in range(size):
                weight[k] = math.exp(-hyper[k, first + group])
                total -= counts[group, n] * hyper[k, first + group]
            for k in range(size):
                for j in range(size):
                    total -= precision[k, j] * sums[group, n, k, j] * weight[k] * weight[j] / 2
    return total


@compiled
def log_coupling(hierarchy: Hierarchy, hyper: np.ndarray, correlations: np.ndarray, latent: np.ndarray) -> float:
    """What the correlations add to the log density of a population of independent parameters."""
    counts, sums = moments(hierarchy, residuals(hierarchy, hyper, latent)[0])
    identity = np.zeros(correlations.shape)
    for k in range(len(identity)):
        identity[k, k] = 1.0
    alone = log_joint(hierarchy, hyper, identity, counts, sums)
    return log_joint(hierarchy, hyper, correlations, counts, sums) - alone
