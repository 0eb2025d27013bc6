"""Values kept in tables, with a learning rate that falls as an action is repeated."""

from typing import NamedTuple

import numpy as np

from cpsych.agents.compiling import inlined
from cpsych.agents.learner import Learner, Update, update_stream
from cpsych.agents.presets import Algorithm
from cpsych.modelling.streams import learning_rate


class Tables(NamedTuple):
    """`values` and `visits` are ``[state, action, table]``; ``rates[n]`` is α after n earlier visits."""

    values: np.ndarray
    visits: np.ndarray
    rates: np.ndarray


def new_tables(n_states: int, n_actions: int, max_visits: int) -> Tables:
    shape = (n_states, n_actions, 2)
    return Tables(np.zeros(shape), np.zeros(shape, np.int64), learning_rate(np.arange(1.0, max_visits + 1)))


@inlined
def clear(tables: Tables) -> None:
    tables.values[:] = 0.0
    tables.visits[:] = 0


@inlined
def learn(learner: Learner, tables: Tables, state: int, action: int, updates: tuple[Update, Update]) -> None:
    """Q(s,a) ← λ Q(s,a) + α (target − Q(s,a)) in each table whose update applies."""
    for table in range(2):
        applies, memory, target = updates[table]
        if applies:
            value = tables.values[state, action, table]
            rate = tables.rates[tables.visits[state, action, table]]
            tables.values[state, action, table] = update_stream(value, memory, rate, target - value)
        # Double Q-learning counts each table's own updates; for the others a visit is a visit.
        if applies or learner.algorithm != Algorithm.DQL:
            tables.visits[state, action, table] += 1


@inlined
def copy_values(values: np.ndarray, destination: np.ndarray) -> None:
    """Copy the values of a state's first actions. Assigning to a slice might allocate, which `inlined` forbids."""
    for action in range(len(destination)):
        destination[action, 0], destination[action, 1] = values[action, 0], values[action, 1]
