"""The rules of one game. Pac-Man moves first, then each ghost; whoever arrives on the other's square meets them."""

import numpy as np

from cpsych.agents.compiling import inlined
from cpsych.tasks.pacman.maze import (
    DOT,
    EMPTY,
    FOOD,
    GHOST_STARTS,
    N_DOTS,
    N_GHOSTS,
    N_OPTIONS,
    NEAREST_FIRST,
    PACMAN_START,
    PELLET,
)

DOT_REWARD, GHOST_REWARD, CLEARING_REWARD = 10.0, 200.0, 500.0
STEP_PENALTY, CAUGHT_PENALTY = -1.0, -500.0
SCARED_STEPS = 40
MAX_STEPS = 1_000
"""A game is cut off here, since an agent could hide for ever."""

OUTCOMES = ("unfinished", "cleared", "caught")
UNFINISHED, CLEARED, CAUGHT = range(len(OUTCOMES))

GAME = np.dtype(
    [
        ("pacman", np.int64),
        ("ghosts", np.int64, N_GHOSTS),
        ("came_from", np.int64, N_GHOSTS),
        ("scared_for", np.int64, N_GHOSTS),
        ("dots_left", np.int64),
        ("steps", np.int64),
        ("score", np.float64),
        ("outcome", np.int64),
        ("food", np.int8, len(FOOD)),
    ],
    align=True,
)
Game = np.record
"""A record of type `GAME`: all that can change, in a form that compiled code can change in place."""


def new_games(count: int) -> np.recarray:
    """Games in their starting position."""
    games = np.zeros(count, GAME).view(np.recarray)
    games["pacman"], games["food"], games["dots_left"] = PACMAN_START, FOOD, N_DOTS
    games["ghosts"] = games["came_from"] = GHOST_STARTS
    return games


@inlined
def step(game: Game, destination: int, rng: np.random.Generator) -> tuple[float, float]:
    """Move Pac-Man to `destination`, his own square or a neighbour, let the ghosts answer, and return r⁺ and r⁻."""
    game.pacman = destination
    reward = _eat(game)
    for ghost in range(N_GHOSTS):
        reward += _meet(game, ghost)
    for ghost in range(N_GHOSTS):
        if game.outcome == UNFINISHED:
            _move_ghost(game, ghost, rng)
            reward += _meet(game, ghost)
            game.scared_for[ghost] = max(game.scared_for[ghost] - 1, 0)
    penalty = STEP_PENALTY + (CAUGHT_PENALTY if game.outcome == CAUGHT else 0.0)
    game.steps += 1
    game.score += reward + penalty
    return reward, penalty


@inlined
def _eat(game: Game) -> float:
    food = game.food[game.pacman]
    game.food[game.pacman] = EMPTY
    if food == PELLET:
        game.scared_for[:] = SCARED_STEPS
    if food != DOT:
        return 0.0
    game.dots_left -= 1
    if game.dots_left > 0:
        return DOT_REWARD
    game.outcome = CLEARED
    return DOT_REWARD + CLEARING_REWARD


@inlined
def _meet(game: Game, ghost: int) -> float:
    if game.ghosts[ghost] != game.pacman:
        return 0.0
    if game.scared_for[ghost] > 0:
        game.ghosts[ghost] = game.came_from[ghost] = GHOST_STARTS[ghost]
        game.scared_for[ghost] = 0
        return GHOST_REWARD
    if game.outcome == UNFINISHED:
        game.outcome = CAUGHT
    return 0.0


@inlined
def _move_ghost(game: Game, ghost: int, rng: np.random.Generator) -> None:
    """A ghost takes a random way, and turns back only in a dead end. Scared, it moves on every second step."""
    if game.scared_for[ghost] % 2 == 1:
        return
    square = game.ghosts[ghost]
    exits = NEAREST_FIRST[square][1 : N_OPTIONS[square]]
    way = exits[int(rng.random() * len(exits))]
    while way == game.came_from[ghost] and len(exits) > 1:
        way = exits[int(rng.random() * len(exits))]
    game.came_from[ghost], game.ghosts[ghost] = square, way
