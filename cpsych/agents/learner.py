"""How every agent chooses, and what it learns from a step, whether its values come from tables or from weights.

An agent has two tables, so a state's values are ``[action, table]``. The two-stream algorithms keep Q⁺ and Q⁻ in them,
double Q-learning its two estimates, and QL and SARSA leave the second at zero.
"""

from typing import NamedTuple

import numpy as np

from cpsych.agents.compiling import inlined
from cpsych.agents.presets import NO_JITTER, Agent, Algorithm, Traits
from cpsych.modelling import streams
from cpsych.support.errors import unknown

JITTER_MODES = ("update", "run", "none")
NO_ACTION = -1

update_stream = inlined(streams.update_stream)
_TIE_TOLERANCE = streams.TIE_TOLERANCE


class Learner(NamedTuple):
    """An agent as compiled code sees it, with the settings of the task that it plays."""

    algorithm: Algorithm
    traits: Traits
    update_jitter: Traits
    run_jitter: Traits
    epsilon: float
    discount: float
    skips_idle_stream: bool


class Update(NamedTuple):
    """What a step does to one table: whether it learns at all, its λ, and the value to move towards."""

    applies: bool
    memory: float
    target: float


def make_learner(agent: Agent, discount: float, jitter: str = "update", skips_idle_stream: bool = False) -> Learner:
    """`jitter` says when the traits are drawn afresh: at every ``update``, once a ``run``, or ``none``.

    With `skips_idle_stream`, Split-QL leaves a stream as it is when only the other one was rewarded.
    """
    if jitter not in JITTER_MODES:
        raise unknown("--jitter", jitter, JITTER_MODES)
    return Learner(
        algorithm=agent.algorithm,
        traits=Traits(*map(float, agent.traits)),  # one type for all agents, so one compilation
        update_jitter=agent.jitter if jitter == "update" else NO_JITTER,
        run_jitter=agent.jitter if jitter == "run" else NO_JITTER,
        epsilon=agent.epsilon,
        discount=discount,
        skips_idle_stream=skips_idle_stream and agent.algorithm in (Algorithm.SQL, Algorithm.SQL2),
    )


@inlined
def begin_run(learner: Learner, rng: np.random.Generator) -> Learner:
    """The learner with the traits that it keeps for one run."""
    algorithm, traits, update_jitter, run_jitter, epsilon, discount, skips_idle_stream = learner
    traits = _draw_traits(traits, run_jitter, rng)
    return Learner(algorithm, traits, update_jitter, run_jitter, epsilon, discount, skips_idle_stream)


@inlined
def act(learner: Learner, values: np.ndarray, rng: np.random.Generator) -> int:
    """Choose ε-greedily on the sum of the tables, which SQL2 weights by w⁺ and w⁻."""
    weights = (1.0, 1.0)
    if learner.algorithm == Algorithm.SQL2:
        traits = _draw_traits(learner.traits, learner.update_jitter, rng)
        weights = (traits.w_pos, traits.w_neg)
    return epsilon_greedy(values, weights, learner.epsilon, rng.random())


@inlined
def epsilon_greedy(values: np.ndarray, weights: tuple[float, float], epsilon: float, uniform: float) -> int:
    """The action that a `uniform` number from [0, 1) selects. Tied actions share the greedy choice equally."""
    n_actions = len(values)
    if uniform < epsilon:
        return min(int(uniform / epsilon * n_actions), n_actions - 1)
    greedy, best, runner_up = 0, _worth(values, 0, weights), -np.inf
    for action in range(1, n_actions):
        worth = _worth(values, action, weights)
        if worth > best:
            greedy, best, runner_up = action, worth, best
        elif worth > runner_up:
            runner_up = worth
    threshold = best - _TIE_TOLERANCE
    if runner_up < threshold:
        return greedy
    return _break_tie(values, weights, threshold, (uniform - epsilon) / (1 - epsilon))


@inlined
def _break_tie(values: np.ndarray, weights: tuple[float, float], threshold: float, uniform: float) -> int:
    n_tied = 0
    for action in range(len(values)):
        n_tied += _worth(values, action, weights) >= threshold
    to_pass = min(int(uniform * n_tied), n_tied - 1)
    for action in range(len(values)):
        if _worth(values, action, weights) >= threshold:
            if to_pass == 0:
                return action
            to_pass -= 1
    return 0  # the values have overflowed to NaN, which the experiments report


@inlined
def updates_from(
    learner: Learner, reward: float, penalty: float, ahead: np.ndarray, next_action: int, rng: np.random.Generator
) -> tuple[Update, Update]:
    """Each table's update from a step.

    `ahead` holds the values of the state reached, and is empty if the episode has ended. Only SARSA reads
    `next_action`, the action that will be taken there.
    """
    algorithm, discount = learner.algorithm, learner.discount
    if algorithm == Algorithm.DQL:
        first_learns = rng.random() < 0.5
        future = 0.0
        if len(ahead):  # one table picks the action, and the other says what it is worth
            greedy = epsilon_greedy(ahead, (1.0, 0.0) if first_learns else (0.0, 1.0), 0.0, rng.random())
            future = ahead[greedy, 1 if first_learns else 0]
        target = reward + penalty + discount * future
        return Update(first_learns, 1.0, target), Update(not first_learns, 1.0, target)

    future_pos, future_neg = _future_values(algorithm, ahead, next_action, rng)
    if algorithm == Algorithm.QL or algorithm == Algorithm.SARSA:
        return Update(True, 1.0, reward + penalty + discount * future_pos), Update(False, 1.0, 0.0)

    lambda_pos, w_pos, lambda_neg, w_neg = _draw_traits(learner.traits, learner.update_jitter, rng)
    if algorithm == Algorithm.SQL2:
        w_pos = w_neg = 1.0
    skips_pos = learner.skips_idle_stream and reward == 0 and penalty != 0
    skips_neg = learner.skips_idle_stream and penalty == 0 and reward != 0
    return (
        Update(not skips_pos, lambda_pos, w_pos * reward + discount * future_pos),
        Update(not skips_neg, lambda_neg, w_neg * penalty + discount * future_neg),
    )


@inlined
def _future_values(
    algorithm: Algorithm, ahead: np.ndarray, next_action: int, rng: np.random.Generator
) -> tuple[float, float]:
    if len(ahead) == 0:
        return 0.0, 0.0
    if algorithm == Algorithm.SARSA:
        return ahead[next_action, 0], ahead[next_action, 1]
    if algorithm == Algorithm.MP:
        greedy = epsilon_greedy(ahead, (1.0, 1.0), 0.0, rng.random())
        return ahead[greedy, 0], ahead[greedy, 1]
    best_pos = best_neg = -np.inf
    for action in range(len(ahead)):
        best_pos, best_neg = max(best_pos, ahead[action, 0]), max(best_neg, ahead[action, 1])
    return best_pos, best_neg


@inlined
def _worth(values: np.ndarray, action: int, weights: tuple[float, float]) -> float:
    return weights[0] * values[action, 0] + weights[1] * values[action, 1]


@inlined
def _draw_traits(mean: Traits, spread: Traits, rng: np.random.Generator) -> Traits:
    if max(spread) == 0:
        return mean
    return Traits(
        mean.lambda_pos + spread.lambda_pos * rng.standard_normal(),
        mean.w_pos + spread.w_pos * rng.standard_normal(),
        mean.lambda_neg + spread.lambda_neg * rng.standard_normal(),
        mean.w_neg + spread.w_neg * rng.standard_normal(),
    )
