"""Ids, runs, visits and groups from the files' paths."""

import pandas as pd
import pytest

import cpsych
from tests.reading import writers
from tests.reading.writers import expected, rows_of, write_csv

PEOPLE = {subject: own.drop(columns="subject") for subject, own in expected().groupby("subject")}
FOUR = PEOPLE | {"104": PEOPLE["101"].assign(choice="A", win=100, loss=0)}
GROUPS = dict(zip(FOUR, ["controls", "controls", "patients", "patients"], strict=True))


@pytest.mark.parametrize(
    "pattern", ["{}.csv", "{}/igt.csv", "a/b/{}/tasks/igt/data.csv", "{}/{}.csv", "sub-{}/beh/sub-{}_task-igt_beh.tsv"]
)
def test_the_id_is_the_part_that_differs(pattern, tmp_path):
    for subject, own in PEOPLE.items():
        write_csv(tmp_path / pattern.replace("{}", subject), own)
    assert rows_of(cpsych.convert(tmp_path)) == rows_of(expected())


def test_names_that_differ_stay_whole(tmp_path):
    for subject, own in PEOPLE.items():
        write_csv(tmp_path / subject / f"igt_{subject}_run1.csv", own)
    assert cpsych.read(tmp_path).labels == [f"igt_{subject}_run1" for subject in PEOPLE]


@pytest.mark.parametrize("restarts", [True, False])
@pytest.mark.parametrize("has_ids", [True, False])
@pytest.mark.parametrize("pattern", ["{id}_run{run}.csv", "{id}/block {run}/igt.csv", "part-{run}/{id}.csv"])
def test_runs_follow_one_another(pattern, has_ids, restarts, tmp_path):
    for (subject, run), own in expected().groupby(["subject", (expected()["trial"] + 2) // 3]):
        own = own.assign(trial=[1, 2, 3]) if restarts else own
        write_csv(tmp_path / pattern.format(id=subject, run=run), own if has_ids else own.drop(columns="subject"))
    cohort = cpsych.read(tmp_path)
    assert rows_of(cohort.to_frame()) == rows_of(expected())
    assert "group" not in cohort.people


@pytest.mark.parametrize("pattern", ["{}/session{}/igt.csv", "{}_visit{}.csv", "sub-{}_ses-{}_task-igt_events.tsv"])
def test_visits_are_never_joined(pattern, tmp_path):
    for subject, own in PEOPLE.items():
        for visit in (1, 2):
            write_csv(tmp_path / pattern.format(subject, visit), own[: 20 + visit])
    cohort = cpsych.read(tmp_path)
    assert cohort.labels == [f"{subject} ({visit})" for subject in PEOPLE for visit in (1, 2)]
    assert list(cohort.n_trials) == [21, 22] * 3


def test_numbered_runs_without_ids_are_people(tmp_path):
    for run, own in enumerate(PEOPLE.values(), start=1):
        write_csv(tmp_path / f"igt_run{run}.csv", own)
    assert list(cpsych.read(tmp_path).n_trials) == [30] * 3


def test_one_name_in_two_groups_is_two_people_but_a_copy_is_refused(tmp_path):
    for number, (subject, own) in enumerate(FOUR.items()):
        write_csv(tmp_path / GROUPS[subject] / f"{number % 2}.csv", own)
    cohort = cpsych.read(tmp_path)
    assert cohort.labels == ["controls/0", "controls/1", "patients/0", "patients/1"]
    assert list(cohort.people["group"]) == list(GROUPS.values())
    write_csv(tmp_path / "backup" / "0.csv", PEOPLE["101"])
    with pytest.raises(cpsych.InputError, match="is repeated"):
        cpsych.read(tmp_path)


def test_files_whose_ids_overlap_are_refused_with_a_way_to_tell_them_apart(tmp_path):
    for site, subjects in (("north", ["101", "102"]), ("south", ["103", "104"])):
        write_csv(tmp_path / f"{site}.csv", pd.concat(FOUR[x].assign(id=n) for n, x in enumerate(subjects)))
    with pytest.raises(cpsych.InputError, match=r"--column subject=file\+id$"):
        cpsych.read(tmp_path)
    assert cpsych.read(tmp_path, columns={"subject": "file+id"}).labels == ["north-0", "north-1", "south-0", "south-1"]


@pytest.mark.parametrize("pattern", ["{}/igtlog-{}.csv", "data/{}/igt/log.csv"])
def test_groups_are_found_above_each_persons_own_folder(pattern, tmp_path):
    for subject, own in FOUR.items():
        write_csv(tmp_path / GROUPS[subject] / pattern.replace("{}", subject), own)
    assert list(cpsych.read(tmp_path).people["group"]) == list(GROUPS.values())


def test_folders_beat_inquisits_group_and_any_other_that_disagrees_gets_a_warning(tmp_path):
    for number, (subject, own) in enumerate(FOUR.items()):
        write_csv(tmp_path / "plain" / GROUPS[subject] / f"{subject}.csv", own.assign(group=number % 2))
        [raw] = writers.inquisit(own.assign(subject=subject), tmp_path / subject).iterdir()
        table = pd.read_csv(raw, sep="\t").assign(group=number % 2)
        write_csv(tmp_path / "inquisit" / GROUPS[subject] / f"{subject}.iqdat", table, sep="\t")
    people = cpsych.read(tmp_path / "inquisit").people
    assert (list(people["group"]), list(people["group_in_file"])) == (list(GROUPS.values()), [0, 1, 0, 1])
    cohort = cpsych.read(tmp_path / "plain")
    assert list(cohort.people["group"]) == list("0101")
    assert any("divide people differently" in warning for warning in cohort.warnings)


def test_two_tasks_of_bids_are_never_joined(tmp_path):
    for subject, own in PEOPLE.items():
        write_csv(tmp_path / f"sub-{subject}_task-igt_run-1_events.tsv", own)
        write_csv(tmp_path / f"sub-{subject}_task-soochow_run-2_events.tsv", own.assign(win=200))
    with pytest.raises(cpsych.InputError, match=r"--where task=igt$"):
        cpsych.read(tmp_path)
    assert rows_of(cpsych.convert(tmp_path, where={"task": "igt"})) == rows_of(expected())


@pytest.mark.parametrize(
    ("name", "table"),
    [
        (
            "by_person.csv",
            expected().groupby("subject", as_index=False).agg({"choice": "first", "win": "sum", "loss": "sum"}),
        ),
        ("by_deck.csv", expected().groupby("choice", as_index=False)[["win", "loss"]].mean()),
        ("counts.csv", expected().groupby(["subject", "choice"], as_index=False).size()),
        ("analysis.csv", expected().assign(choice="good")[["subject", "choice", "win"]]),
    ],
)
def test_an_analysis_beside_the_data_is_left_out_with_a_word(name, table, tmp_path):
    for subject, own in PEOPLE.items():
        write_csv(tmp_path / f"{subject}.csv", own.assign(subject=subject))
    write_csv(tmp_path / name, table)
    cohort = cpsych.read(tmp_path)
    assert rows_of(cohort.to_frame()) == rows_of(expected())
    assert any(name in warning for warning in cohort.warnings)


def test_a_persons_file_that_lacks_its_amounts_stops_the_reading(tmp_path):
    for subject, own in PEOPLE.items():
        write_csv(tmp_path / f"{subject}.csv", own.assign(subject=subject).drop(columns=["win"] * (subject == "102")))
    with pytest.raises(cpsych.InputError, match=r"102\.csv has no column for the win"):
        cpsych.read(tmp_path)


def test_a_group_that_is_the_same_for_all_yields_to_the_folders(tmp_path):
    for subject, own in FOUR.items():
        write_csv(tmp_path / GROUPS[subject] / f"{subject}.csv", own.assign(Group=1))
    assert list(cpsych.read(tmp_path).people["group"]) == list(GROUPS.values())


def test_a_name_may_start_with_a_tilde(tmp_path, monkeypatch):
    write_csv(tmp_path / "~ draft.csv", expected())
    monkeypatch.chdir(tmp_path)
    assert rows_of(cpsych.convert("~ draft.csv")) == rows_of(expected())
