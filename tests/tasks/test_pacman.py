import numpy as np
import pytest

from cpsych.agents.presets import PRESETS
from cpsych.tasks.pacman import maze, rules
from cpsych.tasks.pacman.features import describe_options
from cpsych.tasks.pacman.maze import SQUARE_AT
from cpsych.tasks.pacman.regimes import Regime, distort
from cpsych.tasks.pacman.training import train


@pytest.fixture
def game():
    return rules.new_games(1)[0]


def move(game, row, column, seed=0):
    return rules.step(game, SQUARE_AT[row, column], np.random.default_rng(seed))


def put_ghost(game, place, came_from, scared_for=0):
    game.ghosts[0], game.came_from[0], game.scared_for[0] = SQUARE_AT[place], SQUARE_AT[came_from], scared_for


def ghost_walk(game, n_steps):
    """The first ghost's squares, with Pac-Man kept out of its way."""
    rng, squares = np.random.default_rng(1), [game.ghosts[0]]
    for _ in range(n_steps):
        farthest = np.argmax(maze.DISTANCE[game.ghosts].min(axis=0))
        game.food[farthest] = maze.EMPTY
        rules.step(game, farthest, rng)
        squares.append(game.ghosts[0])
    return np.array(squares)


def test_the_maze_is_connected_and_its_distances_go_round_walls():
    assert maze.WALLS.shape == (11, 20) and maze.N_DOTS == 99
    assert maze.PLACES[maze.FOOD == maze.PELLET].tolist() == [[1, 1], [9, 18]]
    assert maze.DISTANCE.min() >= 0 and maze.DISTANCE.max() < 30
    assert maze.DISTANCE[SQUARE_AT[7, 9], SQUARE_AT[5, 9]] == 12


def test_walls_block(game):
    assert maze.PLACES[maze.DESTINATION[game.pacman]].tolist() == [[7, 9], [7, 9], [7, 10], [7, 9], [7, 8]]
    for square, destinations in enumerate(maze.DESTINATION):
        assert set(maze.NEAREST_FIRST[square, : maze.N_OPTIONS[square]]) == set(destinations)


def test_every_step_costs_one(game):
    assert move(game, 7, 9) == (0, -1)


def test_a_dot_pays_ten_once(game):
    assert [move(game, 7, 10), move(game, 7, 10)] == [(10, -1), (0, -1)]
    assert (game.dots_left, game.score, game.steps) == (98, 8, 2)


def test_the_last_dot_clears_the_maze_even_under_a_ghost(game):
    game.dots_left = 1
    put_ghost(game, (7, 10), (7, 11))
    assert move(game, 7, 10) == (510, -1)
    assert game.outcome == rules.CLEARED


def test_walking_into_a_ghost_ends_the_game_and_they_cannot_swap_places(game):
    put_ghost(game, (7, 10), (7, 11))
    assert move(game, 7, 10) == (10, -501)
    assert game.outcome == rules.CAUGHT


def test_a_ghost_that_walks_into_pacman_ends_the_game(game):
    put_ghost(game, (7, 10), (7, 11))
    assert move(game, 7, 9) == (0, -501)
    assert game.outcome == rules.CAUGHT


def test_two_ghosts_catch_only_once(game):
    game.ghosts[:] = game.pacman
    assert move(game, 7, 9) == (0, -501)


def test_a_pellet_pays_nothing_and_scares_both_ghosts_for_forty_steps(game):
    assert move(game, 1, 1) == (0, -1)
    assert (game.food[SQUARE_AT[1, 1]], game.dots_left) == (maze.EMPTY, 99)
    ghost_walk(game, 38)
    assert (game.scared_for > 0).all()
    ghost_walk(game, 1)
    assert (game.scared_for == 0).all()


def test_scared_ghosts_move_at_half_speed(game):
    game.scared_for[:] = 40
    has_moved = np.diff(ghost_walk(game, 50)) != 0
    assert has_moved.tolist() == [True, False] * 20 + [True] * 10


def test_an_eaten_ghost_pays_200_and_returns_to_the_box_unscared(game):
    game.scared_for[:] = 10
    put_ghost(game, (7, 10), (7, 11), scared_for=10)
    assert move(game, 7, 9) == (200, -1)
    assert (game.ghosts[0], game.outcome) == (SQUARE_AT[5, 8], rules.UNFINISHED)
    assert game.scared_for.tolist() == [0, 9]


def test_ghosts_turn_back_only_in_dead_ends_and_reach_everywhere(game):
    squares = ghost_walk(game, 5_000)
    assert (maze.DISTANCE[squares[:-1], squares[1:]] == 1).all()
    assert set(squares[1:-1][squares[:-2] == squares[2:]]) == {SQUARE_AT[5, 8], SQUARE_AT[5, 11]}
    assert len(set(squares)) == len(maze.PLACES)


def test_a_ghost_picks_evenly_among_the_ways_ahead():
    games = rules.new_games(600)
    for seed, game in enumerate(games):
        put_ghost(game, (3, 4), (3, 3))
        move(game, 7, 9, seed)
    squares, counts = np.unique(games["ghosts"][:, 0], return_counts=True)
    assert maze.PLACES[squares].tolist() == [[2, 4], [4, 4]]
    assert counts[0] == pytest.approx(300, abs=45)


def test_features_describe_the_square_moved_to(game):
    put_ghost(game, (7, 11), (7, 12))
    game.ghosts[1], game.scared_for[1] = SQUARE_AT[7, 7], 5
    features = np.empty((5, 6))
    assert describe_options(game, features) == 3
    stay, west, east = [1, 0, 0, 0, 1 / 220, 2 / 220], [1, 0, 1, 1, 0, 1 / 220], [1, 1, 0, 1, 0, 3 / 220]
    np.testing.assert_allclose(10 * features[:3], [stay, west, east])
    game.outcome = rules.CAUGHT
    assert describe_options(game, features) == 0


@pytest.mark.parametrize(("name", "factor"), [("mute", 0), ("scale", 100), ("flip", -1)])
@pytest.mark.parametrize("batch", [1, 10])
def test_each_stream_is_affected_independently_in_half_the_batches(name, factor, batch):
    factors = Regime(name, batch).draw_factors(4_000 * batch, np.random.default_rng(1)).reshape(-1, batch, 2)
    assert (factors == factors[:, :1]).all()
    pairs, counts = np.unique(factors[:, 0], axis=0, return_counts=True)
    assert set(pairs.ravel()) == {1, factor}
    assert counts == pytest.approx([1_000] * 4, abs=110)


@pytest.mark.parametrize(
    ("factors", "in_the_text", "in_the_code"),
    [((-1, 1), (0, -11), (-10, -1)), ((1, -1), (11, 0), (10, 1)), ((-1, -1), (1, -10), (-10, 1))],
)
def test_a_flipped_reward_changes_stream_in_the_text_but_not_in_the_code(factors, in_the_text, in_the_code):
    assert distort(10.0, -1.0, np.array(factors, float), False) == in_the_text
    assert distort(10.0, -1.0, np.array(factors, float), True) == in_the_code


@pytest.mark.parametrize(("name", "low", "high"), [("QL", 0.5, 1), ("SQL", 0.5, 1), ("random", 0, 0)])
def test_trained_agents_clear_the_maze_in_most_games_and_a_random_one_never(name, low, high):
    games = train(PRESETS[name], np.ones((400, 2)), np.random.default_rng(1)).games
    assert low <= (games["outcome"][200:] == rules.CLEARED).mean() <= high


def test_a_game_is_cut_off_for_an_agent_that_hides():
    games = train(PRESETS["NQL"], np.ones((300, 2)), np.random.default_rng(1)).games
    assert games["steps"].max() == rules.MAX_STEPS
    assert (games["steps"][games["outcome"] == rules.UNFINISHED] == rules.MAX_STEPS).all()


def test_the_regime_changes_the_total_but_not_the_games_own_score():
    run = train(PRESETS["SQL"], np.tile([0.0, 100.0], (20, 1)), np.random.default_rng(1))
    games = run.games
    assert (run.total == -100 * (games["steps"] + 500 * (games["outcome"] == rules.CAUGHT))).all()
    assert (run.weights[0] == 0).all()
    assert run.film["steps"].tolist() == list(range(games[-1].steps + 1))
    assert run.film[-1].score == games[-1].score > run.total[-1]
