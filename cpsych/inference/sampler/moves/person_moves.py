"""Metropolis-Hastings moves of each person's latent values, given the population.

The people of a batch move side by side, one to a vector lane. Each move fills in `Lanes.there` and the log of its
Hastings ratio times the ratio of the priors; `_accept` adds the likelihood.
"""

import math
from typing import NamedTuple

import numpy as np

from cpsych.inference.population.careless import mixed
from cpsych.inference.sampler.mixture import Mixtures, degrees_of_freedom, density
from cpsych.inference.sampler.moves.metropolis import REDRAW, WALK, accepts
from cpsych.inference.sampler.moves.row_priors import RowPriors
from cpsych.inference.sampler.state import Position
from cpsych.kernels.batches import Batches, count_people, run_batch
from cpsych.kernels.loops.jit import compiled
from cpsych.kernels.vector_math import LANES

_SHORTEST_WALK, _WALK_RANGE = 0.1, 3.5  # in a component's standard deviations, over all parameters
_NOT_COMPUTED = 0.0


class PersonMoves(NamedTuple):
    """A sequence of `moves`, and the `mixtures` that they propose from."""

    moves: np.ndarray
    mixtures: Mixtures
    noncentred: np.ndarray
    """``[parameter, row]``: whether the mixture is of the standard score, and so follows the population."""


class Lanes(NamedTuple):
    """A batch's people in their mixtures' coordinates, where latent = `offset` + `scale` × point.

    The first seven are ``[parameter, lane]``, and the next four ``[lane]``.
    """

    here: np.ndarray
    there: np.ndarray
    prior_mean: np.ndarray
    prior_sd: np.ndarray
    offset: np.ndarray
    scale: np.ndarray
    proposed_latent: np.ndarray
    log_ratio: np.ndarray
    density_here: np.ndarray
    density_there: np.ndarray
    proposed_loglik: np.ndarray
    noise: np.ndarray


@compiled
def move_people(
    batches: Batches,
    which: range,
    repeats: np.ndarray,
    plan: PersonMoves,
    position: Position,
    prior: RowPriors,
    inverse_temperature: float,
    tallies: np.ndarray,
    rng: np.random.Generator,
) -> None:
    """Move the people of some batches."""
    n = len(position.latent)
    here, there, prior_mean, prior_sd, offset, scale, latent = np.zeros((7, n, LANES))
    log_ratio, density_here, density_there = np.zeros((3, LANES))
    scores = log_ratio, density_here, density_there, np.zeros((1, LANES))
    lanes = Lanes(here, there, prior_mean, prior_sd, offset, scale, latent, *scores, np.zeros(n))
    for batch in which:
        rows = np.empty(count_people(batches, batch), np.int64)
        for lane in range(len(rows)):
            rows[lane] = batches.rows[batch, lane]
        _load(rows, plan.noncentred, position.latent, prior.mean, prior.sd, lanes)
        for _ in range(repeats[batch]):
            _move_batch(batches, batch, rows, plan, position, prior, lanes, inverse_temperature, tallies, rng)


@compiled(inline=True)
def _move_batch(
    batches: Batches,
    batch: int,
    rows: np.ndarray,
    plan: PersonMoves,
    position: Position,
    prior: RowPriors,
    lanes: Lanes,
    inverse_temperature: float,
    tallies: np.ndarray,
    rng: np.random.Generator,
) -> None:
    for move in plan.moves:
        for lane in range(len(rows)):
            lanes.log_ratio[lane], lanes.density_there[lane] = 0.0, _NOT_COMPUTED
            if move == REDRAW:
                _redraw(lanes, lane, rng)
            elif move == WALK:
                _walk(plan.mixtures, rows[lane], lanes, lane, rng)
            else:
                _jump(plan.mixtures, rows[lane], lanes, lane, rng)
            if len(prior.coupling):
                _enter_coupling(prior.coupling[prior.n_other_visits[rows[lane]]], lanes, lane)
        _accept(batches, batch, rows, position, prior.floor, lanes, inverse_temperature, tallies[move], rng)


@compiled(inline=True)
def _enter_coupling(coupling: np.ndarray, lanes: Lanes, lane: int) -> None:
    """The moves take the parameters as independent. This enters what their correlations add to the priors' ratio."""
    here, there, mean, sd = lanes.here, lanes.there, lanes.prior_mean, lanes.prior_sd
    for j in range(len(here)):
        lanes.noise[j] = (here[j, lane] + there[j, lane] - 2 * mean[j, lane]) / sd[j, lane]
    for k in range(len(here)):
        total = 0.0
        for j in range(len(here)):
            total += coupling[k, j] * lanes.noise[j]
        lanes.log_ratio[lane] += (here[k, lane] - there[k, lane]) / sd[k, lane] * total / 2


@compiled(inline=True)
def _redraw(lanes: Lanes, lane: int, rng: np.random.Generator) -> None:
    """Draw some parameters afresh from the population, which finds new modes and follows a changing sigma."""
    n = len(lanes.here)
    certain, share = int(rng.random() * n), rng.random() ** 2
    for k in range(n):
        lanes.there[k, lane] = lanes.here[k, lane]
        if k == certain or rng.random() < share:
            lanes.there[k, lane] = lanes.prior_mean[k, lane] + lanes.prior_sd[k, lane] * rng.standard_normal()


@compiled(inline=True)
def _walk(mixtures: Mixtures, row: int, lanes: Lanes, lane: int, rng: np.random.Generator) -> None:
    """A random step shaped like one of the mixture's components, of widely varying length."""
    component = _pick_component(mixtures.weight[row], rng)
    length = (_SHORTEST_WALK + _WALK_RANGE * rng.random() ** 2) / math.sqrt(len(lanes.here))
    for k in range(len(lanes.here)):
        lanes.there[k, lane] = lanes.here[k, lane]
    _add_noise(mixtures.root[row, component], length, lanes, lane, rng)


@compiled(inline=True)
def _jump(mixtures: Mixtures, row: int, lanes: Lanes, lane: int, rng: np.random.Generator) -> None:
    """An independent draw from the person's mixture, which crosses between known modes."""
    weight, centre, root, inverse_root, height = mixtures
    component, freedom = _pick_component(weight[row], rng), degrees_of_freedom(len(lanes.here))
    length = math.sqrt(freedom / (2 * rng.standard_gamma(freedom / 2)))
    for k in range(len(lanes.here)):
        lanes.there[k, lane] = centre[row, component, k]
    _add_noise(root[row, component], length, lanes, lane, rng)
    if lanes.density_here[lane] == _NOT_COMPUTED:
        lanes.density_here[lane] = density(height, centre, inverse_root, row, lanes.here, lane)
    lanes.density_there[lane] = density(height, centre, inverse_root, row, lanes.there, lane)
    lanes.log_ratio[lane] += math.log(lanes.density_here[lane] / lanes.density_there[lane])


@compiled(inline=True)
def _pick_component(weights: np.ndarray, rng: np.random.Generator) -> int:
    component, mark = 0, rng.random()
    while component < len(weights) - 1 and mark > weights[component]:
        mark -= weights[component]
        component += 1
    return component


@compiled(inline=True)
def _add_noise(root: np.ndarray, length: float, lanes: Lanes, lane: int, rng: np.random.Generator) -> None:
    """Add ``length × root @ noise`` to the lane's proposal, and enter the ratio of the priors."""
    for k in range(len(root)):
        lanes.noise[k] = length * rng.standard_normal()
        value, mean = lanes.there[k, lane], lanes.prior_mean[k, lane]
        for j in range(k + 1):
            value += root[k, j] * lanes.noise[j]
        lanes.there[k, lane] = value
        closer = (lanes.here[k, lane] - mean) ** 2 - (value - mean) ** 2
        lanes.log_ratio[lane] += closer / (2 * lanes.prior_sd[k, lane] ** 2)


@compiled(inline=True)
def _accept(
    batches: Batches,
    batch: int,
    rows: np.ndarray,
    position: Position,
    floor: np.ndarray,
    lanes: Lanes,
    inverse_temperature: float,
    tally: np.ndarray,
    rng: np.random.Generator,
) -> None:
    """Score every lane's proposal with one call of the kernel, and accept or reject each."""
    for k in range(len(lanes.there)):
        for lane in range(LANES):
            lanes.proposed_latent[k, lane] = lanes.offset[k, lane] + lanes.scale[k, lane] * lanes.there[k, lane]
    run_batch(batches, batch, lanes.proposed_latent, lanes.proposed_loglik, lanes.noise)
    for lane in range(len(rows)):
        row, loglik = rows[lane], lanes.proposed_loglik[0, lane]
        gain = loglik - position.loglik[row]
        if len(floor):
            gain = mixed(loglik, floor[row]) - mixed(position.loglik[row], floor[row])
        if accepts(inverse_temperature * gain + lanes.log_ratio[lane], tally, rng):
            position.loglik[row], lanes.density_here[lane] = loglik, lanes.density_there[lane]
            for k in range(len(lanes.there)):
                lanes.here[k, lane], position.latent[k, row] = lanes.there[k, lane], lanes.proposed_latent[k, lane]


@compiled
def _load(
    rows: np.ndarray, noncentred: np.ndarray, latent: np.ndarray, mean: np.ndarray, sd: np.ndarray, lanes: Lanes
) -> None:
    """Put a batch's people in the lanes."""
    for lane in range(len(rows)):
        row = rows[lane]
        for k in range(len(latent)):
            own, standard = (mean[k, row], sd[k, row]), (0.0, 1.0)
            lanes.offset[k, lane], lanes.scale[k, lane] = own if noncentred[k, row] else standard
            lanes.prior_mean[k, lane], lanes.prior_sd[k, lane] = standard if noncentred[k, row] else own
            lanes.here[k, lane] = (latent[k, row] - lanes.offset[k, lane]) / lanes.scale[k, lane]
        lanes.density_here[lane] = _NOT_COMPUTED
