"""Choice rules: from the four decks' values, ``[deck, person]``, to their log-probabilities."""

from typing import Any

import numpy as np

from cpsych.models.streams import TIE_TOLERANCE


def softmax(params: Any, values: Any) -> Any:
    """P = exp(V) / Σ exp(V)."""
    below_best = values - values.max(axis=0)
    return below_best - np.log(np.exp(below_best).sum(axis=0))


def epsilon_greedy(params: Any, values: Any) -> Any:
    """P = ε/4, plus 1 − ε shared equally among the best decks. The model needs a parameter ``epsilon``."""
    is_best = values.max(axis=0) - values <= TIE_TOLERANCE
    return np.log(params.epsilon / 4 + np.where(is_best, (1 - params.epsilon) / is_best.sum(axis=0), 0.0))


def proportional(params: Any, values: Any) -> Any:
    """P = V / Σ V, for models whose values are probabilities or weights."""
    return np.log(values) - np.log(values.sum(axis=0))
