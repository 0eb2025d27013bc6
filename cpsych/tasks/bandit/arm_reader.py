"""Reading a bandit's trials."""

import re
from collections.abc import Mapping

import pandas as pd

from cpsych.cohort import Cohort
from cpsych.reading.findings import Findings
from cpsych.reading.layouts.roles import COUNTER, TIDY_ROLES, name_key
from cpsych.reading.reader import Reader
from cpsych.support.wording import quoted

_LIKE_A_CUE = re.compile(r"cue|stim(ulus)?(left|right|\d)?|left|right|pair|type|state|level2choice")


class BanditReader(Reader):
    option = "arm"
    columns_in_words = "choice, of 2 to 16 arms; outcome, or win and loss; optionally block, and best: the best arm"
    roles: Mapping[str, tuple[str, ...]] = TIDY_ROLES | {
        "choice": (f"choices?|chosen(arm|option|bandit)?|arm{COUNTER}", *TIDY_ROLES["choice"][1:]),
        "best": ("best|(best|correct|optimal)(arm|option|bandit)",),
    }
    label_columns = ("best",)

    def describe_people(self, cohort: Cohort, unused: list[str], findings: Findings) -> pd.DataFrame:
        for name in filter(lambda name: _LIKE_A_CUE.fullmatch(name_key(name)), unused):
            findings.warnings.add(
                f"Column {quoted(name)} changes from trial to trial. A bandit's models assume the same arms on every "
                "trial, so they are wrong if it is a cue or a pair of stimuli. For those, see `cpsych tasks`."
            )
        return cohort.people
