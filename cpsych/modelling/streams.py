"""The Split Q-Learning update, written once. The likelihood traces it and the agents compile it."""

from typing import Any

TIE_TOLERANCE = 1e-9
"""Under ε-greedy, actions this close to the best value share the greedy choice."""

DISCOUNT = 0.95
"""γ, by which a later step's value counts."""


def learning_rate(visits: Any) -> Any:
    """α = n^−0.8, with n counting this visit."""
    return visits**-0.8


def update_stream(value: Any, memory: Any, rate: Any, error: Any) -> Any:
    """Q ← λ Q + α δ, where the prediction error δ is the weighted reward, plus any future value, less Q."""
    return memory * value + rate * error
