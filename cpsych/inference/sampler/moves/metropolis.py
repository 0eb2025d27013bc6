"""The acceptance test that all moves share, and the count of how each fares."""

import numpy as np

from cpsych.kernels.loops.jit import compiled

MOVES = (
    "jump",
    "walk",
    "redraw",
    "mode_jump",
    "spread",
    "transport",
    "flow",
    "shift",
    "ridge",
    "correlation",
    "careless",
)
JUMP, WALK, REDRAW, MODE_JUMP, SPREAD, TRANSPORT, FLOW, SHIFT, RIDGE, CORRELATION, CARELESS = range(len(MOVES))


@compiled(inline=True)
def accepts(log_ratio: float, tally: np.ndarray, rng: np.random.Generator) -> bool:
    """A NaN is rejected. The `tally` counts the proposals that were accepted, and all."""
    is_accepted = log_ratio > -rng.standard_exponential()
    tally[0] += is_accepted
    tally[1] += 1
    return is_accepted
