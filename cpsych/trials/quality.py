"""Flags for people whose trials deserve a look. A flag never excludes anybody."""

from collections import defaultdict

import numpy as np

from cpsych.trials.cohort import DECKS, Cohort

FEWEST_TRIALS = 20
OTHER_TASK = "These data do not look like the Iowa Gambling Task"
_UNUSED_SHARE = 0.01  # of a cohort's draws, which allows for stray key presses


def quality_flags(cohort: Cohort) -> list[str]:
    """For each row of ``cohort.people``, the names of its flags joined by ``;``."""
    masks = flag_masks(cohort)
    return [";".join(flag for flag, mask in masks.items() if mask[row]) for row in range(len(cohort))]


def flag_masks(cohort: Cohort) -> dict[str, np.ndarray]:
    """For each flag, who has it."""
    copies = [row for rows in identical_people(cohort) for row in rows]
    # A gap in the trial numbers is all that is left of a missed response in a converted file.
    has_gaps = cohort.trial[cohort.starts + cohort.n_trials - 1] - cohort.trial[cohort.starts] >= cohort.n_trials
    return {
        "one_deck": np.count_nonzero(draws_by_deck(cohort), axis=1) == 1,
        "few_trials": cohort.n_trials < max(FEWEST_TRIALS, np.median(cohort.n_trials) / 2),
        "duplicate": np.isin(np.arange(len(cohort)), copies),
        "missed_responses": has_gaps if cohort.n_missed is None else has_gaps | (cohort.n_missed > 0),
    }


def other_task_warning(cohort: Cohort) -> str:
    """Why the trials are plainly not the Iowa Gambling Task, or nothing. One person may well shun one deck."""
    shares = np.bincount(cohort.choice, minlength=len(DECKS)) / len(cohort.choice)
    unused = np.array(DECKS)[shares < _UNUSED_SHARE]
    if len(cohort.choice) < FEWEST_TRIALS or len(unused) < (1 if len(cohort) > 1 else 2):
        return ""
    how_often = "hardly ever" if shares[shares < _UNUSED_SHARE].any() else "never"
    return (
        f"{OTHER_TASK}: only {len(DECKS) - len(unused)} of its {len(DECKS)} decks are in use, and {', '.join(unused)} "
        f"{'were' if len(unused) > 1 else 'was'} {how_often} drawn. The models assume that all were on offer, so they "
        "are wrong for a task with fewer options. If it is the IGT, name the decks' column with --column choice=NAME."
    )


def identical_people(cohort: Cohort) -> list[list[int]]:
    """The sets of people who have the same choices, wins and losses on every trial."""
    rows = defaultdict(list)
    for row, (start, end) in enumerate(zip(cohort.starts, cohort.starts + cohort.n_trials, strict=True)):
        rows[b"".join(column[start:end].tobytes() for column in (cohort.choice, cohort.win, cohort.loss))].append(row)
    return [same for same in rows.values() if len(same) > 1]


def draws_by_deck(cohort: Cohort) -> np.ndarray:
    """How many cards were drawn, as ``[person, deck]``."""
    cells = cohort.owner * len(DECKS) + cohort.choice
    return np.bincount(cells, minlength=len(cohort) * len(DECKS)).reshape(len(cohort), len(DECKS))
