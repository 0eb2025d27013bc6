"""A sweep: every move of one chain in turn."""

import math
from typing import NamedTuple

import numpy as np

from cpsych.inference.population.careless import floors, mixed
from cpsych.inference.population.correlated import log_coupling
from cpsych.inference.population.hierarchy import Hierarchy
from cpsych.inference.sampler.mixture import Mixtures
from cpsych.inference.sampler.moves.correlation_moves import draw_all_coefficients, draw_covariance, shift_correlation
from cpsych.inference.sampler.moves.flows import Flows, follow_flow
from cpsych.inference.sampler.moves.metropolis import (
    CARELESS,
    CORRELATION,
    FLOW,
    MODE_JUMP,
    MOVES,
    RIDGE,
    SHIFT,
    SPREAD,
    accepts,
)
from cpsych.inference.sampler.moves.person_moves import PersonMoves, move_people
from cpsych.inference.sampler.moves.population_moves import (
    Shifts,
    draw_careless,
    draw_coefficients,
    draw_spreads,
    follow_people,
    shift,
)
from cpsych.inference.sampler.moves.ridges import keep_product
from cpsych.inference.sampler.moves.row_priors import priors_of_rows
from cpsych.inference.sampler.state import Position, evaluate
from cpsych.kernels.batches import Batches
from cpsych.support.jit import compiled

_MODE_JUMPS = 4
_N_MOVES = len(MOVES)
_FLOW_ACCEPTANCE, _SHIFT_ACCEPTANCE = 0.45, 0.33  # what warm-up tunes their strides to
_SD_OF_LOG_STRIDE = 0.5


class Proposals(NamedTuple):
    """All that warm-up learns. It is frozen while draws are kept."""

    batches: Batches
    """Ordered by visit, so that a person's visits never move at once."""
    visit_starts: np.ndarray
    """The first batch of each visit, then the number of batches."""
    repeats: np.ndarray
    """``[batch]``: how many times a sweep goes through `person_moves`. People who mix slowly share batches."""
    person_moves: np.ndarray
    mixtures: Mixtures
    noncentred: np.ndarray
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
    correlations: np.ndarray
    careless: np.ndarray
    tallies: np.ndarray
    """``[draw, move, 2]``: how many proposals were accepted since the last draw, and how many made."""


@compiled
def _overwrite(destination: np.ndarray, source: np.ndarray) -> None:
    """``destination[...] = source``, which takes Numba seconds to compile."""
    flat_destination, flat_source = destination.reshape(-1), source.reshape(-1)
    for at in range(len(flat_source)):
        flat_destination[at] = flat_source[at]


@compiled
def _consider(
    hierarchy: Hierarchy,
    batches: Batches,
    position: Position,
    offer: tuple[np.ndarray, np.ndarray, float],
    correlations: np.ndarray,
    inverse_temperature: float,
    tally: np.ndarray,
    rng: np.random.Generator,
) -> bool:
    """Accept or reject a joint move of the population and its people. The offer's ratio ignores correlations."""
    hyper, latent, log_ratio = offer
    loglik = evaluate(batches, latent)
    if correlations.size:
        log_ratio += log_coupling(hierarchy, hyper, correlations, latent)
        log_ratio -= log_coupling(hierarchy, position.hyper, position.correlations, position.latent)
    gain = loglik.sum() - position.loglik.sum()
    if position.careless.size:
        gain = 0.0
        for row, floor in enumerate(floors(hierarchy, position.careless)):
            gain += mixed(loglik[row], floor) - mixed(position.loglik[row], floor)
    if not accepts(inverse_temperature * gain + log_ratio, tally, rng):
        return False
    _overwrite(position.correlations, correlations)
    _overwrite(position.hyper, hyper)
    _overwrite(position.latent, latent)
    _overwrite(position.loglik, loglik)
    return True


@compiled
def _distance(stride: float, rng: np.random.Generator) -> float:
    """Steps close to 0 would be wasted, so the length is seldom short and the sign is random."""
    return stride * math.exp(_SD_OF_LOG_STRIDE * rng.standard_normal()) * (1 if rng.random() < 0.5 else -1)


@compiled
def propose_shift(
    hierarchy: Hierarchy, proposals: Proposals, position: Position, kind: int, d: int, rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray, float]:
    """Shift a parameter in direction `d`, and let any followers along its ridge follow."""
    shifts, hyper, latent = proposals.shifts, position.hyper, position.latent
    k, ridge, ridges = shifts.leader[kind], kind - len(latent), shifts.ridges
    distance = _distance(shifts.strides[kind, d], rng)
    shifted, moved, log_ratio = shift(hierarchy, k, distance, shifts.directions[d], shifts.units[k], hyper, latent)
    for step in range(ridges.followers.shape[1] if ridge >= 0 else 0):
        j = ridges.followers[ridge, step]
        if j >= 0:
            log_ratio += keep_product(ridges.factors[ridge, step], ridges.reach, j, latent, moved)
            log_ratio += follow_people(hierarchy, proposals.flows.projection, j, shifted[j], latent[j], moved[j])
    return shifted, moved, log_ratio


@compiled
def _move_people(
    hierarchy: Hierarchy,
    proposals: Proposals,
    position: Position,
    inverse_temperature: float,
    tallies: np.ndarray,
    rng: np.random.Generator,
) -> None:
    """Given the population, a visit at a time."""
    batches, starts, repeats, noncentred = (
        proposals.batches,
        proposals.visit_starts,
        proposals.repeats,
        proposals.noncentred,
    )
    usual = PersonMoves(proposals.person_moves, proposals.mixtures, noncentred)
    for visit in range(len(starts) - 1):
        prior, which = priors_of_rows(hierarchy, position), range(starts[visit], starts[visit + 1])
        move_people(batches, which, repeats, usual, position, prior, inverse_temperature, tallies, rng)
        if proposals.plateaus.weight.size:
            centred = np.zeros(noncentred.shape, np.bool_)
            to_plateaus = PersonMoves(np.full(_MODE_JUMPS, MODE_JUMP), proposals.plateaus, centred)
            move_people(batches, which, repeats, to_plateaus, position, prior, inverse_temperature, tallies, rng)


@compiled
def _draw_population(hierarchy: Hierarchy, position: Position, tallies: np.ndarray, rng: np.random.Generator) -> None:
    """Given the people."""
    if position.correlations.size:
        draw_all_coefficients(hierarchy, position, rng)
        draw_covariance(hierarchy, position, tallies[SPREAD], rng)
        return
    for k in range(len(position.latent)):
        draw_coefficients(hierarchy, k, position.hyper[k], position.latent[k], rng)
        draw_spreads(hierarchy, k, position.hyper[k], position.latent[k], tallies[SPREAD], rng)


@compiled
def _follow_flows(
    hierarchy: Hierarchy,
    proposals: Proposals,
    position: Position,
    inverse_temperature: float,
    tuning: float,
    tallies: np.ndarray,
    rng: np.random.Generator,
) -> None:
    flows, batches, kept = proposals.flows, proposals.batches, position.correlations
    for flow in range(len(flows.strides)):
        offer = follow_flow(hierarchy, flows, flow, position.hyper, position.latent, rng)
        is_accepted = _consider(hierarchy, batches, position, offer, kept, inverse_temperature, tallies[FLOW], rng)
        flows.strides[flow] *= math.exp(tuning * (is_accepted - _FLOW_ACCEPTANCE))


@compiled
def _shift_population(
    hierarchy: Hierarchy,
    proposals: Proposals,
    position: Position,
    inverse_temperature: float,
    tuning: float,
    tallies: np.ndarray,
    rng: np.random.Generator,
) -> None:
    """With the people carried along: first each parameter alone and in its correlations, then each ridge."""
    shifts, batches = proposals.shifts, proposals.batches
    for kind in range(len(shifts.leader)):
        for d in range(shifts.chances.shape[1]):
            for _ in range(int(shifts.chances[kind, d] + rng.random())):
                if d < len(shifts.directions):
                    offer, matrix = propose_shift(hierarchy, proposals, position, kind, d, rng), position.correlations
                    tally = tallies[SHIFT if kind < len(position.latent) else RIDGE]
                else:
                    other, distance = d - len(shifts.directions), _distance(shifts.strides[kind, d], rng)
                    matrix, moved, log_ratio = shift_correlation(hierarchy, position, kind, other, distance)
                    offer, tally = (position.hyper, moved, log_ratio), tallies[CORRELATION]
                is_accepted = _consider(hierarchy, batches, position, offer, matrix, inverse_temperature, tally, rng)
                shifts.strides[kind, d] *= math.exp(2 * tuning * (is_accepted - _SHIFT_ACCEPTANCE))


@compiled
def advance(
    hierarchy: Hierarchy,
    proposals: Proposals,
    position: Position,
    inverse_temperatures: np.ndarray,
    thin: int,
    tuning: float,
    rng: np.random.Generator,
) -> Trace:
    """Move `position` on in place, and record it after every `thin` sweeps.

    There is one draw for each of `inverse_temperatures`, the likelihood's power. Only warm-up may use one other than 1,
    or a `tuning` above 0, which adapts the strides in `proposals`.
    """
    hyper = np.empty((len(inverse_temperatures), *position.hyper.shape))
    latent = np.empty((len(inverse_temperatures), *position.latent.shape), dtype=np.float32)
    loglik = np.empty((len(inverse_temperatures), len(position.loglik)), dtype=np.float32)
    correlations = np.empty((len(inverse_temperatures), *position.correlations.shape))
    careless = np.empty((len(inverse_temperatures), len(position.careless)))
    tallies = np.zeros((len(inverse_temperatures), _N_MOVES, 2), dtype=np.int64)
    for draw in range(len(inverse_temperatures)):
        for _ in range(thin):
            _move_people(hierarchy, proposals, position, inverse_temperatures[draw], tallies[draw], rng)
            _draw_population(hierarchy, position, tallies[draw], rng)
            # Beside a population that has yet to find its people, everybody would look careless.
            if position.careless.size and inverse_temperatures[draw] == 1:
                draw_careless(hierarchy, position.careless, position.loglik, tallies[draw, CARELESS], rng)
            _follow_flows(hierarchy, proposals, position, inverse_temperatures[draw], tuning, tallies[draw], rng)
            _shift_population(hierarchy, proposals, position, inverse_temperatures[draw], tuning, tallies[draw], rng)
        _overwrite(hyper[draw], position.hyper)
        _overwrite(latent[draw], position.latent)
        _overwrite(loglik[draw], position.loglik)
        _overwrite(correlations[draw], position.correlations)
        _overwrite(careless[draw], position.careless)
    return Trace(hyper, latent, loglik, correlations, careless, tallies)
