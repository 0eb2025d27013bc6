"""The bandit as the rest of the package meets it."""

import re
from collections.abc import Mapping

import numpy as np
import pandas as pd

from cpsych.cohort import Cohort
from cpsych.modelling.split_ql import TWO_STREAM_MODELS
from cpsych.reading.findings import Findings
from cpsych.reading.layouts.roles import COUNTER, TIDY_ROLES, name_key
from cpsych.reading.reader import Reader
from cpsych.schedule import Schedule
from cpsych.support.wording import quoted
from cpsych.tasks.bandit.delta import N_ARM_DELTA, TWO_ARM_DELTA
from cpsych.tasks.bandit.payoffs import drifting, fixed, reversal
from cpsych.tasks.measures import Measure, Measures, usual_measures
from cpsych.tasks.resampling import resample_outcomes
from cpsych.tasks.task import Task

_LIKE_A_CUE = re.compile(r"cue|stim(ulus)?(left|right|\d)?|left|right|pair|type|state|level2choice")


class BanditReader(Reader):
    option = "arm"
    columns_in_words = "choice, of 2 to 16 arms; outcome, or win and loss; optionally block, and best: the best arm"
    roles: Mapping[str, tuple[str, ...]] = TIDY_ROLES | {
        "choice": (f"choices?|chosen(arm|option|bandit)?|arm{COUNTER}", *TIDY_ROLES["choice"][1:]),
        "best": ("best|(best|correct|optimal)(arm|option|bandit)",),
    }
    option_columns = ("best",)

    def describe_people(self, cohort: Cohort, unused: list[str], findings: Findings) -> pd.DataFrame:
        for name in filter(lambda name: _LIKE_A_CUE.fullmatch(name_key(name)), unused):
            findings.warnings.add(
                f"Column {quoted(name)} changes from trial to trial. A bandit's models assume the same arms on every "
                "trial, so they are wrong if it is a cue or a pair of stimuli."
            )
        return cohort.people


def measures(cohort: Cohort) -> Measures:
    usual = usual_measures(cohort)
    if "best" not in cohort.columns:
        return usual
    best = Measure(
        "best_arm",
        "Best arm",
        "chooses the best arm",
        lambda each: (each.choice + 1 == each.columns["best"], each.columns["best"] > 0),
        by_bin=True,
    )
    return usual._replace(checked=[*usual.checked, best], performance=best, curve=best)


def deal_like(cohort: Cohort, rng: np.random.Generator) -> Schedule:
    """Where the best arm is named, its outcomes and the other arms' make two more pools."""
    if "best" not in cohort.columns:
        return resample_outcomes(cohort, rng)
    return resample_outcomes(cohort, rng, lambda arm: cohort.columns["best"] == arm + 1)


TASK = Task(
    name="bandit",
    title="a multi-armed bandit",
    reader=BanditReader(),
    models=(*TWO_STREAM_MODELS, TWO_ARM_DELTA, N_ARM_DELTA),
    schemes={"reversal": reversal, "fixed": fixed, "drifting": drifting},
    deal_like=deal_like,
    measures=measures,
    rivals=("split-ql", "split-ql-egreedy", "ql", N_ARM_DELTA.name),
    in_hbayesdm=(TWO_ARM_DELTA.name, N_ARM_DELTA.name),
    option_counts={TWO_ARM_DELTA.name: 2},
)
