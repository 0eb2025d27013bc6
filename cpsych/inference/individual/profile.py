"""Profile intervals: how far each parameter can go, the others free, before the height falls by a given drop."""

import numpy as np

from cpsych.inference.individual.objective import Objective
from cpsych.inference.individual.search import Peaks, best

_N_PROBES = 32


def extent(objective: Objective, peaks: Peaks, drop: float, rng: np.random.Generator) -> np.ndarray:
    """``[side, person, parameter]``: the lowest and highest coordinates found within `drop` of the top.

    Each is a point that was reached, so an interval is never too wide. It spans all the peaks that are high enough.
    """
    points, heights = peaks
    floor = heights.max(axis=1) - drop
    inside = np.where((heights >= floor[:, None])[..., None], points, best(*peaks, 1)[0])
    ends = np.empty((2, len(points), points.shape[2]))
    for side, sign in enumerate((-1, 1)):
        for k, heading in enumerate(sign * np.eye(points.shape[2])):
            if objective.is_smooth:
                reached = _probe(objective, best(inside, inside @ heading, 1)[0], floor, k, sign)
            else:
                reached, _ = objective.random_walk(best(inside, inside @ heading, 2)[0], 400, rng, floor, heading)
            ends[side, :, k] = sign * (reached @ heading).max(axis=1)
    return ends


def _probe(objective: Objective, inside: np.ndarray, floor: np.ndarray, k: int, sign: int) -> np.ndarray:
    """Step parameter k outwards and let the others recover, lengthening the step while that stays above the floor."""
    step = np.full((len(inside), 1), 0.05 * sign)
    for _ in range(_N_PROBES):
        ahead = inside.copy()
        ahead[..., k] += step
        ahead, heights = objective.climb(objective.clip(ahead), tolerance=1e-4, pinned=k)
        holds = heights >= floor[:, None]
        inside = np.where(holds[..., None], ahead, inside)
        step *= np.where(holds, 1.5, 1 / 3)
    return inside
