"""Modes that the chains have not met.

A chain can miss a narrow or distant mode for ever, and then all chains agree on a wrong answer. So warm-up also
searches each person's posterior, and offers the weightiest modes found as further components of the mixture.
"""

from dataclasses import replace

import numpy as np

from cpsych.inference.individual.climb import Terrain
from cpsych.inference.individual.landscape import Landscape
from cpsych.inference.individual.search import Peaks, best, best_distinct, join, screen
from cpsych.kernels.likelihood import Likelihood

_N_SCOUTS = 3
_N_CANDIDATES = 8


def scout(
    likelihood: Likelihood, mean: np.ndarray, sd: np.ndarray, known: np.ndarray, n_starts: int, rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    """Search under the prior Normal(`mean`, `sd`), ``[person, parameter]``, from `known` points and new ones.

    Returns modes ``[person, mode, parameter]`` and the Cholesky factors of their covariances.
    """
    unbounded = np.full(mean.shape[1], np.inf)
    terrain = Terrain(-unbounded, unbounded, np.ascontiguousarray(mean), np.ascontiguousarray(sd**-2))
    landscape = Landscape(likelihood, terrain, lambda noise: mean[:, None] + 1.5 * sd[:, None] * noise)
    starts = screen(landscape, n_starts, 24, rng)
    if landscape.is_smooth:
        found = join(landscape.climb(known, 1e-3), landscape.climb(starts, 1e-3))
        modes = best_distinct(*landscape.climb(best_distinct(*found, 2 * _N_CANDIDATES), 1e-7), _N_CANDIDATES)
        covariance = _from_curvature(landscape, modes, sd)
    else:
        found = join(_race(landscape, starts, rng), landscape.climb(known, 0.1))
        settled, _ = landscape.wander(best_distinct(*found, _N_CANDIDATES), 200, rng)
        modes = best_distinct(*landscape.climb(settled, 1e-3), _N_SCOUTS + 1)
        covariance = _from_roaming(landscape, modes, rng)
    root = np.linalg.cholesky(covariance)
    log_mass = landscape(modes) + np.log(np.diagonal(root, axis1=-2, axis2=-1)).sum(axis=-1)
    chosen = np.arange(len(mean))[:, None], np.argsort(-log_mass, axis=1)[:, :_N_SCOUTS]
    return modes[chosen], root[chosen]


def _race(landscape: Landscape, walkers: np.ndarray, rng: np.random.Generator) -> Peaks:
    """Walkers ignore the prior, which would pin each to one corner of its plateau, but the prior picks who goes on."""
    _, _, mean, precision = landscape.terrain
    reach = 4 / np.sqrt(precision)
    box = (mean - reach).min(axis=0), (mean + reach).max(axis=0)
    level, heats = replace(landscape, terrain=Terrain(*box, mean, 0 * precision)), []
    for heat in range(4):
        walkers, _ = level.wander(landscape.climb(walkers, 0.1)[0], 100 * 2**heat, rng)
        heats.append((walkers, landscape(walkers)))
        walkers, _ = best(*heats[-1], walkers.shape[1] // 3 + 1)
    return join(*heats)


def _from_curvature(landscape: Landscape, modes: np.ndarray, sd: np.ndarray) -> np.ndarray:
    """The Laplace approximation's covariance, but no wider than the prior in any direction."""
    n_people, n_modes, n = modes.shape
    steps = 1e-5 * sd[:, None, None, :] * np.stack([np.eye(n), -np.eye(n)]).reshape(2 * n, n)
    _, slopes = landscape.likelihood.with_gradient(modes[:, :, None] + steps)
    slopes = slopes.reshape(n_people, n_modes, 2, n, n) * sd[:, None, None, None, :]
    curvature = np.clip(np.nan_to_num((slopes[:, :, 1] - slopes[:, :, 0]) / 2e-5), -1e10, 1e10)
    strengths, axes = np.linalg.eigh((curvature + curvature.mT) / 2)
    axes *= sd[:, None, :, None]
    return axes / (1 + np.maximum(strengths, 0))[..., None, :] @ axes.mT


def _from_roaming(landscape: Landscape, modes: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """The scatter about each mode of walkers that roam its top few nats."""
    covariances = []
    for mode in np.moveaxis(modes[:, :, None], 1, 0):
        roamed, _ = landscape.wander(np.repeat(mode, 12, axis=1), 80, rng, floor=landscape(mode)[:, 0] - 3)
        covariances.append((roamed - mode).mT @ (roamed - mode) / roamed.shape[1] + 1e-9 * np.eye(modes.shape[-1]))
    return np.stack(covariances, axis=1)
