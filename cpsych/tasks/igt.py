"""The Iowa Gambling Task: one state, four decks, and episodes of one draw."""

from typing import NamedTuple

import numpy as np

from cpsych.agents import tabular
from cpsych.agents.compiling import inlined
from cpsych.agents.learner import NO_ACTION, Learner, act, begin_run, lessons, make_learner
from cpsych.agents.presets import Agent
from cpsych.tasks.schemes import Cards


class Play(NamedTuple):
    """`choice`, `win` and `loss` are ``[run, trial]``; `values` is ``[run, trial, deck, table]``, after learning."""

    choice: np.ndarray
    win: np.ndarray
    loss: np.ndarray
    values: np.ndarray


def play(agent: Agent, cards: Cards, rng: np.random.Generator, jitter: str = "update") -> Play:
    """One run for each player's `cards`, of as many trials as a deck has cards."""
    n_runs, n_decks, n_trials = cards[0].shape
    shape = (n_runs, n_trials)
    record = Play(np.empty(shape, np.int8), np.empty(shape), np.empty(shape), np.empty((*shape, n_decks, 2)))
    learner, tables = make_learner(agent, tabular.DISCOUNT, jitter), tabular.new_tables(1, n_decks, n_trials)
    wins, losses = (np.ascontiguousarray(amounts, float) for amounts in cards)
    _play_runs(learner, tables, wins, losses, np.zeros((n_runs, n_decks), np.int64), record, rng)
    return record


@inlined
def draw(wins: np.ndarray, losses: np.ndarray, n_drawn: np.ndarray, deck: int) -> tuple[float, float]:
    """Turn over the top card of one player's `deck`, and count it in `n_drawn`."""
    card = n_drawn[deck]
    n_drawn[deck] += 1
    return wins[deck, card], losses[deck, card]


@inlined
def _play_runs(
    agent: Learner,
    tables: tabular.Tables,
    wins: np.ndarray,
    losses: np.ndarray,
    n_drawn: np.ndarray,
    record: Play,
    rng: np.random.Generator,
) -> None:
    n_runs, n_trials = record.choice.shape
    values = tables.values[0]
    nothing_ahead = values[:0]
    for run in range(n_runs):
        learner = begin_run(agent, rng)
        tabular.clear(tables)
        for trial in range(n_trials):
            deck = act(learner, values, rng)
            win, loss = draw(wins[run], losses[run], n_drawn[run], deck)
            tabular.learn(learner, tables, 0, deck, lessons(learner, win, loss, nothing_ahead, NO_ACTION, rng))
            record.choice[run, trial], record.win[run, trial], record.loss[run, trial] = deck, win, loss
            tabular.copy_values(values, record.values[run, trial])
