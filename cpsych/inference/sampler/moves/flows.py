"""Moves along the ridges of the population's posterior.

Where parameters trade off, as VPP's do, the population can only move if every person slides along their own ridge
at the same time. For each slow direction, warm-up finds for each person the affine flow v(θ) = Bθ + b that best
keeps their posterior in place: the least-squares solution of  score + v·∇log p + div v = constant  over the draws.
A move applies the flow forwards or backwards, and lets the population follow the people.
"""

from typing import NamedTuple

import numpy as np
from scipy import linalg, special

from cpsych.inference.population.hierarchy import Hierarchy
from cpsych.inference.sampler.moves.population_moves import follow_people
from cpsych.inference.sampler.state import Position, overwrite
from cpsych.kernels.likelihood import Likelihood
from cpsych.kernels.loops.jit import compiled

_FLOWS_A_COEFFICIENT, _MOST_FLOWS = 4, 12  # each group has the ridges of a population
MOST_STEPS = 12.0
_FIRST_STEPS, _HALF_STEP = 4.0, 0.25  # the second is in posterior standard deviations
_SLOW = 4.0  # posterior variance over the variance with people held still


class Flows(NamedTuple):
    maps: np.ndarray
    """``[flow, forwards or backwards, parameter, parameter + 1, row]``: one small step, as a matrix and an offset."""
    log_jacobian: np.ndarray
    """``[flow]``, of a step forwards."""
    strides: np.ndarray
    """``[flow]``: up to how many steps a move takes."""

    @classmethod
    def none(cls, hierarchy: Hierarchy) -> "Flows":
        n, n_rows = len(hierarchy.prior_sd), len(hierarchy.design)
        return cls(np.zeros((0, 2, n, n + 1, n_rows)), np.zeros(0), np.zeros(0))

    def of_rows(self, rows: np.ndarray) -> "Flows":
        maps = np.ascontiguousarray(self.maps[..., rows])
        return Flows(maps, np.linalg.slogdet(np.moveaxis(maps[:, 0, :, :-1], -1, 0))[1].sum(axis=0), self.strides)


def slow_directions(hierarchy: Hierarchy, hyper: np.ndarray) -> np.ndarray:
    """``[direction, parameter, coefficient or log sigma]``, each a posterior sd long, from ``hyper[draw, ...]``."""
    flat = hyper[..., :-1].reshape(len(hyper), -1)
    precision = linalg.block_diag(*hierarchy.precision_with_people_still(hyper))
    root = np.linalg.cholesky(precision)
    slowness, axes = np.linalg.eigh(np.cov((flat @ root).T))
    most = min(_FLOWS_A_COEFFICIENT * hierarchy.design.shape[1], _MOST_FLOWS)
    slowest = np.flatnonzero(slowness > _SLOW)[::-1][:most]
    directions = np.linalg.solve(root.T, axes[:, slowest] * np.sqrt(slowness[slowest]))
    return directions.T.reshape(len(slowest), hyper.shape[1], hyper.shape[2] - 1)


def fit_flows(
    likelihood: Likelihood,
    hierarchy: Hierarchy,
    directions: np.ndarray,
    hyper: np.ndarray,
    latent: np.ndarray,
    correlations: np.ndarray,
    floor: np.ndarray,
) -> tuple[np.ndarray, np.ndarray]:
    """The generators ``[row, flow, parameter + 1, parameter + 1]`` and what each flow leaves unexplained.

    `latent` is ``[row, draw, parameter]``. The typical `correlations` and careless `floor` may be empty.
    """
    n_rows, n_draws, n = latent.shape
    n_coefficients = hierarchy.design.shape[1]
    mean, sd = hierarchy.expected(hyper)
    z = (latent - mean) / sd
    pull = z @ np.linalg.inv(correlations) if correlations.size else z
    loglik, gradient = likelihood.with_gradient(latent)
    if floor.size:
        gradient = np.nan_to_num(gradient) * special.expit(loglik - floor[:, None])[..., None]
    slope = np.clip(np.nan_to_num(gradient), -1e12, 1e12) - pull / sd
    shift = np.einsum("rj,fkj->rkf", hierarchy.design, directions[..., :n_coefficients])
    stretch = directions[..., n_coefficients + hierarchy.spread_group].T
    score = (pull / sd) @ shift + (pull * z - 1) @ stretch
    score -= score.mean(axis=1, keepdims=True)

    centre = latent.mean(axis=1, keepdims=True)
    affine = np.concatenate([latent - centre, np.ones((n_rows, n_draws, 1))], axis=-1)
    terms = (slope[..., None] * affine[..., None, :] + np.eye(n, n + 1)).reshape(n_rows, n_draws, -1)
    terms -= terms.mean(axis=1, keepdims=True)
    gram = terms.mT @ terms
    gram += np.eye(terms.shape[-1]) * (1e-4 * gram + 1e-9)
    solution = np.linalg.solve(gram, -terms.mT @ score)
    unexplained = ((score + terms @ solution) ** 2).mean(axis=1).sum(axis=0)

    generators = np.zeros((n_rows, len(directions), n + 1, n + 1))
    generators[:, :, :n] = solution.mT.reshape(n_rows, -1, n, n + 1)
    generators[:, :, :n, n] -= (generators[:, :, :n, :n] @ centre[..., None])[..., 0]
    return generators, unexplained


def flows_from(generators: np.ndarray, unexplained: np.ndarray) -> Flows:
    """Turn generators into steps that are exactly each other's inverse (the Cayley transform)."""
    half = generators * (_HALF_STEP / np.sqrt(1 + unexplained))[:, None, None]
    identity = np.eye(half.shape[-1])
    steps = np.stack([np.linalg.solve(identity - sign * half, identity + sign * half) for sign in (1, -1)])
    return Flows(
        maps=np.ascontiguousarray(steps[..., :-1, :].transpose(2, 0, 3, 4, 1)),
        log_jacobian=np.linalg.slogdet(steps[0])[1].sum(axis=0),
        strides=np.full(len(unexplained), _FIRST_STEPS),
    )


@compiled
def follow_flow(
    hierarchy: Hierarchy,
    flows: Flows,
    flow: int,
    projection: np.ndarray,
    latent: np.ndarray,
    offer: Position,
    rng: np.random.Generator,
) -> float:
    """Move the `offer` away from `latent`, and return the log acceptance ratio that leaves out the likelihood."""
    is_backwards, n_steps = rng.random() < 0.5, 1 + int(rng.random() * min(flows.strides[flow], MOST_STEPS))
    step, (n, n_rows) = flows.maps[flow, int(is_backwards)], latent.shape
    before, moved = np.empty((n, n_rows)), offer.latent
    for _ in range(n_steps):
        overwrite(before, moved)
        for k in range(n):
            overwrite(moved[k], step[k, n])
            for j in range(n):
                for row in range(n_rows):
                    moved[k, row] += step[k, j, row] * before[j, row]
    log_ratio = n_steps * flows.log_jacobian[flow] * (-1 if is_backwards else 1)
    for k in range(n):
        log_ratio += follow_people(hierarchy, projection, k, offer.hyper[k], latent[k], moved[k])
    return log_ratio
