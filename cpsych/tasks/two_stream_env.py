"""What all the Gymnasium environments share, and that of any task in the registry.

A step's reward is r⁺ + r⁻, and its ``info`` has the two streams as ``reward_pos`` and ``reward_neg``.
"""

from typing import Any

import gymnasium
import numpy as np
from gymnasium import spaces
from gymnasium.error import InvalidAction, ResetNeeded

from cpsych.cohort import OFFERED
from cpsych.support.errors import require_count
from cpsych.tasks.registry import get_task

Info = dict[str, Any]
Step = tuple[Any, float, bool, bool, Info]


class TwoStreamEnv(gymnasium.Env):
    _is_over = True

    def reset(self, *, seed: int | None = None, options: Info | None = None) -> tuple[Any, Info]:
        super().reset(seed=seed)
        self._begin(is_reseeded=seed is not None)
        self._is_over = False
        return self._observe(), self._info()

    def step(self, action: int) -> Step:
        # The compiled rules do not check their indices.
        if self._is_over:
            raise ResetNeeded("The episode is over. Call reset() first.")
        if not self.action_space.contains(action):
            raise InvalidAction(f"{action!r} is not in {self.action_space}.")
        reward, penalty, terminated, truncated = self._advance(int(action))
        self._is_over = terminated or truncated
        info = {"reward_pos": reward, "reward_neg": penalty, **self._info()}
        return self._observe(), reward + penalty, terminated, truncated, info

    def _begin(self, is_reseeded: bool) -> None:
        raise NotImplementedError

    def _advance(self, action: int) -> tuple[float, float, bool, bool]:
        """r⁺, r⁻, and whether the episode has terminated or been truncated."""
        raise NotImplementedError

    def _observe(self) -> Any:
        raise NotImplementedError

    def _info(self) -> Info:
        return {}


class TaskEnv(TwoStreamEnv):
    """An episode is a session of `trials` choices. The actions are the options, and the observation is always 0.

    In a task that withholds options, ``info["action_mask"]`` marks those on offer.
    """

    def __init__(
        self, task: str, scheme: int | str | None = None, trials: int = 100, options: int | None = None
    ) -> None:
        require_count("trials", trials, maximum=100_000)
        self._task, self.trials = get_task(task), trials
        self.scheme = self._task.scheme_name(scheme)
        self._n_options = len(self._task.deal(scheme, 1, 1, options, np.random.default_rng(0)).setting.options)
        self.observation_space, self.action_space = spaces.Discrete(1), spaces.Discrete(self._n_options)

    def _begin(self, is_reseeded: bool) -> None:
        self._schedule = self._task.deal(self.scheme, 1, self.trials, self._n_options, self.np_random)
        self._n_drawn = np.zeros(self._n_options, np.int64)

    def _advance(self, action: int) -> tuple[float, float, bool, bool]:
        if "action_mask" in (info := self._info()) and not info["action_mask"][action]:
            raise InvalidAction(f'{action} is not on offer. Choose among those that info["action_mask"] marks.')
        place = 0, action, self._n_drawn[action] if self._schedule.by_draw else self._n_drawn.sum()
        self._n_drawn[action] += 1
        win, loss = (float(np.nan_to_num(amounts[place])) for amounts in (self._schedule.wins, self._schedule.losses))
        return win, loss, False, bool(self._n_drawn.sum() == self.trials)

    def _observe(self) -> int:
        return 0

    def _info(self) -> Info:
        if OFFERED not in self._schedule.columns:
            return {}
        return {"action_mask": self._schedule.columns[OFFERED][0, self._n_drawn.sum() % self.trials].astype(np.int8)}
