"""Rewards that change: at the start of each batch of episodes, each stream is affected with probability one half."""

from dataclasses import dataclass

import numpy as np

from cpsych.agents.compiling import inlined
from cpsych.support.errors import require_count, unknown

FACTORS = {"stationary": 1.0, "mute": 0.0, "scale": 100.0, "flip": -1.0}
"""What each regime multiplies an affected stream by."""


@dataclass(frozen=True)
class Regime:
    """A flipped reward moves to the stream of its new sign, as in the paper's text, unless `as_published`."""

    name: str = "stationary"
    batch: int = 10
    as_published: bool = False

    def __post_init__(self) -> None:
        if self.name not in FACTORS:
            raise unknown("regime", self.name, FACTORS)
        require_count("--batch", self.batch, maximum=1_000_000)

    def draw_factors(self, n_episodes: int, rng: np.random.Generator) -> np.ndarray:
        """What each stream is multiplied by, as ``[episode, stream]``."""
        batch_number = np.arange(n_episodes) // self.batch
        is_affected = rng.random((batch_number[-1] + 1, 2)) < 0.5
        return np.where(is_affected[batch_number], FACTORS[self.name], 1.0)


@inlined
def distort(reward: float, penalty: float, factors: np.ndarray, as_published: bool) -> tuple[float, float]:
    """What the two streams receive under one episode's `factors`."""
    reward, penalty = factors[0] * reward, factors[1] * penalty
    if as_published:
        return reward, penalty
    return max(reward, 0.0) + max(penalty, 0.0), min(reward, 0.0) + min(penalty, 0.0)
