"""A file checks itself: its ids, its amounts, and which of its rows are trials."""

import numpy as np
import pandas as pd
import pytest

import cpsych
from tests.reading.test_task_recognition import TASKS, tidy
from tests.reading.writers import expected, numbered, rows_of, with_totals

UNNUMBERED = expected().drop(columns="trial")
SECOND = np.repeat(["x", "x", "y"], 30)
MERGED = UNNUMBERED.assign(subject=np.repeat([1, 2, 1], 30))


def refusal(table, **options):
    with pytest.raises(cpsych.InputError) as raised:
        cpsych.read(table, **options)
    return str(raised.value)


@pytest.mark.parametrize("name", ["Site", "study_id", "Centre", "age", "Standort"])
@pytest.mark.parametrize("counter", [None, "trial", "Zug"])
def test_two_people_under_one_id_are_refused_by_the_column_that_shows_it(name, counter):
    table = MERGED.assign(**{name: SECOND}, **{counter: expected()["trial"]} if counter else {})
    message = refusal(table)
    assert f'"{name}"' in message and f"--column subject={name}+subject" in message
    assert "trial=none" not in message
    assert list(cpsych.read(table, columns={"subject": f"{name}+subject"}).n_trials) == [30] * 3


def test_people_in_a_column_of_unknown_name_are_not_read_as_one():
    table = UNNUMBERED.rename(columns={"subject": "Proband"})
    assert refusal(table).endswith("--column subject=Proband")
    assert any('"Proband" changes' in warning for warning in cpsych.read(table[2:-1]).warnings)


def test_a_count_that_restarts_is_refused_unless_a_block_explains_it():
    table = UNNUMBERED.assign(count=(expected()["trial"] - 1) % 15)
    assert 'column "count" starts again' in refusal(table)
    assert rows_of(cpsych.convert(table.assign(Block=(expected()["trial"] - 1) // 15))) == rows_of(expected())
    assert rows_of(cpsych.convert(table, columns={"trial": "none"})) == rows_of(expected())


def test_ignoring_trial_numbers_is_advised_only_for_regular_blocks():
    assert refusal(expected().eval("trial = (trial - 1) % 10")).endswith("--column trial=none")
    assert "trial=none" not in refusal(expected().assign(subject=np.repeat([1, 2, 1], 30)))


@pytest.mark.parametrize("name", ["Kontostand", "total"])
@pytest.mark.parametrize("is_before", [False, True])
def test_amounts_must_agree_with_running_money_of_any_name(name, is_before):
    table = with_totals(expected()).eval("total = total - win - loss" if is_before else "total = total")
    table = table.rename(columns={"total": name})
    assert cpsych.read(table).warnings == ()
    at_stake = table.assign(taken=table["loss"], loss=table["loss"].replace(0, -250))
    assert refusal(at_stake).endswith("--column loss=taken")
    assert name in refusal(at_stake.drop(columns="taken"))
    assert (cpsych.read(at_stake, columns={"total": "none"}).loss < 0).all()


def test_running_money_checks_any_task():
    rng = np.random.default_rng(0)
    table = pd.DataFrame({"subject": "a", "choice": rng.integers(1, 3, 60), "win": rng.integers(1, 9, 60), "loss": -3})
    table["purse"] = (table["win"] - 3 * (rng.random(60) < 0.5)).cumsum()
    assert '"purse"' in refusal(table, task="bandit")


def test_other_sums_and_loans_are_no_disagreement():
    table = with_totals(expected()).assign(won_so_far=expected().groupby("subject")["win"].cumsum())
    table["borrow"] = 2000 + 2000 * (table["trial"] > 12)
    table["of_deck_b"] = ((table["win"] + table["loss"]) * (table["choice"] == "B")).groupby(table["subject"]).cumsum()
    assert cpsych.read(table.eval("total = total + borrow")).warnings == ()


@pytest.mark.parametrize("at_stake", [0, 250])
@pytest.mark.parametrize("names", [("Gewinn", "Strafe"), ("reward", "penalty_amount")])
def test_a_flag_is_never_an_amount(names, at_stake):
    table = with_totals(expected()).rename(columns={"total": "cash"})
    table = table.assign(penalty=1 * (table["loss"] < 0), loss=(-table["loss"]).replace(0, at_stake))
    table = table.rename(columns=dict(zip(("win", "loss"), names, strict=True)))
    assert rows_of(cpsych.convert(table)) == rows_of(expected())
    assert "only says whether" in refusal(expected().assign(loss=expected()["loss"] < 0))


@pytest.mark.parametrize(("column", "code"), [("win", 999), ("loss", -999), ("loss", -9999)])
def test_a_lone_999_is_doubted(column, code):
    table = expected()
    table.loc[29, column] = code
    assert refusal(table).endswith(f"--missing{'=' if code < 0 else ' '}{code}")
    assert rows_of(cpsych.convert(table, missing=code)) == rows_of(expected().drop(29))
    assert code in list(cpsych.convert(table, missing="none")[column])


@pytest.mark.parametrize("name", ["responded", "x"])
def test_play_or_pass_is_told_by_its_content(name):
    plays = np.arange(90) % 4 > 0
    table = expected().assign(**{name: np.where(plays, "j", "k")}, Ergebnis=expected().eval("win + loss") * plays)
    assert "play-or-pass" in refusal(table.drop(columns=["win", "loss"]), columns={"net": "Ergebnis"})


def with_screens(table, **screen):
    """Each trial after a screen that has the same person and number."""
    screens = table.filter(["subject", "visit", "block", "trial"]).assign(**screen)
    return pd.concat([screens, table]).sort_index(kind="stable")


@pytest.mark.parametrize("task", TASKS)
@pytest.mark.parametrize("kind", ["trial_type", "Bildschirm"])
def test_screens_are_left_out_and_missed_responses_kept_in_any_task(task, kind):
    table = tidy(task, seed=3)
    cohort = cpsych.read(with_screens(table.assign(**{kind: "decision"}), **{kind: "cross"}), task=task)
    assert cohort.sha256 == cpsych.read(table).sha256


def test_choices_without_feedback_in_a_test_phase_are_trials():
    table = tidy("selection").dropna()
    is_test = table["trial"] > 20
    table = table.assign(phase=np.where(is_test, "test", "training"), outcome=table["outcome"].mask(is_test))
    assert len(cpsych.read(table).choice) == len(table)


def test_a_missed_trial_among_screens_is_counted_once():
    table = with_screens(expected().assign(zone_type="button"), zone_type="fixation").reset_index(drop=True)
    table.loc[9, ["choice", "win", "loss", "zone_type"]] = [None, None, None, "blank"]
    cohort = cpsych.read(table)
    assert rows_of(cohort.to_frame()) == rows_of(expected().drop(4))
    assert list(cohort.n_missed) == [1, 0, 0]


def test_feedback_that_repeats_each_trial_is_not_read_twice():
    table = pd.concat([UNNUMBERED.assign(event="pick"), UNNUMBERED.assign(event="show")]).sort_index(kind="stable")
    assert refusal(table).endswith("--where event=show")
    assert rows_of(cpsych.convert(table, where={"event": "show"})) == rows_of(expected())


@pytest.mark.parametrize("task", TASKS)
def test_numbered_columns_codes_and_missing_hold_in_any_task(task):
    table = tidy(task, seed=4)
    wide = table.pivot(index="subject", columns="trial").astype(object)
    wide.columns = [f"{name}_{trial}" for name, trial in wide.columns]
    last = table.dropna(thresh=3).groupby("subject")["trial"].transform("max").reindex(table.index).ffill().bfill()
    assert cpsych.read(wide, task=task).sha256 == cpsych.read(table[table["trial"] <= last]).sha256
    assert cpsych.read(table.fillna({"choice": -1}), task=task, missing=-1).sha256 == cpsych.read(table).sha256
    options = sorted(table["choice"].dropna().unique())
    keys = dict(zip(options, "zxcv", strict=False))
    coded = table.assign(
        **{name: table[name].map(keys) for name in table.filter(["choice", "left", "right", "choice2"])}
    )
    assert cpsych.read(coded, task=task, decks=list(keys.values())).sha256 == cpsych.read(table).sha256


@pytest.mark.parametrize("order", ["CADB", "3,1,4,2", "[2, 0, 3, 1]", "C A D B"])
@pytest.mark.parametrize("first", [0, 1])
def test_places_on_the_screen_become_decks(order, first):
    table = expected().assign(layout=order, choice=expected()["choice"].map("CADB".index) + first)
    assert refusal(table).endswith("--deck-order layout")
    assert rows_of(cpsych.convert(table, deck_order="layout")) == rows_of(expected())
    assert rows_of(cpsych.convert(numbered(expected()).assign(layout=order))) == rows_of(expected())


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"decks": "A,B,C"}, "Give 4 different codes"),
        ({"decks": "A,A,B,C"}, "Give 4 different codes"),
        ({"decks": "A,B,C,X"}, '"D" is none of the codes'),
        ({"where": {"subject": ["101", "110"]}}, 'no row has "110".*"101", "102", "103"'),
        ({"where": {"subject": 101, "win": 100, "choice": "D"}}, "No row has all"),
        ({"where": {"site": "x"}}, 'no column "site" for --where'),
        ({"where": "site=x"}, "must be a mapping"),
        ({"deck_order": "win"}, "does not list each deck once"),
        ({"columns": {"subject": "site+subject"}}, 'no column "site"'),
        ({"missing": 0}, "read already"),
    ],
)
def test_wrong_reading_options_are_refused(options, message):
    with pytest.raises(cpsych.InputError, match=message):
        cpsych.read(cpsych.read(expected()) if "missing" in options else expected(), **options)


def test_advice_is_quoted_so_that_a_shell_runs_nothing_in_it():
    assert refusal(UNNUMBERED.rename(columns={"subject": "$(who)s"})).endswith("--column 'subject=$(who)s'")


def test_people_to_exclude_may_be_a_series():
    assert cpsych.read(cpsych.read(expected()), exclude=pd.Series(["101", "103"])).labels == ["102"]


@pytest.mark.parametrize(
    "column",
    [
        {"game": (expected()["trial"] - 1) // 10},
        {"exp": np.arange(90) % 7},
        {"id": np.arange(90)},
        {"after_practice": "yes", "practice": 0},
        {"previous": expected().eval("win + loss").shift(), "again": expected().eval("win + loss")},
        {"purse": (with_totals(expected())["total"] - 2500).clip(lower=0)},
    ],
)
def test_a_harmless_column_stops_nothing(column):
    assert rows_of(cpsych.convert(expected().assign(**column))) == rows_of(expected())
