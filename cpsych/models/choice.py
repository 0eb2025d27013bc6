"""Choice rules: from the four decks' values, ``[deck, person]``, to their log-probabilities."""

from typing import Any

import numpy as np

from cpsych.models.streams import TIE_TOLERANCE


def softmax(params: Any, values: Any) -> Any:
    """P = exp(V) / Σ exp(V)."""
    # Exponentials are most of a likelihood's cost, and the best deck's is 1, so a knockout finds the other three.
    winners, losers = np.maximum(values[:2], values[2:]), np.minimum(values[:2], values[2:])
    best, runner_up = np.maximum(winners[0], winners[1]), np.minimum(winners[0], winners[1])
    total = 1 + np.exp(runner_up - best) + np.exp(losers[0] - best) + np.exp(losers[1] - best)
    return values - best - np.log(total)


def epsilon_greedy(params: Any, values: Any) -> Any:
    """P = ε/4, plus 1 − ε shared equally among the best decks. The model needs a parameter ``epsilon``."""
    is_best = values.max(axis=0) - values <= TIE_TOLERANCE
    return np.log(params.epsilon / 4 + np.where(is_best, (1 - params.epsilon) / is_best.sum(axis=0), 0.0))


def proportional(params: Any, values: Any) -> Any:
    """P = V / Σ V, for models whose values are probabilities or weights."""
    return np.log(values) - np.log(values.sum(axis=0))
