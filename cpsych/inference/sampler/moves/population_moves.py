"""Moves of the hyperparameters.

Holding people still works when the data pin each of them down, and carrying them along works when the data say
little. Alternating the two works for both (Yu and Meng 2011).
"""

import math
from typing import NamedTuple

import numpy as np

from cpsych.inference.cholesky import factorise
from cpsych.inference.population.careless import log_mixture
from cpsych.inference.population.hierarchy import (
    Hierarchy,
    correlation,
    expect,
    log_hyperprior,
    log_population,
    log_scatter,
    scatter,
    sum_by_person,
)
from cpsych.inference.sampler.moves.metropolis import accepts
from cpsych.inference.sampler.moves.ridges import Ridges
from cpsych.inference.sampler.state import Position, overwrite
from cpsych.kernels.loops.jit import compiled

_SPREAD_STEPS = 8
_LOG_SIGMA_STEP, _CORRELATION_STEP = 1.7, 4.5  # for one person, or one further visit; more make them shorter
_CARELESS_STEPS, _LOG_ODDS_STEP = 4, 4.0  # the second for one person
_FIRST_STRIDE, _FIRST_SHIFTS_A_SWEEP = 0.5, 2


class Shifts(NamedTuple):
    """The moves that carry people along. There is a kind for each parameter alone, and then one for each ridge."""

    ridges: Ridges
    leader: np.ndarray
    """``[kind]``: the parameter that is shifted."""
    directions: np.ndarray
    """``[direction, hyperparameter]``."""
    strides: np.ndarray
    chances: np.ndarray
    """``[kind, direction]``, as is `strides`: how often a sweep tries it, on average.

    After the directions come any correlations, one with each parameter."""
    units: np.ndarray
    """``[parameter, hyperparameter]``: for a sigma that moves by sums and not by factors, its unit; otherwise 0."""
    projection: np.ndarray
    """``[coefficient, row]``: the design's pseudo-inverse."""

    @classmethod
    def untuned(cls, hierarchy: Hierarchy, ridges: Ridges) -> "Shifts":
        """One for each hyperparameter, and with groups one for each that moves its mean alone."""
        n_rows, n_coefficients = hierarchy.design.shape
        directions = np.eye(n_coefficients + hierarchy.n_spreads + 1)[: None if hierarchy.has_visits else -1]
        if len(hierarchy.profiles) > 1:
            alone = np.linalg.pinv(np.unique(hierarchy.profiles, axis=0)).T  # sorted, so that no group comes first
            directions = np.vstack([directions, np.pad(alone, [(0, 0), (0, hierarchy.n_spreads + 1)])])
        leader = np.append(np.arange(len(hierarchy.prior_sd)), ridges.leader)
        shape, n = (len(leader), len(directions)), hierarchy.n_correlated
        pairs = (1 - np.eye(len(leader), n)) * (np.arange(len(leader)) < n)[:, None] / max(n, 1)
        chances = np.hstack([np.full(shape, min(1, _FIRST_SHIFTS_A_SWEEP / math.prod(shape))), pairs])
        strides = np.full(chances.shape, _FIRST_STRIDE / math.sqrt(n_rows))
        units = np.zeros((len(hierarchy.prior_sd), directions.shape[1]))
        return cls(ridges, leader, directions, strides, chances, units, _projection(hierarchy))

    def under(self, hierarchy: Hierarchy) -> "Shifts":
        """The same moves for other people."""
        return self._replace(projection=_projection(hierarchy))


def _projection(hierarchy: Hierarchy) -> np.ndarray:
    return np.linalg.pinv(hierarchy.design).copy()


@compiled
def draw_coefficients(
    hierarchy: Hierarchy, k: int, hyper: np.ndarray, latent: np.ndarray, rng: np.random.Generator
) -> None:
    """Draw parameter k's coefficients from their normal conditional."""
    design, person, n_visits = hierarchy.design, hierarchy.person, hierarchy.n_visits
    unused, sd, rho = np.empty(len(latent)), np.empty(len(latent)), correlation(hierarchy, hyper)
    expect(hierarchy, hyper, unused, sd)
    n = design.shape[1]
    precision, pull = np.zeros((n, n)), np.zeros(n)
    for j in range(n):
        precision[j, j] = hierarchy.prior_sd[k, j] ** -2
        pull[j] = hierarchy.prior_mean[k, j] * precision[j, j]
        column_sums = np.zeros(len(n_visits))
        for row in range(len(latent)):
            column_sums[person[row]] += design[row, j]
        for row in range(len(latent)):
            shared = rho / (1 + (n_visits[person[row]] - 1) * rho) * column_sums[person[row]]
            weight = (design[row, j] - shared) / ((1 - rho) * sd[row] ** 2)
            pull[j] += weight * latent[row]
            for i in range(j + 1):
                precision[j, i] += weight * design[row, i]
    overwrite(hyper, draw_normal(precision, pull, rng))


@compiled
def draw_normal(precision: np.ndarray, pull: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """With the mean ``precision⁻¹ @ pull``. Only the precision's lower triangle is read."""
    n = len(pull)
    root, inverse_root, drawn = np.zeros((n, n)), np.zeros((n, n)), np.zeros(n)
    factorise(precision, root, inverse_root)
    for j in range(n):
        whitened = rng.standard_normal()
        for i in range(j + 1):
            whitened += inverse_root[j, i] * pull[i]
        for i in range(j + 1):
            drawn[i] += inverse_root[j, i] * whitened
    return drawn


@compiled(inline=True)
def spread_step(hierarchy: Hierarchy, j: int) -> float:
    """The length of a Metropolis step of the j-th hyperparameter, a log sigma or a reliability."""
    n_people = len(hierarchy.n_visits)
    if j < hierarchy.design.shape[1] + hierarchy.n_spreads:
        return _LOG_SIGMA_STEP * (hierarchy.n_spreads / n_people) ** 0.5
    return _CORRELATION_STEP / (len(hierarchy.person) - n_people) ** 0.5


@compiled
def draw_spreads(
    hierarchy: Hierarchy, k: int, hyper: np.ndarray, latent: np.ndarray, tally: np.ndarray, rng: np.random.Generator
) -> None:
    """Move parameter k's sigmas and correlation by a few Metropolis steps, which cost nothing beside the sums."""
    sums, first = scatter(hierarchy, hyper, latent), hierarchy.design.shape[1]
    current, n_people = log_scatter(hierarchy, k, hyper, sums), len(hierarchy.n_visits)
    for _ in range(_SPREAD_STEPS):
        for j in range(first, len(hyper) - (n_people == len(latent))):
            before = hyper[j]
            hyper[j] += spread_step(hierarchy, j) * rng.standard_normal()
            offered = log_scatter(hierarchy, k, hyper, sums)
            if accepts(offered - current, tally, rng):
                current = offered
            else:
                hyper[j] = before


@compiled
def draw_careless(
    hierarchy: Hierarchy, coefficients: np.ndarray, loglik: np.ndarray, tally: np.ndarray, rng: np.random.Generator
) -> None:
    """Move the log odds of being careless by Metropolis steps, with who is careless summed out."""
    current = log_mixture(hierarchy, coefficients, loglik)
    for _ in range(_CARELESS_STEPS):
        for j in range(len(coefficients)):
            before, length = coefficients[j], _LOG_ODDS_STEP * len(loglik) ** (-rng.random() / 2)
            coefficients[j] += length * rng.standard_normal()
            offered = log_mixture(hierarchy, coefficients, loglik)
            if accepts(offered - current, tally, rng):
                current = offered
            else:
                coefficients[j] = before


@compiled
def shift(
    hierarchy: Hierarchy,
    k: int,
    distance: float,
    direction: np.ndarray,
    units: np.ndarray,
    before: np.ndarray,
    offer: Position,
) -> float:
    """Move parameter k's hyperparameters in the `offer` away from `before`, with people carried along.

    Returns the log acceptance ratio that leaves out the likelihood.
    """
    shifted, log_ratio = offer.hyper[k], 0.0
    for j in range(len(direction)):
        step = distance * direction[j]
        if units[j] > 0 and step != 0:
            shifted[j] = math.log(abs(math.exp(before[j]) + step * units[j]))  # reflected at 0
            log_ratio += before[j] - shifted[j]
        else:
            shifted[j] += step
    _carry(hierarchy, before, shifted, offer.latent[k])
    return log_ratio + log_hyperprior(hierarchy, k, shifted) - log_hyperprior(hierarchy, k, before)


@compiled
def _carry(hierarchy: Hierarchy, before: np.ndarray, after: np.ndarray, latent: np.ndarray) -> None:
    """Move one parameter's latent values so that their independent standard scores stay as they are."""
    person, n_visits = hierarchy.person, hierarchy.n_visits
    mean, sd = np.empty(len(latent)), np.empty(len(latent))
    expect(hierarchy, before, mean, sd)
    for row in range(len(latent)):
        latent[row] = (latent[row] - mean[row]) / sd[row]
    if before[-1] != after[-1]:
        old, new, sums = correlation(hierarchy, before), correlation(hierarchy, after), sum_by_person(hierarchy, latent)
        for row in range(len(latent)):
            n = n_visits[person[row]]
            average = sums[person[row]] / n
            between = math.sqrt((1 + (n - 1) * new) / (1 + (n - 1) * old))
            latent[row] = average * between + (latent[row] - average) * math.sqrt((1 - new) / (1 - old))
    expect(hierarchy, after, mean, sd)
    for row in range(len(latent)):
        latent[row] = mean[row] + sd[row] * latent[row]


@compiled
def _summaries(hierarchy: Hierarchy, projection: np.ndarray, latent: np.ndarray) -> np.ndarray:
    """Least-squares estimates of one parameter's hyperparameters from the people, with 0 for the correlation."""
    n_coefficients, spread_group = len(projection), hierarchy.spread_group
    summaries, squares = np.zeros(n_coefficients + hierarchy.n_spreads + 1), np.zeros(hierarchy.n_spreads)
    for j in range(n_coefficients):
        for row in range(len(latent)):
            summaries[j] += projection[j, row] * latent[row]
    fitted, unused = np.empty(len(latent)), np.empty(len(latent))
    expect(hierarchy, summaries, fitted, unused)
    for row in range(len(latent)):
        squares[spread_group[row]] += (latent[row] - fitted[row]) ** 2
    for group in range(hierarchy.n_spreads):
        summaries[n_coefficients + group] = math.log(squares[group] + 1e-12) / 2
    return summaries


@compiled
def follow_people(
    hierarchy: Hierarchy, projection: np.ndarray, k: int, hyper: np.ndarray, before: np.ndarray, after: np.ndarray
) -> float:
    """Move parameter k's `hyper` after its latent values, and return the change in their log density.

    The hyperparameters keep their distance from the people's summaries, a shear whose Jacobian is 1.
    """
    old, new = _summaries(hierarchy, projection, before), _summaries(hierarchy, projection, after)
    density_before = log_population(hierarchy, k, hyper, before)
    for j in range(len(old)):
        hyper[j] += new[j] - old[j]
    return log_population(hierarchy, k, hyper, after) - density_before
