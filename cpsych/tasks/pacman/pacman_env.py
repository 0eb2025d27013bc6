"""Pac-Man as a Gymnasium environment."""

import numpy as np
from gymnasium import spaces

from cpsych.tasks.pacman import features, maze, regimes, rules
from cpsych.tasks.two_stream_env import Info, TwoStreamEnv


class PacmanEnv(TwoStreamEnv):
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
