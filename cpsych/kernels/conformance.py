"""The check that a model passes before it is fitted: it can be compiled, and means the same when it is."""

from dataclasses import replace

import numpy as np
import pandas as pd

from cpsych.cohort import CHOICE2, OFFERED, STATE, Cohort
from cpsych.kernels.likelihood import Likelihood
from cpsych.kernels.playback import replay
from cpsych.modelling.model import Model
from cpsych.schedule import Played, Schedule
from cpsych.support.errors import InputError


def random_players(
    like: Cohort, n_people: int, n_trials: int, wins: list[float], losses: list[float], rng: np.random.Generator
) -> Cohort:
    """People to probe a model with. They meet the offers of `like`, and each choice, win and loss is random."""
    shape = (n_people, n_trials)
    columns = {name: np.resize(values, (*shape, *values.shape[1:])) for name, values in like.columns.items()}
    choice = rng.integers(like.n_options, size=shape)
    if OFFERED in columns:
        choice = (columns[OFFERED] + rng.random(columns[OFFERED].shape)).argmax(axis=-1)
    columns |= {name: rng.integers(1, 3, shape) for name in (STATE, CHOICE2) if name in columns}
    unused = np.empty((n_people, like.n_options, n_trials))
    setting = replace(like.setting, has_net_only=False, worse_outcome=None)
    schedule = Schedule(setting, unused, unused, np.full(n_people, n_trials), columns=columns)
    people = pd.DataFrame({"subject": [str(number) for number in range(n_people)]})
    return schedule.cohort(people, Played(choice, rng.choice(wins, shape), rng.choice(losses, shape)))


def check_model(model: Model, like: Cohort) -> None:
    """Refuse a model whose probabilities are not probabilities, or whose kernel and NumPy code disagree."""
    rng = np.random.default_rng(0)
    cohort = random_players(like, 8, 12, [0, 0.5, 1], [0, 0, -0.5, -2.5], rng)
    centre = [parameter.prior.mean for parameter in model.parameters]
    points = model.natural(rng.normal(centre, 0.5, (len(cohort), len(centre))))
    compiled = Likelihood(model, cohort)(points)
    with np.errstate(all="ignore"):
        columns = replay(model, dict(zip(model.names, points.T, strict=True)), cohort)
        as_written = np.bincount(cohort.owner, np.log(columns["p_choice"] * columns.get("p_choice2", 1)))
    probabilities = np.column_stack([columns[f"p_{label}"] for label in cohort.setting.options])
    if not np.allclose((probabilities * cohort.columns.get(OFFERED, 1)).sum(axis=1), 1):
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
