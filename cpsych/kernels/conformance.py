"""The check that a model passes before it is fitted: it can be compiled, and means the same when it is."""

import numpy as np
import pandas as pd

from cpsych.errors import InputError
from cpsych.kernels.likelihood import Likelihood
from cpsych.kernels.playback import replay
from cpsych.models.model import Model
from cpsych.trials.cohort import DECKS, Cohort


def random_players(
    n_people: int, n_trials: int, wins: list[int], losses: list[int], rng: np.random.Generator
) -> Cohort:
    """People to probe a model with: each trial's deck, win and loss are drawn at random."""
    shape = (n_people, n_trials)
    return Cohort.from_arrays(
        pd.DataFrame({"subject": [str(number) for number in range(n_people)]}),
        rng.integers(len(DECKS), size=shape),
        rng.choice(wins, shape),
        rng.choice(losses, shape),
        np.full(n_people, n_trials),
    )


def check_model(model: Model) -> None:
    """Refuse a model whose probabilities are not probabilities, or whose kernel and NumPy code disagree."""
    rng = np.random.default_rng(0)
    cohort = random_players(8, 12, [0, 50, 100], [0, 0, -50, -250], rng)
    centre = [parameter.prior.mean for parameter in model.parameters]
    points = model.natural(rng.normal(centre, 0.5, (len(cohort), len(centre))))
    compiled = Likelihood(model, cohort)(points)
    with np.errstate(all="ignore"):
        columns = replay(model, dict(zip(model.names, points.T, strict=True)), cohort)
        as_written = np.bincount(cohort.owner, np.log(columns["p_choice"]))
    if not np.allclose(sum(columns[f"p_{deck}"] for deck in DECKS), 1):
        raise InputError(
            f"Model {model.name} gives choice probabilities that are not numbers or do not sum to 1. "
            "Look for a division by 0, or a logarithm or power of a negative amount: losses are 0 or less."
        )
    is_representable = as_written > -600
    if not np.allclose(compiled[is_representable], as_written[is_representable], rtol=1e-8):
        raise InputError(
            f"Model {model.name} gives another likelihood when compiled than when run in NumPy. "
            "Keep its functions free of side effects and random numbers, and do not add comparisons to each other."
        )
