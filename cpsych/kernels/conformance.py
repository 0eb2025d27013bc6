"""The check that a model passes before it is fitted: it can be compiled, and means the same when it is."""

import numpy as np
import pandas as pd

from cpsych.errors import InputError
from cpsych.kernels.likelihood import Likelihood
from cpsych.kernels.playback import replay
from cpsych.models.model import Model
from cpsych.trials.cohort import DECKS, Cohort


def check_model(model: Model) -> None:
    """Refuse a model whose probabilities are not probabilities, or whose kernel and NumPy code disagree."""
    rng, shape = np.random.default_rng(0), (8, 12)
    cohort = Cohort.from_arrays(
        pd.DataFrame({"subject": list("abcdefgh")}),
        rng.integers(len(DECKS), size=shape),
        rng.choice([0, 50, 100], shape),
        rng.choice([0, 0, -50, -250], shape),
        np.full(shape[0], shape[1]),
    )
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
