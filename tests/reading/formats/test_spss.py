"""SPSS's value labels."""

import pandas as pd
import pyreadstat
import pytest

import cpsych
from cpsych.reading.covariates import with_covariates
from cpsych.reading.findings import Findings
from tests.reading.formats.samples import tables_of

GROUPS = {1: "patient", 2: "control"}


def write(path, frame, labels, measures=None):
    pyreadstat.write_sav(frame, str(path), variable_value_labels=labels, variable_measure=measures)
    return path


@pytest.mark.parametrize(
    ("name", "labels", "measure", "cells"),
    [
        ("group", GROUPS, "nominal", ["patient", "control", ""]),
        ("group", GROUPS, "scale", ["patient", "control", ""]),
        ("site", {1: "Oslo"}, "nominal", ["Oslo", "2", ""]),
        ("drug", {1: "None", 2: "SSRI"}, "nominal", ["None (1)", "SSRI", ""]),
        ("job", {1: "other", 2: "other"}, "nominal", ["other (1)", "other (2)", ""]),
        ("mood", {1: "lowest", 7: "highest"}, "scale", [1, 2, ""]),
        ("mood", {1: "lowest", 7: "highest"}, "ordinal", [1, 2, ""]),
        ("age", {99: "refused"}, "nominal", [1, 2, ""]),
        ("choice", {1: "left", 2: "right"}, "nominal", [1, 2, ""]),
        ("deck_12", {1: "left", 2: "right"}, "nominal", [1, 2, ""]),
    ],
)
def test_which_columns_get_their_labels(name, labels, measure, cells, tmp_path):
    frame = pd.DataFrame({"subject": [1, 2, 3], name: [1, 2, None]})
    path = write(tmp_path / "a.sav", frame, {name: labels}, {name: measure})
    (table,) = tables_of(path.read_bytes(), findings=(findings := Findings()))
    assert table.column(name).tolist() == cells
    assert any(f'"{name}"' in note for note in findings.notes.lines()) == (cells[0] != 1)


def test_labels_reach_the_people_from_trials_and_from_covariates(tmp_path):
    trials = pd.DataFrame({"subject": [1, 2], "choice": [1, 4], "win": [100, 50], "loss": 0, "group": [1, 2]})
    cohort = cpsych.read(write(tmp_path / "igt.sav", trials, {"group": GROUPS}))
    people = write(tmp_path / "people.sav", pd.DataFrame({"subject": [1, 2], "sex": [2, 1]}), {"sex": {1: "f", 2: "m"}})
    assert with_covariates(cohort, people).people[["group", "sex"]].to_numpy().tolist() == [
        ["patient", "m"],
        ["control", "f"],
    ]


@pytest.mark.parametrize(
    ("task", "columns"),
    [
        ("go-nogo", {"cue": [1, 2, 3, 4], "choice": [0, 1, 0, 1]}),
        ("selection", {"left": [1, 3, 5, 1], "right": [2, 4, 6, 2], "choice": [1, 4, 5, 2]}),
        ("two-step", {"choice1": [1, 2, 1, 2], "state": [1, 2, 2, 1], "choice2": [1, 2, 2, 1]}),
    ],
)
def test_labels_do_not_hide_another_tasks_columns(task, columns, tmp_path):
    trials = pd.DataFrame({"subject": 1, **columns, "outcome": [1, 0, 1, 0]})
    labels = {name: {code: f"{name} is {code}" for code in codes} for name, codes in columns.items()}
    cohort = cpsych.read(write(tmp_path / "a.sav", trials, labels))
    assert (cohort.task, cohort.sha256) == (task, cpsych.read(trials).sha256)
