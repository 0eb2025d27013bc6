"""Reading a bandit's trials."""

import re
from collections.abc import Mapping

import pandas as pd

from cpsych.cohort import Cohort
from cpsych.reading.findings import Findings
from cpsych.reading.layouts.roles import COUNTER, TIDY_ROLES, name_key
from cpsych.reading.reader import Reader
from cpsych.support.wording import quoted

_LIKE_COLUMNS_OF = {
    "two-step": r"state|.*(choice|response)2|(level|stage|step)2.*",
    "selection": r"(stim|stimulus|option|symbol)(left|right|[12])|(left|right)(stim|stimulus|option|symbol)?|pair|type",
    "go-nogo": "cue|stim(ulus)?",
}


class BanditReader(Reader):
    option = "arm"
    columns_in_words = "choice, of 2 to 16 arms; outcome, or win and loss; optionally block, and best: the best arm"
    roles: Mapping[str, tuple[str, ...]] = TIDY_ROLES | {
        "choice": (f"choices?|chosen(arm|option|bandit)?|arm{COUNTER}", *TIDY_ROLES["choice"][1:]),
        "best": ("best|(best|correct|optimal)(arm|option|bandit)",),
    }
    label_columns = coded_columns = ("best",)

    def describe_people(self, cohort: Cohort, unused: list[str], findings: Findings) -> pd.DataFrame:
        for task, pattern in _LIKE_COLUMNS_OF.items():
            if names := [name for name in unused if re.fullmatch(pattern, name_key(name))]:
                findings.warnings.add(
                    f"Column {quoted(names[0])} changes from trial to trial. A bandit's models assume one choice among "
                    f"the same arms on every trial. If that is not so, give --task {task}, or see `cpsych tasks`."
                )
                break
        return cohort.people
