"""The maze, and tables of its geometry. A square is a number: its place among the open squares in reading order."""

import numpy as np
from scipy.sparse.csgraph import shortest_path

DRAWING = (
    "####################",
    "#o.....#....#......#",
    "#.##.#.#.##.#.#.##.#",
    "#....#........#....#",
    "##.#.#.##  ##.#.#.##",
    "#..#...#G  G#...#..#",
    "#.##.#.######.#.##.#",
    "#....#...P....#....#",
    "#.##.###.##.###.##.#",
    "#.................o#",
    "####################",
)
"""``#`` wall, ``.`` dot, ``o`` power pellet, ``P`` Pac-Man, ``G`` ghost."""

MOVES = {"stop": (0, 0), "north": (-1, 0), "east": (0, 1), "south": (1, 0), "west": (0, -1)}
EMPTY, DOT, PELLET = 0, 1, 2

_GRID = np.array([list(row) for row in DRAWING])
_SYMBOLS = _GRID[_GRID != "#"]

WALLS = _GRID == "#"
AREA = _GRID.size
PLACES = np.argwhere(~WALLS)
"""Each square's row and column."""

SQUARE_AT = {(row, column): square for square, (row, column) in enumerate(PLACES.tolist())}
FOOD = np.select([_SYMBOLS == ".", _SYMBOLS == "o"], [DOT, PELLET], EMPTY).astype(np.int8)
N_DOTS = int((FOOD == DOT).sum())
PACMAN_START = int(np.flatnonzero(_SYMBOLS == "P")[0])
GHOST_STARTS = np.flatnonzero(_SYMBOLS == "G")
N_GHOSTS = len(GHOST_STARTS)

DESTINATION = np.array(
    [
        [SQUARE_AT.get((row + down, column + right), square) for down, right in MOVES.values()]
        for (row, column), square in SQUARE_AT.items()
    ]
)
"""``[square, move]``: where a move leads. A move into a wall stays put."""

DISTANCE = shortest_path(np.abs(PLACES[:, None] - PLACES).sum(axis=2) == 1).astype(np.int16, order="C")
"""``[square, square]``: the fewest steps from one to the other."""

NEAREST_FIRST = np.argsort(DISTANCE, axis=1, kind="stable").astype(np.int16)
"""``[square, rank]``: all squares by their distance. A square itself comes first, and its neighbours next."""

N_OPTIONS = (DISTANCE <= 1).sum(axis=1)
"""How many legal moves each square has, stopping included. They lead to its first entries in `NEAREST_FIRST`."""
