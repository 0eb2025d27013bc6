"""The one validator: the trials of every table, whatever its layout, become a `Cohort` here or are refused."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from cpsych.errors import InputError
from cpsych.trials import limits
from cpsych.trials.cells import natural_key
from cpsych.trials.cohort import Cohort
from cpsych.trials.conventions import settle_decks, settle_losses, settle_wins, where
from cpsych.trials.extraction import Extract
from cpsych.trials.findings import Findings, counted, n_people, quoted, some
from cpsych.trials.people import person_columns, with_schemes

# Totals are often shown rounded to cents.
_MONEY_TOLERANCE = 0.011
_REWRITTEN_ID = re.compile(r"\d+[.,]0+|\d([.,]\d+)?E\+\d+", re.IGNORECASE)


def validate(extracts: list[Extract], findings: Findings) -> Cohort:
    """Join the tables' trials, ordered by subject, visit and trial."""
    trials, others = _joined(extracts)
    if n_other_rows := sum(extract.n_other_rows for extract in extracts):
        findings.notes.add(f"Left out {counted(n_other_rows, 'row')} with no trial, such as instructions or totals.")
    people, trials["person"] = _identify_people(trials)
    trials = trials.drop(columns=["subject", "visit"], errors="ignore")
    _report_rewritten_ids(people, findings)
    order = np.argsort((trials["person"] * (trials["trial"].max() + 1) + trials["trial"]).to_numpy())
    if (np.diff(order) != 1).any():
        trials = trials.take(order)
    missed = (trials["deck"] == "").to_numpy()
    n_missed = np.bincount(trials["person"][missed], minlength=len(people))
    _report_absent_trials(trials, people, n_missed, findings)
    trials = trials[~missed] if missed.any() else trials
    n_trials = np.bincount(trials["person"], minlength=len(people))
    _refuse_repeated_trials(trials, people)
    _refuse_too_many_trials(trials, people, n_trials)

    trials = trials.assign(loss=settle_losses(trials, findings))
    trials = trials.assign(win=settle_wins(trials, findings))
    choice = settle_decks(trials, findings)
    _check_net_and_total(trials, findings)

    played = n_trials > 0
    if not played.all():
        findings.warnings.add(f"No deck was ever chosen by {some(people['subject'][~played])}: left out.")
    people, n_trials = people[played].reset_index(drop=True), n_trials[played]
    people = people.assign(**person_columns(others, trials.index.to_numpy(), n_trials, findings))
    trial, win, loss = (trials[name].to_numpy(copy=True) for name in ("trial", "win", "loss"))
    cohort = Cohort(people, n_trials, trial, choice, win, loss, n_missed=n_missed[played])
    return replace(cohort, people=with_schemes(cohort, findings))


def _joined(extracts: list[Extract]) -> tuple[pd.DataFrame, pd.DataFrame]:
    names = pd.Index([extract.name for extract in extracts])
    if names.has_duplicates:
        raise InputError(f"{names[names.duplicated()][0]} is given twice. Give each source once.")
    trials = pd.concat([extract.trials for extract in extracts], ignore_index=True)
    lengths = [len(extract.trials) for extract in extracts]
    trials["file"] = pd.Categorical.from_codes(np.repeat(np.arange(len(names)), lengths), names)
    return trials, pd.concat([extract.others for extract in extracts], ignore_index=True)


def _identify_people(trials: pd.DataFrame) -> tuple[pd.DataFrame, np.ndarray]:
    """One row a person, or a visit if anyone has several, and each trial's row among them."""
    person, subjects = _in_natural_order(trials["subject"])
    if "visit" in trials:
        visit, visits = _in_natural_order(trials["visit"].fillna(""))
        pair, pairs = pd.factorize(person * len(visits) + visit, sort=True)
        if len(pairs) > len(subjects):
            people = pd.DataFrame({"subject": subjects[pairs // len(visits)], "visit": visits[pairs % len(visits)]})
            if (unnamed := (people["visit"] == "").to_numpy()[pair]).any():
                raise InputError(
                    f"{where(trials, unnamed)} names no visit, though some people have several. "
                    "Fill in the visit on every row, or ignore the column with --column visit=none."
                )
            return people, pair
    return pd.DataFrame({"subject": subjects}), person


def _in_natural_order(labels: pd.Series) -> tuple[np.ndarray, np.ndarray]:
    """Factorize so that ``s2`` comes before ``s10``, and the order of rows and files has no effect."""
    codes, distinct = pd.factorize(labels.to_numpy())
    keys = [natural_key(label) for label in distinct]
    order = np.array(sorted(range(len(keys)), key=keys.__getitem__))
    return np.argsort(order)[codes], distinct[order]


def _report_rewritten_ids(people: pd.DataFrame, findings: Findings) -> None:
    if rewritten := [subject for subject in people["subject"] if _REWRITTEN_ID.fullmatch(subject)]:
        findings.warnings.add(
            f"The ids {some(rewritten, 3)} look as if a program took them for numbers. They are kept as written."
        )


def _report_absent_trials(trials: pd.DataFrame, people: pd.DataFrame, n_missed: np.ndarray, findings: Findings) -> None:
    if n_missed.any():
        findings.warnings.add(
            f"Left out {counted(n_missed.sum(), 'missed response')} (an empty choice) of "
            f"{n_people(np.count_nonzero(n_missed))}: {some(people['subject'][n_missed > 0])}."
        )
    numbers = trials.groupby("person")["trial"]
    if (has_gaps := (numbers.max() > numbers.size()).to_numpy()).any():
        findings.warnings.add(
            f"Trial numbers start late or have gaps for {n_people(has_gaps.sum())}: "
            f"{some(people['subject'][has_gaps])}. The models see only the trials that are there."
        )


def _refuse_repeated_trials(trials: pd.DataFrame, people: pd.DataFrame) -> None:
    repeats = np.flatnonzero((np.diff(trials["person"]) == 0) & (np.diff(trials["trial"]) == 0))
    if len(repeats) == 0:
        return
    pair = trials.iloc[repeats[0] : repeats[0] + 2].sort_index()
    first, second = pair.iloc[0], pair.iloc[1]
    raise InputError(
        f"{second['file']}, row {second['row']}: trial {first['trial']} of subject "
        f"{quoted(people['subject'][first['person']])} is repeated; it is also in {first['file']}, row {first['row']}. "
        "For two visits add a visit or session column, for two people give each an id (--column subject=NAME), and "
        "for a doubled file remove the copy. If numbers restart in each block, use --column trial=none."
    )


def _refuse_too_many_trials(trials: pd.DataFrame, people: pd.DataFrame, n_trials: np.ndarray) -> None:
    person = n_trials.argmax()
    if n_trials[person] > limits.MAX_TRIALS:
        raise InputError(
            f"{trials['file'][trials['person'] == person].iloc[0]}: subject {quoted(people['subject'][person])} has "
            f"{n_trials[person]:,} trials, over the limit of {limits.MAX_TRIALS:,} a person. "
            "If these are several people, name their ids with --column subject=NAME."
        )


def _check_net_and_total(trials: pd.DataFrame, findings: Findings) -> None:
    outcome = trials["win"] + trials["loss"]
    differs = {}
    if "net" in trials:
        differs["net outcome"] = (trials["net"] - outcome).abs() > _MONEY_TOLERANCE
    if "total" in trials:
        follows = (trials["person"].diff() == 0) & (trials["trial"].diff() == 1)
        # Programs write the total either after the card or before it.
        after, before = (
            follows & ((trials["total"].diff() - change).abs() > _MONEY_TOLERANCE)
            for change in (outcome, outcome.shift())
        )
        differs["running total"] = min(after, before, key=np.count_nonzero)
    for column, at_fault in differs.items():
        if at_fault.any():
            findings.warnings.add(
                f"the {column} disagrees with win and loss ({counted(at_fault.sum(), 'trial')} in all). "
                "Win and loss were used: check that they are the right columns.",
                where(trials, at_fault),
            )
