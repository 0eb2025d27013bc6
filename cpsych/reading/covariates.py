"""Joining a table of one row a person, such as ages and symptom scores, to a cohort."""

import re
from dataclasses import replace

import pandas as pd

from cpsych.cohort import Cohort
from cpsych.reading.checks.person_columns import typed_column
from cpsych.reading.findings import Findings
from cpsych.reading.formats.cells import as_text, each
from cpsych.reading.formats.decoding import decode
from cpsych.reading.formats.files import load_file
from cpsych.reading.formats.table import Table
from cpsych.reading.layouts.roles import TIDY_ROLES, name_key
from cpsych.reading.reader import Reader
from cpsych.support.errors import InputError
from cpsych.support.filesystem import user_path
from cpsych.support.storage import PathLike
from cpsych.support.wording import counted, n_people, quoted, some


def with_covariates(cohort: Cohort, source: PathLike | pd.DataFrame, encoding: str | None = None) -> Cohort:
    """The cohort with the table's columns added to its people, matched by id, and by visit if both have one."""
    findings = Findings()
    table = _read(source, encoding, findings)
    places = {key: place for key in cohort.keys if (place := _place_of(table, key)) is not None}
    if "subject" not in places:
        raise InputError(f'{table.name} has no column of ids among {some(table.header)}. Name it "subject".')
    ids = [each(as_text, table.cells[:, place]) for place in places.values()]
    if not set(ids[0]) & set(cohort.people["subject"]):  # BIDS writes sub- before each id
        ids[0] = each(lambda subject: subject.removeprefix("sub-"), ids[0])
    listed = pd.MultiIndex.from_arrays(ids)
    if listed.has_duplicates:
        twice = listed.duplicated()
        raise InputError(f"{table.where(twice)}: {quoted(listed[twice][0][0])} is listed twice. Keep one row a person.")
    wanted = pd.MultiIndex.from_frame(cohort.keys[list(places)])
    rows, unmatched = listed.get_indexer(wanted), [key[0] for key in listed.difference(wanted, sort=False)]
    if absent := [label for label, row in zip(cohort.labels, rows, strict=True) if row < 0]:
        hint = f" It lists {some(unmatched, 3)}, who have no trials: ids must match exactly." if unmatched else ""
        raise InputError(
            f"{table.name} has no row for {n_people(len(absent))}: {some(absent)}.{hint} "
            "Add or correct their rows, or leave them out with --exclude."
        )
    if unmatched:
        findings.warnings.add(f"{counted(len(unmatched), 'id')} with no trials: {some(unmatched)}.", table.name)

    people, names = cohort.people.copy(), [name for name in table.header if name]
    taken = {"subject", "visit", "win", "loss", *cohort.tidy_columns()}
    for place, name in enumerate(table.header):
        if not name or place in places.values():
            continue
        if names.count(name) > 1 or name in taken:
            raise InputError(f"{table.name} has a column {quoted(name)}, a name that is taken. Rename it.")
        column = typed_column(name, table.cells[rows, place])
        if name in people and list(map(as_text, people[name])) != list(map(as_text, column)):
            raise InputError(f"{table.name} and the trials disagree on {quoted(name)}. Correct or rename that column.")
        people[name] = column
    notes, warnings = findings.notes.lines(), findings.warnings.lines()
    return replace(cohort, people=people, notes=cohort.notes + notes, warnings=cohort.warnings + warnings)


def _read(source: PathLike | pd.DataFrame, encoding: str | None, findings: Findings) -> Table:
    if isinstance(source, pd.DataFrame):
        return Table.from_frame("The covariates' DataFrame", "covariates", source)
    if not user_path(source).is_file():
        raise InputError(f"There is no covariates file {source}. Check the path.")
    tables = decode(load_file(user_path(source), str(source)), Reader().knows({}), findings, encoding)
    with_ids = [table for table in tables if _place_of(table, "subject") is not None]
    if len(with_ids) > 1:
        raise InputError(f"{source} has several tables with ids. Save the covariates in a file of their own.")
    return (with_ids or tables)[0]


def _place_of(table: Table, role: str) -> int | None:
    for pattern in TIDY_ROLES[role]:
        if places := [place for place, name in enumerate(table.header) if re.fullmatch(pattern, name_key(name))]:
            if len(places) > 1:
                candidates = some(table.header[place] for place in places)
                raise InputError(f"{table.name}: any of {candidates} could be the {role}. Rename all but one.")
            return places[0]
    return None
