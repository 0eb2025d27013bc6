"""The layouts in which labs keep their data, and that following a message's advice never misreads them."""

import re
import shlex

import pandas as pd
import pyreadstat
import pytest

import cpsych
from cpsych.cli import main
from cpsych.inference.population.design import build_design
from tests.reading.writers import SAMPLES, expected, numbered, rows_of

WITH_OPTIONS = {
    "penalty_at_stake.csv": ("score_before", {"columns": {"loss": "none", "net": "value"}}),
    "participant_is_a_role.csv": ('"id"', {"columns": {"subject": "id"}}),
    "appended_no_header.txt": ("no header", {"columns": {"subject": 1, "trial": 2, "choice": 3, "win": 4, "loss": 5}}),
    "two_tasks.csv": ('"Task"', {"where": {"Task": "IGT"}}),
    "edataaid_practice.txt": ("practice", {"where": {"Procedure[Block]": "BlockProc"}}),
    "psychopy_keys": ("--decks", {"columns": {"choice": "key_resp.keys"}, "decks": "a,s,d,f"}),
    "screen_positions.csv": ("place on the screen", {"deck_order": "deck_order"}),
    "missed_as_minus_one.csv": ('"-1"', {"missing": -1}),
}


def advice_on(path, **options):
    """Each line of flags that the refusal offers to paste."""
    with pytest.raises(cpsych.InputError) as refusal:
        cpsych.read(path, **options)
    return [shlex.split(flags) for flags in re.findall(r"\w: (--.*)", str(refusal.value))]


def converted(path, flags, out):
    with pytest.raises(SystemExit) as stop:
        main(["convert", str(path), *flags, "--out", str(out)])
    assert not stop.value.code
    return cpsych.read(out)


@pytest.mark.parametrize("path", sorted((SAMPLES / "labs").iterdir()), ids=lambda path: path.name)
def test_a_labs_layout_needs_no_options(path):
    cohort = cpsych.read(path)
    assert rows_of(cohort.to_frame()) == rows_of(expected())
    assert not any(re.search("missed|gaps|disagrees", warning) for warning in cohort.warnings)


@pytest.mark.parametrize("name", WITH_OPTIONS)
def test_a_file_is_refused_without_its_option_and_right_with_it_or_with_the_advice(name, tmp_path):
    path, (cause, options) = SAMPLES / "labs-with-options" / name, WITH_OPTIONS[name]
    with pytest.raises(cpsych.InputError, match=cause):
        cpsych.read(path)
    assert rows_of(cpsych.convert(path, **options)) == rows_of(expected())
    [flags] = advice_on(path)
    assert rows_of(converted(path, flags, tmp_path / "out.csv").to_frame()) == rows_of(expected())


@pytest.mark.parametrize(
    ("name", "columns", "cause"),
    [
        ("labs-refuse/ids_restart_in_each_study.csv", {}, r'(?s)"Study".*subject=Study\+Subnum.*--where Study=north'),
        ("labs-refuse/play_or_pass_coded.csv", {}, '"card_play".*play-or-pass'),
        ("labs-refuse/play_or_pass_eprime.csv", {}, "play-or-pass"),
        ("labs-refuse/play_or_pass_never_passes.csv", {}, "play-or-pass"),
        ("labs-refuse/play_or_pass_never_passes.csv", {"choice": "Presented Deck"}, "play-or-pass"),
        ("labs-refuse/IGT-101-1.edat", {}, "E-Prime.*E-DataAid"),
        ("labs-with-options/appended_no_header.txt", {"choice": 3, "win": 4, "loss": 5}, 'column "2" starts again'),
        ("labs-with-options/edataaid_practice.txt", {"trial": "none"}, "practice"),
        ("labs/fee_is_a_flag.xlsx", {"loss": "Fee"}, '"Fee" only says whether'),
    ],
)
def test_what_would_be_misread_is_refused_with_its_cause(name, columns, cause):
    with pytest.raises(cpsych.InputError, match=cause):
        cpsych.read(SAMPLES / name, columns=columns)


@pytest.mark.parametrize(
    ("name", "columns"),
    [
        ("fee_is_a_flag.xlsx", {"win": "Prize"}),
        ("id_once", {"subject": "subjectCode"}),
        ("psychopy_nested", {"trial": "none"}),
    ],
)
def test_a_needless_option_does_no_harm(name, columns):
    assert rows_of(cpsych.convert(SAMPLES / "labs" / name, columns=columns)) == rows_of(expected())


def test_an_id_of_two_columns_keeps_both_studies_people():
    cohort = cpsych.read(SAMPLES / "labs-refuse/ids_restart_in_each_study.csv", columns={"subject": "Study+Subnum"})
    assert cohort.labels == ["north-1", "north-2", "south-1"]
    assert list(cohort.people["study"]) == ["north", "north", "south"]
    assert list(cohort.to_frame()["choice"]) == list(expected()["choice"])


@pytest.mark.parametrize("name", ["coded", "eprime", "never_passes"])
def test_the_advice_on_play_or_pass_reads_it(name):
    path = SAMPLES / "labs-refuse" / f"play_or_pass_{name}.csv"
    [flags] = advice_on(path)
    options = dict(zip(flags[::2], flags[1::2], strict=True))
    columns = dict(value.split("=") for flag, value in zip(flags[::2], flags[1::2], strict=True) if flag == "--column")
    cohort = cpsych.read(path, task=options["--task"], columns=columns)
    assert (
        list(cohort.columns["cue"]) == [1 + "ABCD".index(deck) for deck in expected()["choice"]][: len(cohort.choice)]
    )
    assert not (cohort.win + cohort.loss)[cohort.choice == 0].any()


def test_participants_of_bids_come_with_their_columns():
    assert list(cpsych.read(SAMPLES / "labs/bids").people["age"]) == [30, 31, 32]


@pytest.mark.parametrize("reference", ["2", "Spätstadium", "Spa\u0308tstadium"])
def test_the_reference_may_be_spsss_code_or_its_label_in_either_form_of_unicode(reference, tmp_path):
    table = numbered(pd.concat([expected(), expected().assign(subject=lambda x: x["subject"] + "b")]))
    table = table.astype({"subject": object}).assign(Group=[1] * 90 + [2] * 90)
    labels = {"Group": {1: "Kontrolle", 2: "Spätstadium"}}
    pyreadstat.write_sav(table, str(tmp_path / "igt.sav"), variable_value_labels=labels)
    assert build_design(cpsych.read(tmp_path / "igt.sav"), "group", reference, None, False).terms == (
        "Kontrolle - Spätstadium",
    )
