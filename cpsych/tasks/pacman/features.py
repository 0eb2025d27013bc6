"""What a linear agent sees: six features of each square that Pac-Man could move to."""

import numpy as np

from cpsych.agents.compiling import inlined
from cpsych.tasks.pacman.maze import AREA, DISTANCE, DOT, N_GHOSTS, N_OPTIONS, NEAREST_FIRST
from cpsych.tasks.pacman.rules import UNFINISHED, Game

FEATURES = ("constant", "ghosts_near", "scared_ghosts_near", "dot", "dot_distance", "scared_ghost_distance")
_SCALE = 0.1


@inlined
def describe_options(game: Game, features: np.ndarray) -> int:
    """Fill a row of `features` for each legal move, and return how many there are: none, once the game has ended."""
    n_options = N_OPTIONS[game.pacman] if game.outcome == UNFINISHED else 0
    for option in range(n_options):
        describe_square(game, NEAREST_FIRST[game.pacman, option], features[option])
    return n_options


@inlined
def describe_square(game: Game, square: int, features: np.ndarray) -> None:
    """Fill in the `features` of a square. The distance to something that is not in the maze counts as 0."""
    ghosts_near = scared_near = 0
    scared_distance = AREA
    for ghost in range(N_GHOSTS):
        distance = DISTANCE[square, game.ghosts[ghost]]
        if game.scared_for[ghost] > 0:
            scared_near += distance <= 1
            scared_distance = min(scared_distance, distance)
        else:
            ghosts_near += distance <= 1
    features[0] = _SCALE
    features[1] = _SCALE * ghosts_near
    features[2] = _SCALE * scared_near
    features[3] = _SCALE * (game.food[square] == DOT)
    features[4] = _SCALE / AREA * _dot_distance(game, square)
    features[5] = _SCALE / AREA * scared_distance if scared_distance < AREA else 0.0


@inlined
def _dot_distance(game: Game, square: int) -> int:
    for other in NEAREST_FIRST[square]:
        if game.food[other] == DOT:
            return DISTANCE[square, other]
    return 0
