"""A search that needs no gradient: walkers take random steps, and keep those that leave them no worse off.

On a stepwise likelihood a walker drifts about its plateau until it finds a way up. Plateaus are often thin wedges, so
many steps are differences between the walker's own earlier positions, which have the wedge's shape.
"""

from typing import NamedTuple

import numpy as np

from cpsych.inference.individual.climb import Domain
from cpsych.kernels.batches import Batches, count_people, run_batch
from cpsych.kernels.loops.jit import compiled
from cpsych.kernels.vector_math import LANES

_MEMORY = 12


class Steps(NamedTuple):
    """The random numbers of a walk, ``[walker, step, ...]``."""

    jitter: np.ndarray
    stretch: np.ndarray
    memories: np.ndarray

    @classmethod
    def draw(cls, shape: tuple[int, int], scale: np.ndarray, peers: np.ndarray, rng: np.random.Generator) -> "Steps":
        """Steps of up to about ``scale[parameter]``. Now and then a parameter moves with its peer."""
        parameters, full = np.arange(len(scale)), (*shape, len(scale))
        moves = (rng.random(full) < 0.35) | (rng.choice(parameters[scale > 0], (*shape, 1)) == parameters)
        noise = rng.standard_normal(full) * moves
        follows = (rng.random((*shape, 1)) < 0.25) & (peers < parameters)
        noise = np.where(follows, noise[..., peers] * (1 + 0.1 * rng.standard_normal(full)), noise)
        recalls = rng.random(shape) < 0.4
        length = 10 ** rng.uniform(-3.2, -0.2, shape) * np.where(recalls, 0.003, 1)
        first = rng.integers(_MEMORY, size=shape)
        return cls(
            jitter=np.ascontiguousarray(noise * scale * length[..., None]),
            stretch=recalls * 10 ** rng.uniform(-0.7, 0.7, shape),
            memories=np.stack([first, (first + rng.integers(1, _MEMORY, shape)) % _MEMORY], axis=-1),
        )


@compiled
def random_walk(
    batches: Batches,
    domain: Domain,
    points: np.ndarray,
    heights: np.ndarray,
    steps: Steps,
    floor: np.ndarray,
    heading: np.ndarray,
) -> None:
    """Move ``points[person, walker, parameter]`` and their `heights` in place.

    Walkers go uphill. Once above their person's `floor` they stay above it, and go on along `heading` instead.
    """
    lower, upper, prior_mean, prior_precision = domain
    jitter, stretch, memories = steps
    n = points.shape[2]
    trial, out, past = np.zeros((n, LANES)), np.zeros((1, LANES)), np.zeros((_MEMORY, n, LANES))
    for batch in range(len(batches.rows)):
        rows, n_lanes = batches.rows[batch], count_people(batches, batch)
        for walker in range(points.shape[1]):
            n_kept = np.zeros(LANES, np.int64)
            for lane in range(n_lanes):
                for slot in range(_MEMORY):
                    for k in range(n):
                        past[slot, k, lane] = points[rows[lane], walker, k]
            for step in range(stretch.shape[1]):
                ahead, behind = memories[walker, step, 0], memories[walker, step, 1]
                for k in range(n):
                    for lane in range(n_lanes):
                        recalled = stretch[walker, step] * (past[ahead, k, lane] - past[behind, k, lane])
                        value = points[rows[lane], walker, k] + jitter[walker, step, k] + recalled
                        trial[k, lane] = min(max(value, lower[k]), upper[k])
                run_batch(batches, batch, trial, out, floor)
                for lane in range(n_lanes):
                    row, height, advance = rows[lane], out[0, lane], 0.0
                    for k in range(n):
                        height -= prior_precision[row, k] * (trial[k, lane] - prior_mean[row, k]) ** 2 / 2
                        advance += heading[k] * (trial[k, lane] - points[row, walker, k])
                    if height >= min(heights[row, walker], floor[row]) and (advance >= 0 or height < floor[row]):
                        heights[row, walker] = height
                        n_kept[lane] += 1
                        for k in range(n):
                            points[row, walker, k] = past[n_kept[lane] // 3 % _MEMORY, k, lane] = trial[k, lane]
