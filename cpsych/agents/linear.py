"""Values that are linear in features: Q(s,a) = θ·ψ(s,a), with `weights` θ laid out ``[table, feature]``."""

import numpy as np

from cpsych.agents.compiling import inlined
from cpsych.agents.learner import Update, update_stream

DISCOUNT = 0.8
LEARNING_RATE = 0.2


@inlined
def evaluate(weights: np.ndarray, features: np.ndarray, values: np.ndarray) -> None:
    """Fill in `values` ``[action, table]`` from the first rows of `features` ``[action, feature]``."""
    for action in range(len(values)):
        for table in range(2):
            values[action, table] = _dot(weights[table], features[action])


@inlined
def learn(weights: np.ndarray, features: np.ndarray, updates: tuple[Update, Update]) -> None:
    """θ ← λ θ + α δ ψ, where ψ are the `features` of the action taken and δ = target − θ·ψ."""
    for table in range(2):
        applies, memory, target = updates[table]
        if applies:
            theta = weights[table]
            error = target - _dot(theta, features)
            for feature in range(len(features)):
                theta[feature] = update_stream(theta[feature], memory, LEARNING_RATE, error * features[feature])


@inlined
def _dot(left: np.ndarray, right: np.ndarray) -> float:
    """For a handful of numbers a loop is faster than a call to BLAS."""
    total = 0.0
    for index in range(len(left)):
        total += left[index] * right[index]
    return total
