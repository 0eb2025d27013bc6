"""One chain: its state, and the sweep that moves it."""

import math
from typing import NamedTuple

import numpy as np

from cpsych.inference.sampler.flows import Flows, follow_flow
from cpsych.inference.sampler.metropolis import FLOW, MODE_JUMP, MOVES, RIDGE, SHIFT, SPREAD, accepts
from cpsych.inference.sampler.mixture import Mixtures
from cpsych.inference.sampler.people import evaluate, move_people
from cpsych.inference.sampler.population import Shifts, draw_coefficients, draw_spreads, follow_people, shift
from cpsych.inference.sampler.ridges import keep_product
from cpsych.inference.sampler.target import Hierarchy, correlation, expect, sum_by_person
from cpsych.jit import compiled
from cpsych.kernels.blocks import Blocks

_MODE_JUMPS = 4
_N_MOVES = len(MOVES)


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
    plateaus: Mixtures
    """Of the latent values, for a stepwise likelihood. Otherwise it has no components."""
    flows: Flows
    shifts: Shifts


class Trace(NamedTuple):
    """What a chain records. Each field is ``[draw, ...]``."""

    hyper: np.ndarray
    latent: np.ndarray
    loglik: np.ndarray
    tallies: np.ndarray
    """``[draw, move, 2]``: how many proposals were accepted since the last draw, and how many made."""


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
    tally: np.ndarray,
    rng: np.random.Generator,
) -> bool:
    """Accept or reject a joint move of the population and its people."""
    hyper, latent, log_ratio = offer
    loglik = evaluate(blocks, latent)
    if not accepts(heat * (loglik.sum() - position.loglik.sum()) + log_ratio, tally, rng):
        return False
    _overwrite(position.hyper, hyper)
    _overwrite(position.latent, latent)
    _overwrite(position.loglik, loglik)
    return True


@compiled
def propose_shift(
    hierarchy: Hierarchy, proposals: Proposals, position: Position, kind: int, d: int, rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray, float]:
    """Shift a parameter in direction `d`, and let any followers along its ridge follow."""
    shifts, (hyper, latent, _) = proposals.shifts, position
    k, ridge, ridges = shifts.leader[kind], kind - len(latent), shifts.ridges
    # Steps close to 0 would be wasted, so the length is seldom short and the sign is random.
    distance = shifts.strides[kind, d] * math.exp(0.5 * rng.standard_normal()) * (1 if rng.random() < 0.5 else -1)
    shifted, moved, log_ratio = shift(hierarchy, k, distance, shifts.directions[d], shifts.units[k], hyper, latent)
    for step in range(ridges.followers.shape[1] if ridge >= 0 else 0):
        j = ridges.followers[ridge, step]
        if j >= 0:
            log_ratio += keep_product(ridges.factors[ridge, step], ridges.reach, j, latent, moved)
            log_ratio += follow_people(hierarchy, proposals.flows.projection, j, shifted[j], latent[j], moved[j])
    return shifted, moved, log_ratio


@compiled
def _sweep(
    hierarchy: Hierarchy,
    proposals: Proposals,
    position: Position,
    heat: float,
    tuning: float,
    tallies: np.ndarray,
    rng: np.random.Generator,
) -> None:
    blocks, visit_starts, repeats, moves, mixtures, floats, plateaus, flows, shifts = proposals
    hyper, latent, loglik = position
    mean, sd = np.empty(latent.shape), np.empty(latent.shape)
    for visit in range(len(visit_starts) - 1):
        _prior_of_rows(hierarchy, position, mean, sd)
        which = range(visit_starts[visit], visit_starts[visit + 1])
        move_people(blocks, which, repeats, moves, mixtures, floats, latent, loglik, mean, sd, heat, tallies, rng)
        if plateaus.weight.size:
            jumps, none = np.full(_MODE_JUMPS, MODE_JUMP), np.zeros(floats.shape, np.bool_)
            move_people(blocks, which, repeats, jumps, plateaus, none, latent, loglik, mean, sd, heat, tallies, rng)
    for k in range(len(latent)):
        draw_coefficients(hierarchy, k, hyper[k], latent[k], rng)
        draw_spreads(hierarchy, k, hyper[k], latent[k], tallies[SPREAD], rng)
    for flow in range(len(flows.strides)):
        offer = follow_flow(hierarchy, flows, flow, hyper, latent, rng)
        flows.strides[flow] *= math.exp(tuning * (_consider(blocks, position, offer, heat, tallies[FLOW], rng) - 0.45))
    for kind in range(len(shifts.leader)):
        tally = tallies[SHIFT if kind < len(latent) else RIDGE]
        for d in range(len(shifts.directions)):
            for _ in range(int(shifts.chances[kind, d] + rng.random())):
                offer = propose_shift(hierarchy, proposals, position, kind, d, rng)
                accepted = _consider(blocks, position, offer, heat, tally, rng)
                shifts.strides[kind, d] *= math.exp(2 * tuning * (accepted - 0.33))


@compiled
def advance(
    hierarchy: Hierarchy,
    proposals: Proposals,
    position: Position,
    heats: np.ndarray,
    thin: int,
    tuning: float,
    rng: np.random.Generator,
) -> Trace:
    """Move `position` on in place, and record it after every `thin` sweeps.

    There is one draw for each of `heats`, the likelihood's power. Only warm-up may use a heat other than 1, or a
    `tuning` above 0, which adapts the strides in `proposals`.
    """
    hyper = np.empty((len(heats), *position.hyper.shape))
    latent = np.empty((len(heats), *position.latent.shape), dtype=np.float32)
    loglik = np.empty((len(heats), len(position.loglik)), dtype=np.float32)
    tallies = np.zeros((len(heats), _N_MOVES, 2), dtype=np.int64)
    for draw in range(len(heats)):
        for _ in range(thin):
            _sweep(hierarchy, proposals, position, heats[draw], tuning, tallies[draw], rng)
        _overwrite(hyper[draw], position.hyper)
        _overwrite(latent[draw], position.latent)
        _overwrite(loglik[draw], position.loglik)
    return Trace(hyper, latent, loglik, tallies)
