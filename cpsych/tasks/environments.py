"""The three tasks as Gymnasium environments, over the rules that the experiments run.

A step's reward is r⁺ + r⁻, and its ``info`` has the two streams as ``reward_pos`` and ``reward_neg``.
"""

import inspect
from collections.abc import Sequence
from typing import Any

import gymnasium
import numpy as np
from gymnasium import spaces
from gymnasium.envs.registration import EnvSpec
from gymnasium.error import InvalidAction, ResetNeeded

from cpsych.errors import InputError, require_count, unknown
from cpsych.tasks import igt, mdp
from cpsych.tasks.pacman import features, maze, regimes, rules
from cpsych.tasks.schemes import get_scheme
from cpsych.trials.cohort import DECKS

Info = dict[str, Any]
Step = tuple[Any, float, bool, bool, Info]


class _TwoStreamEnv(gymnasium.Env):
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


class IowaGamblingEnv(_TwoStreamEnv):
    """An episode is a session of `trials` draws. The actions are decks A to D, and the observation is always 0."""

    def __init__(self, scheme: int | str = 1, trials: int = 100) -> None:
        require_count("trials", trials, maximum=100_000)
        self.scheme, self.trials = get_scheme(scheme), trials
        self.observation_space, self.action_space = spaces.Discrete(1), spaces.Discrete(len(DECKS))

    def _begin(self, is_reseeded: bool) -> None:
        (self._wins,), (self._losses,) = self.scheme.deal(1, self.trials, self.np_random)
        self._n_drawn = np.zeros(len(DECKS), np.int64)

    def _advance(self, action: int) -> tuple[float, float, bool, bool]:
        win, loss = igt.draw(self._wins, self._losses, self._n_drawn, action)
        return win, loss, False, bool(self._n_drawn.sum() == self.trials)

    def _observe(self) -> int:
        return 0


class BimodalEnv(_TwoStreamEnv):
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
        self.variant = mdp.choose_variant(as_published, actions=actions, draws=draws)
        self._n_actions = max(len(mdp.SIDES), self.variant.actions)
        self.observation_space, self.action_space = spaces.Discrete(mdp.END + 1), spaces.Discrete(self._n_actions)

    def _begin(self, is_reseeded: bool) -> None:
        self._state = mdp.START

    def _advance(self, action: int) -> tuple[float, float, bool, bool]:
        side = action % len(mdp.SIDES)
        self._state, reward, penalty = mdp.step(self.scenario, self.variant.draws, self._state, side, self.np_random)
        return reward, penalty, self._state == mdp.END, False

    def _observe(self) -> int:
        return self._state

    def _info(self) -> Info:
        n_legal = len(mdp.SIDES) if self._state == mdp.START else self.variant.actions
        return {"action_mask": (np.arange(self._n_actions) < n_legal).astype(np.int8)}


class PacmanEnv(_TwoStreamEnv):
    """The actions are stop, north, east, south and west; a move into a wall stays put.

    The observation is ``[layer, row, column]``: walls, dots, pellets, Pac-Man, and the numbers of unscared and of
    scared ghosts. ``info`` has the legal moves as ``action_mask``, and the linear agents' ``features`` of each move.
    A reset with a seed starts a new batch.
    """

    def __init__(self, regime: str = "stationary", batch: int = 10, as_published: bool = False) -> None:
        self.regime = regimes.Regime(regime, batch, as_published)
        self.observation_space = spaces.Box(0, maze.N_GHOSTS, (6, *maze.WALLS.shape), np.int8)
        self.action_space = spaces.Discrete(len(maze.MOVES))
        self._left_in_batch = 0

    def _begin(self, is_reseeded: bool) -> None:
        if is_reseeded or self._left_in_batch == 0:
            (self._factors,), self._left_in_batch = self.regime.draw_factors(1, self.np_random), self.regime.batch
        self._left_in_batch -= 1
        self._game = rules.new_games(1)[0]

    def _advance(self, action: int) -> tuple[float, float, bool, bool]:
        game = self._game
        earned = rules.step(game, maze.DESTINATION[game.pacman, action], self.np_random)
        reward, penalty = regimes.distort(*earned, self._factors, self.regime.as_published)
        has_ended = bool(game.outcome != rules.UNFINISHED)
        return reward, penalty, has_ended, bool(game.steps >= rules.MAX_STEPS) and not has_ended

    def _observe(self) -> np.ndarray:
        game, is_scared = self._game, self._game.scared_for > 0
        actors = ([game.pacman], game.ghosts[~is_scared], game.ghosts[is_scared])
        layers = [game.food == maze.DOT, game.food == maze.PELLET]
        layers += [np.bincount(squares, minlength=len(game.food)) for squares in actors]
        grid = np.zeros((1 + len(layers), *maze.WALLS.shape), np.int8)
        grid[0], grid[1:, ~maze.WALLS] = maze.WALLS, layers
        return grid

    def _info(self) -> Info:
        destinations = maze.DESTINATION[self._game.pacman]
        described = np.empty((len(destinations), len(features.FEATURES)))
        for square, row in zip(destinations, described, strict=True):
            features.describe_square(self._game, square, row)
        is_legal = (destinations != self._game.pacman) | [move == "stop" for move in maze.MOVES]
        outcome = rules.OUTCOMES[self._game.outcome]
        return {"action_mask": is_legal.astype(np.int8), "features": described, "outcome": outcome}


_ENVIRONMENTS: dict[str, Any] = {"igt": IowaGamblingEnv, "mdp": BimodalEnv, "pacman": PacmanEnv}


def environment(task: str, **options: Any) -> gymnasium.Env:
    """One of the tasks as a Gymnasium environment, with both streams of reward in ``info``.

    Parameters
    ----------
    task
        ``igt``, ``mdp`` or ``pacman``.
    **options
        For ``igt``: ``scheme, trials``. For ``mdp``: ``scenario, as_published, actions, draws``. For ``pacman``:
        ``regime, batch, as_published``.
    """
    if task not in _ENVIRONMENTS:
        raise unknown("task", task, _ENVIRONMENTS)
    known_options = inspect.signature(_ENVIRONMENTS[task]).parameters
    if unexpected := [name for name in options if name not in known_options]:
        raise unknown(f"option of {task}:", unexpected[0], known_options)
    return gymnasium.make(EnvSpec(f"cpsych/{task}-v0", entry_point=_ENVIRONMENTS[task]), **options).unwrapped


def _read_scenario(scenario: int | Sequence[Sequence[float]]) -> mdp.Scenario:
    if isinstance(scenario, int | np.integer):
        require_count("scenario", scenario, minimum=0)
        return mdp.random_scenario(np.random.default_rng(scenario))
    try:
        left, right = (mdp.Mixture(*map(float, side)) for side in scenario)
    except (TypeError, ValueError):
        raise InputError("scenario must be a seed, or two rows of (weight, mean_1, sd_1, mean_2, sd_2).") from None
    for side in (left, right):
        if not (np.isfinite(side).all() and 0 <= side.weight <= 1 and min(side.sd_1, side.sd_2) >= 0):
            raise InputError(f"{side} is no mixture. Give finite numbers, a weight from 0 to 1, and no negative sd.")
    return left, right
