"""The bimodal MDP: go left or right for nothing, then end the episode with a reward from that side's two normals."""

from typing import Any, NamedTuple

import numpy as np

from cpsych.agents import tabular
from cpsych.agents.compiling import inlined
from cpsych.agents.learner import NO_ACTION, Learner, act, begin_run, make_learner, updates_from
from cpsych.agents.presets import Agent
from cpsych.modelling.streams import DISCOUNT
from cpsych.support.errors import require_count

SIDES = ("left", "right")
START, END = 0, 3
"""States 1 and 2 lie to the left and to the right."""

MAX_ACTIONS = MAX_DRAWS = 1_000


class Mixture(NamedTuple):
    """Two normal distributions, of which the first is drawn with probability `weight`."""

    weight: float
    mean_1: float
    sd_1: float
    mean_2: float
    sd_2: float

    @property
    def mean(self) -> float:
        return self.weight * self.mean_1 + (1 - self.weight) * self.mean_2


Scenario = tuple[Mixture, Mixture]
"""The rewards on the left and on the right. Right has the higher mean."""


class Variant(NamedTuple):
    """The three points on which the paper's text and its code differ."""

    actions: int
    draws: int
    skip_idle_stream: bool


AS_PRINTED = Variant(actions=1, draws=50, skip_idle_stream=False)
AS_PUBLISHED = Variant(actions=20, draws=1, skip_idle_stream=True)


class Play(NamedTuple):
    """`side`, `reward` and `penalty` are ``[run, episode]``; `values` is ``[run, episode, side, table]``."""

    side: np.ndarray
    reward: np.ndarray
    penalty: np.ndarray
    values: np.ndarray


def choose_variant(as_published: bool = False, **overrides: Any) -> Variant:
    """The text's variant or the code's, with any of its fields overridden by a value that is not None."""
    given = {name: value for name, value in overrides.items() if value is not None}
    actions, draws, skip_idle_stream = (AS_PUBLISHED if as_published else AS_PRINTED)._replace(**given)
    require_count("--actions", actions, maximum=MAX_ACTIONS)
    require_count("--draws", draws, maximum=MAX_DRAWS)
    return Variant(int(actions), int(draws), bool(skip_idle_stream))


def random_scenario(rng: np.random.Generator) -> Scenario:
    """Whole means from −100 to 100, whole standard deviations from 0 to 20, and uniform weights."""

    def normal() -> tuple[float, float]:
        return float(rng.integers(-100, 101)), float(rng.integers(0, 21))

    worse, better = sorted((Mixture(rng.random(), *normal(), *normal()) for _ in SIDES), key=lambda side: side.mean)
    return worse, better


def play(
    agent: Agent,
    scenario: Scenario,
    variant: Variant,
    shape: tuple[int, int],
    rng: np.random.Generator,
    jitter: str = "update",
) -> Play:
    """Play `shape`, a number of runs by a number of episodes."""
    record = Play(np.empty(shape, np.int8), np.empty(shape), np.empty(shape), np.empty((*shape, len(SIDES), 2)))
    learner = make_learner(agent, DISCOUNT, jitter, variant.skip_idle_stream)
    tables = tabular.new_tables(END, max(len(SIDES), variant.actions), max_visits=shape[1])
    _play_runs(learner, tables, scenario, variant, record, rng)
    return record


@inlined
def step(scenario: Scenario, draws: int, state: int, action: int, rng: np.random.Generator) -> tuple[int, float, float]:
    """The next state, r⁺ and r⁻. Each of the `draws` counts for 1/`draws` in the stream of its sign."""
    if state == START:
        return 1 + action, 0.0, 0.0
    weight, mean_1, sd_1, mean_2, sd_2 = scenario[state - 1]
    reward = penalty = 0.0
    for _ in range(draws):
        mean, sd = (mean_1, sd_1) if rng.random() < weight else (mean_2, sd_2)
        amount = mean + sd * rng.standard_normal()
        reward += max(amount, 0.0)
        penalty += min(amount, 0.0)
    return END, reward / draws, penalty / draws


@inlined
def _play_runs(
    agent: Learner, tables: tabular.Tables, scenario: Scenario, variant: Variant, record: Play, rng: np.random.Generator
) -> None:
    n_runs, n_episodes = record.side.shape
    start_values = tables.values[START][: len(SIDES)]
    nothing_ahead = start_values[:0]
    for run in range(n_runs):
        learner = begin_run(agent, rng)
        tabular.clear(tables)
        for episode in range(n_episodes):
            side = act(learner, start_values, rng)
            state, reward, penalty = step(scenario, variant.draws, START, side, rng)
            ahead = tables.values[state][: variant.actions]
            action = act(learner, ahead, rng)
            tabular.learn(learner, tables, START, side, updates_from(learner, reward, penalty, ahead, action, rng))

            _, reward, penalty = step(scenario, variant.draws, state, action, rng)
            updates = updates_from(learner, reward, penalty, nothing_ahead, NO_ACTION, rng)
            tabular.learn(learner, tables, state, action, updates)

            record.side[run, episode], record.reward[run, episode], record.penalty[run, episode] = side, reward, penalty
            tabular.copy_values(start_values, record.values[run, episode])
