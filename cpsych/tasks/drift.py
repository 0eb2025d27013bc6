"""Chances of paying that drift, as several tasks have them."""

import numpy as np

_STEP_SD = 0.025


def drifting_chances(
    shape: tuple[int, ...], rng: np.random.Generator, low: float = 0.25, high: float = 0.75
) -> np.ndarray:
    """Each takes a normal step along the last axis, and is reflected at `low` and `high`."""
    width = high - low
    walk = rng.uniform(0, width, (*shape[:-1], 1)) + rng.normal(0, _STEP_SD, shape).cumsum(axis=-1)
    return high - abs(walk % (2 * width) - width)
