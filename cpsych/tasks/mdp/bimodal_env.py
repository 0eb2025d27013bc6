"""The bimodal MDP as a Gymnasium environment."""

from collections.abc import Sequence

import numpy as np
from gymnasium import spaces

from cpsych.support.errors import InputError, require_count
from cpsych.tasks.mdp import bimodal
from cpsych.tasks.two_stream_env import Info, TwoStreamEnv


class BimodalEnv(TwoStreamEnv):
    """The observation is the state: 0 start, 1 left, 2 right, 3 end.

    `scenario` is the seed of a random scenario, or for each side ``(weight, mean_1, sd_1, mean_2, sd_2)``. From the
    start, even actions go left and odd ones right; all second actions are alike. ``info["action_mask"]`` marks the
    actions that the experiment's agents choose among.
    """

    def __init__(
        self,
        scenario: int | Sequence[Sequence[float]] = 1,
        as_published: bool = False,
        actions: int | None = None,
        draws: int | None = None,
    ) -> None:
        self.scenario = _read_scenario(scenario)
        self.variant = bimodal.choose_variant(as_published, actions=actions, draws=draws)
        self._n_actions = max(len(bimodal.SIDES), self.variant.actions)
        self.observation_space, self.action_space = spaces.Discrete(bimodal.END + 1), spaces.Discrete(self._n_actions)

    def _begin(self, is_reseeded: bool) -> None:
        self._state = bimodal.START

    def _advance(self, action: int) -> tuple[float, float, bool, bool]:
        side = action % len(bimodal.SIDES)
        self._state, reward, penalty = bimodal.step(
            self.scenario, self.variant.draws, self._state, side, self.np_random
        )
        return reward, penalty, self._state == bimodal.END, False

    def _observe(self) -> int:
        return self._state

    def _info(self) -> Info:
        n_legal = len(bimodal.SIDES) if self._state == bimodal.START else self.variant.actions
        return {"action_mask": (np.arange(self._n_actions) < n_legal).astype(np.int8)}


def _read_scenario(scenario: int | Sequence[Sequence[float]]) -> bimodal.Scenario:
    if isinstance(scenario, int | np.integer):
        require_count("scenario", scenario, minimum=0)
        return bimodal.random_scenario(np.random.default_rng(scenario))
    try:
        left, right = (bimodal.Mixture(*map(float, side)) for side in scenario)
    except (TypeError, ValueError):
        raise InputError("scenario must be a seed, or two rows of (weight, mean_1, sd_1, mean_2, sd_2).") from None
    for side in (left, right):
        if not (np.isfinite(side).all() and 0 <= side.weight <= 1 and min(side.sd_1, side.sd_2) >= 0):
            raise InputError(f"{side} is no mixture. Give finite numbers, a weight from 0 to 1, and no negative sd.")
    return left, right
