"""One chain: its state, and the sweep that moves it."""

import math
from typing import NamedTuple

import numpy as np

from cpsych.inference.sampler.flows import Flows, follow_flow
from cpsych.inference.sampler.mixture import Mixtures
from cpsych.inference.sampler.people import evaluate, move_people
from cpsych.inference.sampler.population import Shifts, draw_coefficients, draw_spreads, shift
from cpsych.inference.sampler.target import Hierarchy, correlation, expect, sum_by_person
from cpsych.jit import compiled
from cpsych.kernels.blocks import Blocks


class Position(NamedTuple):
    hyper: np.ndarray
    """``[parameter, hyperparameter]``."""
    latent: np.ndarray
    """``[parameter, row]``."""
    loglik: np.ndarray
    """``[row]``."""


class Proposals(NamedTuple):
    """All that warm-up learns. It is frozen while draws are kept."""

    blocks: Blocks
    """Ordered by visit, so that a person's visits never move at once."""
    visit_starts: np.ndarray
    """The first block of each visit, then the number of blocks."""
    repeats: np.ndarray
    """``[block]``: how many times a sweep goes through `person_moves`. People who mix slowly share blocks."""
    person_moves: np.ndarray
    mixtures: Mixtures
    floats: np.ndarray
    """``[parameter, row]``: whether the mixture is of the standard score."""
    flows: Flows
    shifts: Shifts


@compiled
def _prior_of_rows(hierarchy: Hierarchy, position: Position, mean: np.ndarray, sd: np.ndarray) -> None:
    """Fill in each row's prior given the population and the same person's other visits."""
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


@compiled
def _overwrite(destination: np.ndarray, source: np.ndarray) -> None:
    """``destination[...] = source``, which takes Numba seconds to compile."""
    flat_destination, flat_source = destination.reshape(-1), source.reshape(-1)
    for at in range(len(flat_source)):
        flat_destination[at] = flat_source[at]


@compiled
def _consider(
    blocks: Blocks,
    position: Position,
    offer: tuple[np.ndarray, np.ndarray, float],
    heat: float,
    rng: np.random.Generator,
) -> bool:
    """Accept or reject a joint move of the population and its people."""
    hyper, latent, log_ratio = offer
    loglik = evaluate(blocks, latent)
    if not heat * (loglik.sum() - position.loglik.sum()) + log_ratio > -rng.standard_exponential():
        return False
    _overwrite(position.hyper, hyper)
    _overwrite(position.latent, latent)
    _overwrite(position.loglik, loglik)
    return True


@compiled
def _sweep(
    hierarchy: Hierarchy, proposals: Proposals, position: Position, heat: float, tuning: float, rng: np.random.Generator
) -> None:
    blocks, visit_starts, repeats, moves, mixtures, floats, flows, shifts = proposals
    hyper, latent, loglik = position
    mean, sd = np.empty(latent.shape), np.empty(latent.shape)
    for visit in range(len(visit_starts) - 1):
        _prior_of_rows(hierarchy, position, mean, sd)
        which = range(visit_starts[visit], visit_starts[visit + 1])
        move_people(blocks, which, repeats, moves, mixtures, floats, latent, loglik, mean, sd, heat, rng)
    for k in range(len(latent)):
        draw_coefficients(hierarchy, k, hyper[k], latent[k], rng)
        draw_spreads(hierarchy, k, hyper[k], latent[k], rng)
    for flow in range(len(flows.strides)):
        accepted = _consider(blocks, position, follow_flow(hierarchy, flows, flow, hyper, latent, rng), heat, rng)
        flows.strides[flow] *= math.exp(tuning * (accepted - 0.45))
    for k in range(len(latent)):
        for d in range(len(shifts.directions)):
            if rng.random() < shifts.chances[k, d]:
                # Steps close to 0 would be wasted, so the length is seldom short and the sign is random.
                distance = (
                    shifts.strides[k, d] * math.exp(0.5 * rng.standard_normal()) * (1 if rng.random() < 0.5 else -1)
                )
                offer = shift(hierarchy, k, distance, shifts.directions[d], shifts.units[k], hyper, latent)
                shifts.strides[k, d] *= math.exp(2 * tuning * (_consider(blocks, position, offer, heat, rng) - 0.33))


@compiled
def advance(
    hierarchy: Hierarchy,
    proposals: Proposals,
    position: Position,
    heats: np.ndarray,
    thin: int,
    tuning: float,
    rng: np.random.Generator,
) -> tuple[np.ndarray, np.ndarray]:
    """Move `position` on in place, and return its hyperparameters and latent values after every `thin` sweeps.

    There is one draw for each of `heats`, the likelihood's power. Only warm-up may use a heat other than 1, or a
    `tuning` above 0, which adapts the strides in `proposals`.
    """
    hyper = np.empty((len(heats), *position.hyper.shape))
    latent = np.empty((len(heats), *position.latent.shape), dtype=np.float32)
    for draw in range(len(heats)):
        for _ in range(thin):
            _sweep(hierarchy, proposals, position, heats[draw], tuning, rng)
        _overwrite(hyper[draw], position.hyper)
        _overwrite(latent[draw], position.latent)
    return hyper, latent
