"""A linear agent learns Pac-Man, game after game."""

from typing import NamedTuple

import numpy as np

from cpsych.agents import linear
from cpsych.agents.compiling import inlined
from cpsych.agents.learner import NO_ACTION, Learner, act, begin_run, make_learner, updates_from
from cpsych.agents.presets import Agent, Algorithm
from cpsych.tasks.pacman.features import FEATURES, describe_options
from cpsych.tasks.pacman.maze import DISTANCE, MOVES, N_GHOSTS, NEAREST_FIRST
from cpsych.tasks.pacman.regimes import distort
from cpsych.tasks.pacman.rules import MAX_STEPS, UNFINISHED, Game, new_games, step


class Training(NamedTuple):
    """One run.

    Attributes
    ----------
    games, total, ghost_distance
        For each episode: the final position, the sum of rewards as the regime gave them, and the mean distance
        from Pac-Man to the nearest ghost.
    weights
        θ at the end, ``[table, feature]``.
    film
        The last game's positions, from its start.
    """

    games: np.recarray
    total: np.ndarray
    ghost_distance: np.ndarray
    weights: np.ndarray
    film: np.recarray


class _Buffers(NamedTuple):
    options: np.ndarray
    next_options: np.ndarray
    values: np.ndarray


def train(
    agent: Agent, factors: np.ndarray, rng: np.random.Generator, as_published: bool = False, jitter: str = "none"
) -> Training:
    """Play one episode for each row of a regime's `factors`, starting from weights of zero."""
    n_episodes = len(factors)
    weights, film = np.zeros((2, len(FEATURES))), new_games(MAX_STEPS + 1)
    run = Training(new_games(n_episodes), np.zeros(n_episodes), np.zeros(n_episodes), weights, film)
    buffers = _Buffers(*(np.empty((len(MOVES), width)) for width in (len(FEATURES), len(FEATURES), 2)))
    _play_games(make_learner(agent, linear.DISCOUNT, jitter), factors, as_published, run, buffers, rng)
    return run._replace(film=film[: run.games[-1].steps + 1].view(np.recarray))


@inlined
def _play_games(
    agent: Learner, factors: np.ndarray, as_published: bool, run: Training, buffers: _Buffers, rng: np.random.Generator
) -> None:
    learner = begin_run(agent, rng)
    options, next_options, values = buffers
    for episode in range(len(run.games)):
        game = run.games[episode]
        n_options = describe_options(game, options)
        next_choice = NO_ACTION
        while game.outcome == UNFINISHED and game.steps < MAX_STEPS:
            choice = next_choice
            if choice == NO_ACTION:
                linear.evaluate(run.weights, options, values[:n_options])
                choice = act(learner, values[:n_options], rng)
            reward, penalty = step(game, NEAREST_FIRST[game.pacman, choice], rng)
            reward, penalty = distort(reward, penalty, factors[episode], as_published)

            n_options = describe_options(game, next_options)
            ahead = values[:n_options]
            linear.evaluate(run.weights, next_options, ahead)
            # SARSA commits to its next move before it learns; the others choose with the new weights.
            if learner.algorithm == Algorithm.SARSA and n_options > 0:
                next_choice = act(learner, ahead, rng)
            linear.learn(run.weights, options[choice], updates_from(learner, reward, penalty, ahead, next_choice, rng))
            options, next_options = next_options, options

            run.total[episode] += reward + penalty
            run.ghost_distance[episode] += _ghost_distance(game)
            if episode == len(run.games) - 1:
                run.film[game.steps] = game
        run.ghost_distance[episode] /= game.steps


@inlined
def _ghost_distance(game: Game) -> int:
    nearest = DISTANCE[game.pacman, game.ghosts[0]]
    for ghost in range(1, N_GHOSTS):
        nearest = min(nearest, DISTANCE[game.pacman, game.ghosts[ghost]])
    return nearest
