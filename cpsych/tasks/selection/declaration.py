"""The selection task as the rest of the package meets it."""

import functools

import numpy as np

from cpsych.cohort import OFFERED, Setting
from cpsych.modelling.two_rates import OF_EVERY_TASK
from cpsych.schedule import Schedule
from cpsych.support.errors import InputError
from cpsych.tasks.selection.pair_measures import measures, pair_of
from cpsych.tasks.selection.pair_reader import PairReader
from cpsych.tasks.selection.pst import GAIN_LOSS_Q, ONE_RATE_Q
from cpsych.tasks.selection.selection_data import DATASETS
from cpsych.tasks.task import Task

READER = PairReader()

_EASIEST, _HARDEST = 0.8, 0.6


def deal(test_share: float, n_players: int, n_trials: int, n_stimuli: int, rng: np.random.Generator) -> Schedule:
    """Fixed pairs pay 1 or 0, from 80 against 20% to 60 against 40%. At the test any two meet, without feedback."""
    if n_stimuli % 2:
        raise InputError(f"--options is {n_stimuli}, but the stimuli come in pairs. Give an even number.")
    n_pairs, shape = n_stimuli // 2, (n_players, n_trials)
    better = np.linspace(_EASIEST, _HARDEST, n_pairs)
    chances = np.column_stack([better, 1 - better]).ravel()
    pair = rng.random((n_players, -(-n_trials // n_pairs), n_pairs)).argsort().reshape(n_players, -1)[:, :n_trials]
    left = 2 * pair + rng.integers(2, size=shape)
    is_test = np.arange(n_trials) >= (1 - test_share) * n_trials
    right = np.where(is_test, (left + rng.integers(1, n_stimuli, shape)) % n_stimuli, left ^ 1)
    outcomes = np.where(is_test, np.nan, rng.random((n_players, n_stimuli, n_trials)) < chances[:, None])
    columns = {"left": left + 1, "right": right + 1, "best": np.where(chances[left] > chances[right], left, right) + 1}
    columns[OFFERED] = READER.offered(columns, n_stimuli)
    stimuli = READER.option_names(n_stimuli)
    setting = Setting("selection", READER.option, stimuli, has_net_only=True, worse_outcome=0.0)
    return Schedule.of_outcomes(setting, outcomes, **columns)


TASK = Task(
    name="selection",
    title="a probabilistic selection task",
    reader=READER,
    models=(*OF_EVERY_TASK, ONE_RATE_Q, GAIN_LOSS_Q),
    schemes={"training": functools.partial(deal, 0), "training-and-test": functools.partial(deal, 1 / 3)},
    usual_count=6,
    situation=pair_of,
    measures=measures,
    datasets=DATASETS,
    rivals=lambda cohort: ("split-ql", "split-ql-constant", "two-rates", ONE_RATE_Q.name, GAIN_LOSS_Q.name),
    in_hbayesdm={ONE_RATE_Q.name: {}, GAIN_LOSS_Q.name: {}},
)
