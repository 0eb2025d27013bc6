"""The public data of every task, against the counts of a separate reader and the figures that their authors report."""

from functools import cache

import pandas as pd
import pytest

import cpsych
from cpsych.tasks import registry
from tests.cohorts import FIXTURES

REFERENCE = pd.read_csv(FIXTURES / "reference" / "task_data.csv")
TIDIED = [name for name in REFERENCE["dataset"].unique() if "/" not in name]
PERSON_COLUMNS = {
    "bandit2_dezfouli2019": "group mania_score depression_score",
    "bandit4_bahrami2020": "group",
    "prl_zorowitz2023": "group infreq platform seven_up seven_down gad7 pswq bis bas shaps",
    "bandit2_vandendriessche2022": "group",
    "pst_cavanagh2019": "group age sex bdi stai",
    "pst_mccoy2019": "visit group",
    "gng_zorowitz_retest": "visit group infreq mood gad7 dass_depression",
    "igt_playpass_haynes2024": "visit",
    "ts_nussenbaum2020": "group age gender",
    "igt_fridberg2010": "group scheme",
}

pytestmark = pytest.mark.usefixtures("human_data")
load = cache(cpsych.load)


@cache
def trials_of(name):
    return load(name).to_frame()


def counts(trials):
    """What the reference holds of a tidy table."""
    runs = trials.groupby([name for name in ("subject", "visit", "block") if name in trials])
    return {
        "people": trials["subject"].nunique(),
        "runs": runs.ngroups,
        "rows": len(trials),
        "answered": trials["choice"].count(),
        "with_outcome": trials["outcome" if "outcome" in trials else "win"].count(),
        "repeats": (trials["choice"] == runs["choice"].shift()).sum(),
        **{f"sum_{name}": pd.to_numeric(trials[name]).sum() for name in trials if f"sum_{name}" in REFERENCE},
    }


def assert_agrees(trials, name):
    for _, row in REFERENCE[REFERENCE["dataset"] == name].iterrows():
        column, _, level = row["subset"].partition("=")
        subset = trials[trials[column].astype(str) == level] if level else trials
        assert counts(subset) == pytest.approx(row["people":].dropna().to_dict(), rel=1e-9), row["subset"]


def mean_rates(trials, hits, by):
    """For each level of `by`, the mean over people of each one's rate."""
    return hits.astype(float).groupby([trials[by], trials["subject"]]).mean().groupby(by).mean().to_dict()


@pytest.mark.parametrize(("name", "task"), REFERENCE[["dataset", "task"]].drop_duplicates().to_numpy().tolist())
def test_the_trials_have_the_counts_of_a_separate_reader(name, task, human_data):
    if name not in TIDIED:
        cohort = cpsych.read(human_data / "tasks" / f"{name}_exampleData.txt", task=task)
    else:
        cohort = load(name, task=task) if name == "igt_fridberg2010" else load(name)
    assert cohort.task == task
    assert_agrees(cohort.to_frame(), name)


@pytest.mark.parametrize("name", TIDIED)
def test_a_dataset_brings_its_people_terms_and_scale(name):
    cohort, dataset = load(name), registry.get_dataset(name)
    assert list(cohort.people) == ["subject", *PERSON_COLUMNS[name].split()]
    assert set(dataset.terms) <= set(cohort.notes)
    assert not any("Columns not used" in line or "checksum" in line for line in cohort.notes + cohort.warnings)
    assert cohort.payoff_scale == {"gng_zorowitz_retest": 10, "igt_fridberg2010": 100}.get(name, 1)


@pytest.mark.parametrize(
    ("name", "by", "rates"),
    [
        ("bandit2_dezfouli2019", "group", {"healthy": 0.635, "depression": 0.575, "bipolar": 0.560}),
        ("prl_zorowitz2023", "group", {"attentive": 0.587, "inattentive": 0.532}),
        ("bandit2_vandendriessche2022", "group", {"depression": (0.570 + 0.685) / 2, "control": (0.627 + 0.613) / 2}),
    ],
)
def test_the_best_option_is_chosen_as_often_as_is_known(name, by, rates):
    trials = trials_of(name)
    assert mean_rates(trials, trials["choice"] == trials["best"], by) == pytest.approx(rates, abs=6e-4)


def test_the_best_drifting_arm_is_the_one_that_paid_most(human_data):
    raw = pd.read_csv(human_data / "tasks" / "bandit4_bahrami2020" / "DataAllSubjectsRewards.csv.gz")
    pays = raw.sort_values("id", kind="stable").filter(like="reward_c").to_numpy()
    assert (pays[range(len(pays)), trials_of("bandit4_bahrami2020")["best"] - 1] == pays.max(axis=1)).all()


def test_cavanagh_has_the_published_scores_and_accuracy():
    people, trials = load("pst_cavanagh2019").people, trials_of("pst_cavanagh2019").dropna(subset="choice")
    assert people.groupby("group")["bdi"].mean().round(2).to_dict() == {"control": 1.73, "depression": 22.22}
    assert people["subject"][people["group"].isna()].tolist() == ["sub-038"]
    for has_feedback, rates in ((True, (0.665, 0.656)), (False, (0.654, 0.663))):
        phase = trials[trials["outcome"].notna() == has_feedback]
        assert tuple(mean_rates(phase, phase["choice"] == phase["best"], "group").values()) == pytest.approx(
            rates, abs=5e-4
        )


def test_patients_on_medication_have_their_known_accuracy():
    trials = trials_of("pst_mccoy2019").query("visit == 'on'")
    rates = mean_rates(trials, trials["choice"] == trials["best"], "best")
    assert rates == pytest.approx({1: 0.826, 3: 0.717, 5: 0.642}, abs=5e-4)


def test_the_robots_show_the_pavlovian_pattern():
    trials = trials_of("gng_zorowitz_retest").query("visit == '1' and group == 'kept'")
    rates = mean_rates(trials, trials["choice"] == trials["kind"] % 2, "kind")
    assert rates == pytest.approx({1: 0.831, 2: 0.521, 3: 0.719, 4: 0.671}, abs=5e-4)
    assert ((trials["kind"] <= 2) == (trials["outcome"] > 0)).all()


def test_survey_totals_are_of_the_visit_and_omit_the_attention_checks():
    people = load("gng_zorowitz_retest").people
    assert people[["gad7", "dass_depression"]].isin(range(22)).all(axis=None)
    assert (people.groupby("visit")["dass_depression"].median() < 3).all()  # the right answer to its check is 3
    assert people.groupby("subject")["gad7"].nunique().max() == 3


def test_inattention_goes_with_the_checks():
    people = load("prl_zorowitz2023").people
    assert (people["infreq"].count(), (people["infreq"] > 0).sum(), people["gad7"].count()) == (386, 85, 406)


def test_the_age_groups_span_8_to_25():
    ages = load("ts_nussenbaum2020").people.groupby("group")["age"].agg(["min", "max"]).astype(int)
    assert ages.T.to_dict("list") == {"child": [8, 12], "adolescent": [13, 17], "adult": [18, 25]}


def test_fridbergs_controls_are_not_counted_twice_in_silence():
    cohort = cpsych.read(["steingroever", "igt_fridberg2010"])
    assert any("same 15 people" in warning for warning in cohort.warnings)
    assert not any("same 15 people" in warning for warning in load("igt_fridberg2010").warnings)


def test_fridbergs_ids_are_not_ahns():
    assert len(cpsych.read(["ahn2014", "igt_fridberg2010"])) == 129 + 32


def test_options_apply_to_a_dataset():
    cohort = cpsych.read("igt_fridberg2010", payoff_scale=50, exclude="fridberg-102")
    assert (cohort.task, cohort.payoff_scale, len(cohort)) == ("igt", 50, 31)


def test_a_dataset_of_another_task_is_refused_before_any_download(monkeypatch, run_cpsych):
    monkeypatch.delenv("CPSYCH_DATA")
    for options in (["--task", "igt"], ["--model", "orl"]):
        status, _, err = run_cpsych("fit", "prl_zorowitz2023", *options)
        assert (status, err.count("\n")) == (2, 1) and 'is of task "bandit", but' in err
    for names in (["steingroever", "prl_zorowitz2023"], ["prl_zorowitz2023", "ahn2014", "bandit4_bahrami2020"]):
        with pytest.raises(cpsych.InputError, match=r'(?=.*task "igt")(?=.*task "bandit").*one task at a time'):
            cpsych.read(names)
