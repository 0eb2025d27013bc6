"""Standard schedules. An arm pays 1 or 0, and the schemes differ in how its chance of paying runs."""

import numpy as np

from cpsych.cohort import Setting
from cpsych.schedule import Schedule

_GOOD, _POOR = 0.8, 0.2
_TRIALS_BETWEEN_REVERSALS = 20
_FIXED_RANGE = (0.3, 0.7)
_DRIFT_RANGE, _DRIFT_SD = (0.25, 0.75), 0.025


def reversal(n_players: int, n_trials: int, n_arms: int, rng: np.random.Generator) -> Schedule:
    """One arm pays on 80% of trials and the others on 20%. Every 20 trials another arm becomes the good one."""
    stretch = np.arange(n_trials) // _TRIALS_BETWEEN_REVERSALS
    steps = rng.integers(1, n_arms, (n_players, stretch[-1] + 1))
    good = (rng.integers(n_arms, size=(n_players, 1)) + steps.cumsum(axis=1))[:, stretch] % n_arms
    return _paying(np.where(good[:, None] == np.arange(n_arms)[:, None], _GOOD, _POOR), rng)


def fixed(n_players: int, n_trials: int, n_arms: int, rng: np.random.Generator) -> Schedule:
    """The chances are evenly spaced from 30% for the first arm to 70% for the last."""
    return _paying(np.broadcast_to(np.linspace(*_FIXED_RANGE, n_arms)[:, None], (n_players, n_arms, n_trials)), rng)


def drifting(n_players: int, n_trials: int, n_arms: int, rng: np.random.Generator) -> Schedule:
    """Each chance takes a normal step on every trial, and is reflected at 25% and 75%."""
    low, high = _DRIFT_RANGE
    width, shape = high - low, (n_players, n_arms)
    walk = rng.uniform(0, width, (*shape, 1)) + rng.normal(0, _DRIFT_SD, (*shape, n_trials)).cumsum(axis=2)
    return _paying(high - abs(walk % (2 * width) - width), rng)


def _paying(chances: np.ndarray, rng: np.random.Generator) -> Schedule:
    arms = tuple(str(number + 1) for number in range(chances.shape[1]))
    setting = Setting("bandit", "arm", arms, has_net_only=True, worse_outcome=0.0)
    return Schedule.of_outcomes(setting, 1.0 * (rng.random(chances.shape) < chances), best=chances.argmax(axis=1) + 1)
