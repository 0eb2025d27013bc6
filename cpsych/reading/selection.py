"""Leaving people out, which happens only when the user asks."""

from dataclasses import replace

import numpy as np
import pandas as pd

from cpsych.cohort import Cohort
from cpsych.reading.checks.quality import flag_masks
from cpsych.reading.findings import Findings
from cpsych.support.errors import InputError, require_count, unknown
from cpsych.support.wording import n_people, quoted, some


def select(
    cohort: Cohort, studies: list[str], exclude: list[str], min_trials: int | None, findings: Findings
) -> Cohort:
    """The people of the given studies who are not excluded, by id or by flag, and have enough trials."""
    masks = {}
    if studies:
        masks["--study"] = ~_in_studies(cohort, studies)
    if exclude:
        masks["--exclude"] = _excluded(cohort, exclude)
    if min_trials is not None:
        require_count("--min-trials", min_trials)
        masks["--min-trials"] = cohort.n_choices < min_trials
    kept = np.ones(len(cohort), dtype=bool)
    for option, unwanted in masks.items():
        names = [cohort.labels[row] for row in np.flatnonzero(kept & unwanted)]
        findings.notes.add(f"{option} left out {n_people(len(names))}{': ' if names else ''}{some(names, 12)}.")
        kept &= ~unwanted
        if not kept.any():
            raise InputError(f"{option} leaves nobody of the {n_people(len(cohort))}. Leave out fewer.")
    if kept.all():
        return cohort
    return replace(cohort.take(np.flatnonzero(kept)), notes=cohort.notes, warnings=cohort.warnings)


def _in_studies(cohort: Cohort, studies: list[str]) -> np.ndarray:
    if "study" not in cohort.people:
        raise InputError("--study needs data that name each person's study. Add a study column, or drop the option.")
    known = list(cohort.people["study"].dropna().unique())
    wanted = []
    for study in studies:
        matches = [study] if study in known else [name for name in known if name.casefold() == study.casefold()]
        if not matches:
            raise unknown("study", study, sorted(known))
        wanted += matches
    return cohort.people["study"].isin(wanted).to_numpy()


def _excluded(cohort: Cohort, exclude: list[str]) -> np.ndarray:
    subjects, labels, flags = cohort.people["subject"], pd.Series(cohort.labels), flag_masks(cohort)
    ids = {*subjects, *labels}
    # Commas separate names, except in an id that has one.
    names = {name.strip() for given in exclude for name in ([given] if given in ids else given.split(","))}
    if unmatched := sorted(names - ids - flags.keys()):
        raise InputError(
            f"--exclude {quoted(unmatched[0])} is neither a subject nor a flag. "
            f"Give an id exactly as written ({some(subjects, 3)}), or one of {', '.join(flags)}."
        )
    by_id = (subjects.isin(names) | labels.isin(names)).to_numpy()
    return np.any([by_id, *(flags[flag] for flag in names - ids)], axis=0)
