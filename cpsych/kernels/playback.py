"""Runs a model's definition as it stands, in NumPy: to play the task, or to retrace what people did."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from cpsych.models.model import Model, State, Trial
from cpsych.trials.cohort import DECKS, Cohort

_DECK_NUMBERS = np.arange(len(DECKS))[:, None]


class _Learners:
    """Many people's learning state, moved on one trial at a time."""

    def __init__(self, model: Model, params: Mapping[str, Any], n_people: int) -> None:
        self.model, self.shape = model, (len(DECKS), n_people)
        self.params = model.bind({name: np.asarray(params[name], dtype=float) for name in model.names})
        self.state = model.init(self.params)

    def values(self) -> np.ndarray:
        return np.broadcast_to(self.model.values(self.params, State(**self.state)), self.shape)

    def probabilities(self, values: np.ndarray) -> np.ndarray:
        with np.errstate(divide="ignore"):
            return np.exp(self.model.choice(self.params, values))

    def learn(self, choice: np.ndarray, win: np.ndarray, loss: np.ndarray, draws: np.ndarray) -> dict[str, Any]:
        """Update the state, and return what else the model reports."""
        trial = Trial(choice == _DECK_NUMBERS, win, loss, draws)
        updated = dict(self.model.update(self.params, State(**self.state), trial))
        self.state = {name: updated.pop(name) for name in self.state}
        return updated


def trial_inputs(cohort: Cohort) -> dict[str, np.ndarray]:
    """What a model sees of each trial."""
    draws = np.zeros(len(cohort.choice))
    for deck in range(len(DECKS)):
        is_deck = cohort.choice == deck
        so_far = np.cumsum(is_deck)
        draws += is_deck * (so_far - (so_far - is_deck)[cohort.starts][cohort.owner])
    scale = cohort.payoff_scale
    return {"choice": cohort.choice, "win": cohort.win / scale, "loss": cohort.loss / scale, "draws": draws}


def play(
    model: Model,
    params: Mapping[str, Any],
    wins: np.ndarray,
    losses: np.ndarray,
    n_trials: int,
    rng: np.random.Generator,
    payoff_scale: float = 100.0,
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Let the model draw from ``[player, deck, card]``. Returns choices, wins and losses, ``[player, trial]``."""
    players = np.arange(len(wins))
    learners = _Learners(model, params, len(players))
    drawn = np.zeros((len(players), len(DECKS)), dtype=int)
    history = []
    for _ in range(n_trials):
        cumulative = learners.probabilities(learners.values()).cumsum(axis=0)
        choice = (rng.random(len(players)) >= cumulative[:-1]).sum(axis=0)
        card = drawn[players, choice]
        drawn[players, choice] += 1
        win, loss = wins[players, choice, card], losses[players, choice, card]
        learners.learn(choice, win / payoff_scale, loss / payoff_scale, card + 1.0)
        history.append((choice, win, loss))
    choice, win, loss = (np.stack(column, axis=1) for column in zip(*history, strict=True))
    return choice, win, loss


def replay(model: Model, params: Mapping[str, Any], cohort: Cohort) -> dict[str, np.ndarray]:
    """The model's quantities on each of the cohort's trials.

    A parameter is a number, ``[person]``, or ``[draw, person]``, in which case the quantities are averaged over the
    draws. Probabilities, values and states are those before the choice; prediction errors follow its outcome.
    """
    shape = np.broadcast_shapes((1, len(cohort)), *(np.shape(params[name]) for name in model.names))
    learners = _Learners(
        model, {name: np.broadcast_to(params[name], shape).ravel() for name in model.names}, shape[0] * shape[1]
    )
    inputs = {name: cohort.padded(values, fill=name == "draws") for name, values in trial_inputs(cohort).items()}
    everybody = np.arange(len(cohort))
    columns: dict[str, np.ndarray] = {}
    for position in range(cohort.n_trials.max()):
        values = learners.values()
        quantities = {"p": learners.probabilities(values), "value": values, **learners.state}
        quantities |= learners.learn(**{name: np.tile(each[:, position], shape[0]) for name, each in inputs.items()})
        playing = position < cohort.n_trials
        for name, quantity in quantities.items():
            decks = np.shape(quantity)[:-1]
            mean = np.broadcast_to(quantity, (*decks, shape[0] * shape[1])).reshape(*decks, *shape).mean(axis=-2)
            found = {name: mean}
            if decks:
                found = {f"{name}_choice": mean[inputs["choice"][:, position], everybody]}
                found |= {f"{name}_{deck}": row for deck, row in zip(DECKS, mean, strict=True)}
            for column, row in found.items():
                if column not in columns:
                    columns[column] = np.empty(len(cohort.choice))
                columns[column][cohort.starts[playing] + position] = row[playing]
    return columns
