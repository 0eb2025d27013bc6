"""Tabular agents in a task of one state, where each trial is an episode of one choice."""

from typing import NamedTuple

import numpy as np

from cpsych.agents import tabular
from cpsych.agents.compiling import inlined
from cpsych.agents.learner import NO_ACTION, Learner, act, begin_run, lessons, make_learner
from cpsych.agents.presets import Agent
from cpsych.cohort import MISSED
from cpsych.schedule import Schedule


class Play(NamedTuple):
    """`choice`, `win` and `loss` are ``[run, trial]``; `values` is ``[run, trial, option, table]``, after learning."""

    choice: np.ndarray
    win: np.ndarray
    loss: np.ndarray
    values: np.ndarray


class _Schedule(NamedTuple):
    """A `Schedule` as compiled code sees it. `worse_outcome` is NaN if there is none."""

    wins: np.ndarray
    losses: np.ndarray
    by_draw: bool
    restarts: np.ndarray
    available: np.ndarray
    is_restricted: bool
    worse_outcome: float


class _Scratch(NamedTuple):
    """Room for each option's count of draws, and for the numbers and values of those that are available."""

    n_drawn: np.ndarray
    options: np.ndarray
    values: np.ndarray


def play(agent: Agent, schedule: Schedule, rng: np.random.Generator, jitter: str = "update") -> Play:
    """One run for each player of the schedule."""
    n_runs, n_options, n_trials = schedule.wins.shape
    shape, worse = (n_runs, n_trials), schedule.setting.worse_outcome
    record = Play(np.empty(shape, np.int8), np.empty(shape), np.empty(shape), np.empty((*shape, n_options, 2)))
    learner, tables = make_learner(agent, tabular.DISCOUNT, jitter), tabular.new_tables(1, n_options, n_trials)
    wins, losses = (np.ascontiguousarray(amounts, float) for amounts in (schedule.wins, schedule.losses))
    restarts, available = np.ascontiguousarray(schedule.restarts), np.ascontiguousarray(schedule.available)
    plain = _Schedule(
        wins, losses, schedule.by_draw, restarts, available, not available.all(), np.nan if worse is None else worse
    )
    scratch = _Scratch(np.zeros(n_options, np.int64), np.zeros(n_options, np.int64), np.zeros((n_options, 2)))
    _play_runs(learner, tables, plain, scratch, record, rng)
    return record


@inlined
def _act_among(
    learner: Learner, values: np.ndarray, available: np.ndarray, scratch: _Scratch, rng: np.random.Generator
) -> int:
    count = 0
    for option in range(len(available)):
        if available[option]:
            scratch.options[count] = option
            scratch.values[count, 0], scratch.values[count, 1] = values[option, 0], values[option, 1]
            count += 1
    return scratch.options[act(learner, scratch.values[:count], rng)] if count else MISSED


@inlined
def _play_runs(
    agent: Learner,
    tables: tabular.Tables,
    schedule: _Schedule,
    scratch: _Scratch,
    record: Play,
    rng: np.random.Generator,
) -> None:
    n_runs, n_trials = record.choice.shape
    values = tables.values[0]
    nothing_ahead = values[:0]
    for run in range(n_runs):
        learner = begin_run(agent, rng)
        for trial in range(n_trials):
            if trial == 0 or schedule.restarts[run, trial]:
                tabular.clear(tables)
                scratch.n_drawn[:] = 0
            if schedule.is_restricted:
                option = _act_among(learner, values, schedule.available[run, trial], scratch, rng)
            else:
                option = act(learner, values, rng)
            win = loss = np.nan
            if option != MISSED:
                step = scratch.n_drawn[option] if schedule.by_draw else trial
                win, loss = schedule.wins[run, option, step], schedule.losses[run, option, step]
            if not np.isnan(win):
                scratch.n_drawn[option] += 1
                reward, penalty = (0.0, -1.0) if win == schedule.worse_outcome else (win, loss)
                taught = lessons(learner, reward, penalty, nothing_ahead, NO_ACTION, rng)
                tabular.learn(learner, tables, 0, option, taught)
            record.choice[run, trial], record.win[run, trial], record.loss[run, trial] = option, win, loss
            tabular.copy_values(values, record.values[run, trial])
