"""What the options that a person did not choose would have paid, estimated from what was seen of them.

An unseen outcome is drawn from a pool of seen ones: that option's, near in time, of the same block or of everybody.
Which pool suits depends on whether payoffs are fixed, shared or changing, so it is the one that best predicts each
seen outcome from the others.
"""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from cpsych.cohort import Cohort
from cpsych.schedule import Schedule

_WINDOWS = (4, 12, 36, None)  # trials either way

Key = Callable[[np.ndarray | int], np.ndarray]
"""From an option on every trial to the number of its pool."""


class _Pools(NamedTuple):
    """The seen trials in `order` of their pool and time, with both folded into one sorted number, their `places`."""

    key: Key
    time: np.ndarray
    window: int
    order: np.ndarray
    places: np.ndarray

    @classmethod
    def of(cls, cohort: Cohort, key: Key, window: int | None) -> "_Pools":
        seen, time = np.flatnonzero(~np.isnan(cohort.win)), cohort.since_restart
        pools = cls(key, time, window or int(time.max()), seen, seen)
        places = pools._place(cohort.choice)[seen]
        order = np.argsort(places, kind="stable")
        return pools._replace(order=seen[order], places=places[order])

    def ranges(self, option: np.ndarray | int) -> tuple[np.ndarray, np.ndarray]:
        """For each trial, where the option's pool begins and ends in `order`."""
        place = self._place(option)
        return self.places.searchsorted(place - self.window), self.places.searchsorted(place + self.window, "right")

    def _place(self, option: np.ndarray | int) -> np.ndarray:
        return self.key(option).astype(np.int64) * (self.time.max() + self.window + 1) + self.time


def resample_outcomes(
    cohort: Cohort, rng: np.random.Generator, *further_keys: Key, situation: np.ndarray | int = 0
) -> Schedule:
    """Each person's schedule: their own outcome for their own choice, and a draw from its pool for any other.

    An option has pools of its own in each `situation`, such as a cue.
    """
    everything = _Pools.of(cohort, lambda option: np.zeros(len(cohort.choice)), None)
    by_option, *others = _candidates(cohort, further_keys, situation)
    usual = _left_out_means(cohort, by_option, _left_out_means(cohort, everything, 0.0))
    outcome = cohort.win + cohort.loss
    best = min([by_option, *others], key=lambda each: np.nansum((_left_out_means(cohort, each, usual) - outcome) ** 2))

    sources, trials = np.empty((len(cohort.choice), cohort.n_options), dtype=int), np.arange(len(cohort.choice))
    for option in range(cohort.n_options):
        for pools in (everything, by_option, best):  # each takes over wherever it is not empty
            start, end = pools.ranges(option)
            has_any = end > start
            sources[has_any, option] = pools.order[rng.integers(start[has_any], end[has_any])]
    # The person's own outcome stands; and where they had no feedback, no option gives any.
    is_own = (cohort.choice[:, None] == np.arange(cohort.n_options)) | np.isnan(outcome)[:, None]
    sources = np.where(is_own, trials[:, None], sources)
    wins, losses = (cohort.padded(amounts[sources]).swapaxes(1, 2) for amounts in (cohort.win, cohort.loss))
    return Schedule.like(cohort, wins, losses)


def _candidates(cohort: Cohort, further_keys: tuple[Key, ...], situation: np.ndarray | int) -> Iterator[_Pools]:
    block = np.cumsum(cohort.since_restart == 0)
    for group in (0 * block + situation, block * (np.max(situation) + 1) + situation):
        for window in reversed(_WINDOWS):
            yield _Pools.of(cohort, lambda option, group=group: group * cohort.n_options + option, window)  # type: ignore[misc]
    yield from (_Pools.of(cohort, key, None) for key in further_keys)


def _left_out_means(cohort: Cohort, pools: _Pools, otherwise: np.ndarray | float) -> np.ndarray:
    """For each seen outcome, the mean of the others in its pool, with `otherwise` counted as one more."""
    outcome = cohort.win + cohort.loss
    start, end = pools.ranges(cohort.choice)
    sums = np.append(0, np.cumsum(outcome[pools.order]))
    return (sums[end] - sums[start] - outcome + otherwise) / np.maximum(end - start, 1)
