"""Moves of a population whose parameters are correlated: with people held still, and with people carried along."""

import math

import numpy as np

from cpsych.inference.population.correlated import covariances, invert, log_joint, moments, residuals
from cpsych.inference.population.hierarchy import Hierarchy, log_hyperprior, log_population
from cpsych.inference.sampler.moves.metropolis import accepts
from cpsych.inference.sampler.moves.population_moves import draw_normal, spread_step
from cpsych.inference.sampler.state import Position
from cpsych.kernels.loops.jit import compiled

_PASSES = 3
_CORRELATION_STEP = 2.4  # for one person
_LOG_RANGE_OF_STEPS = 2.0  # strong correlations leave each other little room, so shorter steps are tried too


@compiled
def draw_all_coefficients(hierarchy: Hierarchy, position: Position, rng: np.random.Generator) -> None:
    """Draw every parameter's coefficients from their joint normal conditional."""
    hyper, latent, design = position.hyper, position.latent, hierarchy.design
    size, width = len(latent), design.shape[1]
    values = np.empty((width + size, len(design)))
    for row in range(len(design)):
        for i in range(len(values)):
            values[i, row] = design[row, i] if i < width else latent[i - width, row]
    sums, each = moments(hierarchy, values)[1], covariances(hierarchy, hyper, position.correlations)
    precision, pull = np.zeros((size * width, size * width)), np.zeros(size * width)
    for at in range(len(pull)):
        precision[at, at] = hierarchy.prior_sd[at // width, at % width] ** -2
        pull[at] = hierarchy.prior_mean[at // width, at % width] * precision[at, at]
    for n in range(len(each)):
        inverse = invert(each[n])[0]
        for group in range(len(sums)):
            for k in range(size):
                for j in range(size):
                    weight = inverse[k, j] * math.exp(-hyper[k, width + group] - hyper[j, width + group])
                    for a in range(width):
                        pull[k * width + a] += weight * sums[group, n, a, width + j]
                        for b in range(width):
                            precision[k * width + a, j * width + b] += weight * sums[group, n, a, b]
    drawn = draw_normal(precision, pull, rng)
    for at in range(len(drawn)):
        hyper[at // width, at % width] = drawn[at]


@compiled
def draw_covariance(hierarchy: Hierarchy, position: Position, tally: np.ndarray, rng: np.random.Generator) -> None:
    """Move each sigma, reliability and correlation in turn by Metropolis steps."""
    hyper, matrix, n_people = position.hyper, position.correlations, len(hierarchy.n_visits)
    counts, sums = moments(hierarchy, residuals(hierarchy, hyper, position.latent)[0])
    current = log_joint(hierarchy, hyper, matrix, counts, sums)
    for _ in range(_PASSES):
        for k in range(len(hyper)):
            for j in range(hierarchy.design.shape[1], hyper.shape[1] - (n_people == len(hierarchy.person))):
                before, prior = hyper[k, j], log_hyperprior(hierarchy, k, hyper[k])
                hyper[k, j] += spread_step(hierarchy, j) * _noise(rng)
                offered = log_joint(hierarchy, hyper, matrix, counts, sums)
                if accepts(offered - current + log_hyperprior(hierarchy, k, hyper[k]) - prior, tally, rng):
                    current = offered
                else:
                    hyper[k, j] = before
            for j in range(k):
                before = matrix[k, j]
                matrix[k, j] = matrix[j, k] = before + _CORRELATION_STEP / math.sqrt(n_people) * _noise(rng)
                offered = log_joint(hierarchy, hyper, matrix, counts, sums)
                if accepts(offered - current, tally, rng):
                    current = offered
                else:
                    matrix[k, j] = matrix[j, k] = before


@compiled(inline=True)
def _noise(rng: np.random.Generator) -> float:
    return rng.standard_normal() * math.exp(-_LOG_RANGE_OF_STEPS * rng.random() ** 2)


@compiled
def shift_correlation(
    hierarchy: Hierarchy, position: Position, k: int, j: int, distance: float, offer: Position
) -> float:
    """Offer another correlation of k with j, and carry k's values along, each keeping its standardised residual.

    Returns the log acceptance ratio that leaves out the likelihood and the coupling.
    """
    hyper, latent, shifted, moved = position.hyper, position.latent, offer.correlations, offer.latent[k]
    shifted[k, j] = shifted[j, k] = shifted[k, j] + distance
    (new, log_determinant), old = invert(shifted), invert(position.correlations)[0]
    if math.isnan(log_determinant):
        return math.nan
    (rest, sd), stretch = residuals(hierarchy, hyper, latent), math.sqrt(old[k, k] / new[k, k])
    for i in range(len(latent)):
        weight = stretch * old[k, i] / old[k, k] - new[k, i] / new[k, k]
        for row in range(len(moved)):
            moved[row] += sd[k, row] * weight * rest[i, row] / sd[i, row]
    change = log_population(hierarchy, k, hyper[k], moved) - log_population(hierarchy, k, hyper[k], latent[k])
    return change + len(moved) * math.log(stretch)
