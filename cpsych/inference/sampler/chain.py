"""One chain: its state, and the sweep that moves it."""

import math
from typing import NamedTuple

import numpy as np

from cpsych.inference.sampler.flows import Flows, follow_flow
from cpsych.inference.sampler.mixture import Mixtures
from cpsych.inference.sampler.people import evaluate, move_block
from cpsych.inference.sampler.population import draw_coefficients, draw_spreads, shift
from cpsych.inference.sampler.target import Hierarchy, correlation, expect, sum_by_person
from cpsych.jit import compiled
from cpsych.kernels.blocks import Blocks

_SHIFTS_A_SWEEP = 2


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
    starts_visit: np.ndarray
    """``[block]``: where the rows' priors must be worked out afresh."""
    repeats: np.ndarray
    """``[block]``: how many times a sweep goes through `person_moves`. People who mix slowly share blocks."""
    person_moves: np.ndarray
    mixtures: Mixtures
    flows: Flows
    shift_menu: np.ndarray
    """Flat indices of hyperparameters to shift, each as often as it is worth trying."""
    shift_strides: np.ndarray
    """``[parameter, hyperparameter]``."""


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
    blocks, starts_visit, repeats, person_moves, mixtures, flows, shift_menu, shift_strides = proposals
    hyper, latent, loglik = position
    mean, sd = np.empty(latent.shape), np.empty(latent.shape)
    for block in range(len(repeats)):
        if starts_visit[block]:
            _prior_of_rows(hierarchy, position, mean, sd)
        for _ in range(repeats[block]):
            move_block(blocks, block, mixtures, person_moves, latent, loglik, mean, sd, heat, rng)
    for k in range(len(latent)):
        draw_coefficients(hierarchy, k, hyper[k], latent[k], rng)
        draw_spreads(hierarchy, k, hyper[k], latent[k], rng)
    for flow in range(len(flows.strides)):
        accepted = _consider(blocks, position, follow_flow(hierarchy, flows, flow, hyper, latent, rng), heat, rng)
        flows.strides[flow] *= math.exp(tuning * (accepted - 0.45))
    for _ in range(_SHIFTS_A_SWEEP):
        k, j = divmod(shift_menu[int(rng.random() * len(shift_menu))], hyper.shape[1])
        # Steps close to 0 would be wasted, so the length is nearly fixed and the sign is random.
        distance = shift_strides[k, j] * (1 + 0.3 * rng.standard_normal()) * (1 if rng.random() < 0.5 else -1)
        accepted = _consider(blocks, position, shift(hierarchy, k, j, distance, hyper, latent), heat, rng)
        shift_strides[k, j] *= math.exp(2 * tuning * (accepted - 0.3))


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
