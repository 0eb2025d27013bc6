"""Simulated cohorts with known parameters."""

from pathlib import Path

import numpy as np
import pandas as pd

from cpsych.kernels.playback import play
from cpsych.models.registry import get_model
from cpsych.tasks.decks import deal
from cpsych.trials.cohort import Cohort

FIXTURES = Path(__file__).parent / "fixtures"
SAMPLE = FIXTURES / "samples" / "expected.csv"
QUICK = {"draws": 60, "tune": 40, "thin": 1}


def simulated(model, latent, n_trials=60, seed=0, **columns):
    """One person for each row of `latent`. `n_trials` may differ between them, and `columns` describe them."""
    model, rng = get_model(model), np.random.default_rng(seed)
    n_trials = np.broadcast_to(n_trials, len(latent)).copy()
    params = dict(zip(model.names, model.natural(np.asarray(latent, dtype=float)).T, strict=True))
    played = play(model, params, *deal(1, len(latent), n_trials.max(), rng), n_trials.max(), rng)
    people = pd.DataFrame({"subject": [f"s{number}" for number in range(len(latent))], **columns})
    return Cohort.from_arrays(people, *played, n_trials)
