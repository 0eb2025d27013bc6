"""The main job in one call."""

import dataclasses

import numpy as np
import pandas as pd

from cpsych.evaluation.fitting import fit
from cpsych.evaluation.recovery.typical import TYPICAL
from cpsych.inference.result import Fit
from cpsych.kernels.playback import play
from cpsych.models.split_ql import SPLIT_QL
from cpsych.progress import Progress, silent
from cpsych.storage import PathLike
from cpsych.tasks.decks import deal
from cpsych.trials.cohort import Cohort
from cpsych.trials.datasets import DatasetUnavailable, load

_STAND_IN_SIZE = 60


def demo(
    *,
    seed: int = 1,
    jobs: int | None = None,
    scheduler: str | None = None,
    resume: PathLike | None = None,
    progress: Progress = silent,
) -> Fit:
    """Fit Split-QL to the Steingroever data; with no copy and no network, to a cohort marked as simulated."""
    return fit(demo_cohort(), SPLIT_QL, seed=seed, jobs=jobs, scheduler=scheduler, resume=resume, progress=progress)


def demo_cohort() -> Cohort:
    try:
        return load("steingroever")
    except DatasetUnavailable as error:
        warning = f"These results are from SIMULATED people, not from the Steingroever data. {error}"
    rng = np.random.default_rng(0)
    mu, sigma = np.transpose([TYPICAL[SPLIT_QL.name][name] for name in SPLIT_QL.names])
    latent = rng.normal(mu, sigma, (_STAND_IN_SIZE, len(SPLIT_QL.names)))
    params = dict(zip(SPLIT_QL.names, SPLIT_QL.natural(latent).T, strict=True))
    people = pd.DataFrame({"subject": [f"simulated-{number:02}" for number in range(1, _STAND_IN_SIZE + 1)]})
    played = play(SPLIT_QL, params, *deal(2, _STAND_IN_SIZE, 100, rng), 100, rng)
    return dataclasses.replace(Cohort.from_arrays(people, *played, np.full(_STAND_IN_SIZE, 100)), warnings=(warning,))
