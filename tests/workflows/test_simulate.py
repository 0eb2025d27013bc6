from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import cpsych
from cpsych.workflows.simulation.mdp import count_wins

SMALL = {
    "igt": {"runs": 4, "trials": 30},
    "mdp": {"scenarios": 3, "runs": 4, "episodes": 30},
    "pacman": {"runs": 3, "episodes": 10, "regime": "mute"},
}
PEOPLE = pd.DataFrame(
    {"subject": ["007", "NA"], "lambda_pos": 1.0, "w_pos": [50.0, 0.0], "lambda_neg": 1.0, "w_neg": [0.0, 50.0]}
)


@pytest.mark.parametrize("task", SMALL)
def test_results_depend_on_the_seed_but_not_on_jobs_or_on_the_other_agents(task):
    def trajectories(agents, **options):
        table = cpsych.simulate(task, agents=agents, **SMALL[task], **options).trajectories
        return table[table["agent"] == "ADD"].reset_index(drop=True)

    assert trajectories("ADD", jobs=1).equals(trajectories("QL,ADD,M", jobs=2))
    assert not trajectories("ADD").equals(trajectories("ADD", seed=2))


def test_the_igt_summary_and_curves_follow_from_the_trajectories():
    result = cpsych.simulate("igt", agents="PQL,QL", runs=20, trials=60)
    trials = result.trajectories.assign(net=lambda t: t["win"] + t["loss"], good=lambda t: t["choice"].isin(["C", "D"]))
    runs = trials.groupby(["agent", "subject"]).agg(total=("net", "sum"), good=("good", "mean")).groupby("agent")
    expected = runs.agg(["mean", "sem"])
    summary = result.summary.set_index("agent")
    np.testing.assert_allclose(summary[["total_mean", "total_se", "good_share", "good_share_se"]], expected)
    at_the_end = result.tables["curves"].query("trial == 60").pivot(index="agent", columns="measure", values="mean")
    np.testing.assert_allclose(at_the_end, summary[["good_share", "total_mean"]])
    assert summary["rank"].to_dict() == {"PQL": 2, "QL": 1}


def test_the_value_curves_name_the_right_deck_and_table():
    values = cpsych.simulate("igt", agents="SQL,QL", runs=20).tables["values"].query("trial == 500")
    means = values.set_index(["agent", "table", "action"])["mean"].sort_index()
    np.testing.assert_allclose(means["SQL", "Q+"], [100, 100, 50, 50])
    np.testing.assert_allclose(means["QL", "Q"], means["SQL", "Q+"] + means["SQL", "Q-"], atol=1e-9)


def test_a_saved_igt_reads_back_as_a_simulated_cohort(tmp_path):
    result = cpsych.simulate("igt", agents="QL,@own=1:1:1:2", **SMALL["igt"])
    cohort = cpsych.read(result.save(tmp_path / "out"))
    assert cohort.simulated and set(cohort.people["agent"]) == {"QL", "@own"}
    assert (cohort.win + cohort.loss).sum() == pytest.approx(4 * result.summary["total_mean"].sum())


@pytest.mark.parametrize("layout", ["wide", "long", "indexed"])
def test_twins_play_with_their_own_persons_parameters(layout, tmp_path):
    params = PEOPLE.set_index("subject")
    if layout != "indexed":
        table = PEOPLE if layout == "wide" else PEOPLE.melt("subject", var_name="parameter", value_name="mean")
        table.to_csv(params := tmp_path / "people.csv", index=False)
    trials = cpsych.simulate("igt", params=params, model="split-ql", runs=9, trials=200).trajectories
    assert set(trials["agent"]) == {"split-ql twin"}
    by_person = trials.groupby(trials["subject"].str[:-2])
    # One is deaf to losses and stays with the first deck that pays; the other is deaf to wins and roams.
    decks_tried = by_person.apply(lambda rows: rows.groupby("subject")["choice"].nunique().mean())
    assert decks_tried.to_dict() == {"007": 1, "NA": 4}


def test_without_a_model_each_row_is_an_agent():
    from_table = cpsych.simulate("mdp", params=PEOPLE, **SMALL["mdp"])
    from_text = cpsych.simulate("mdp", agents="007=1:50:1:0,NA=1:0:1:50", **SMALL["mdp"])
    assert from_table.summary.equals(from_text.summary)


def test_a_tie_is_neither_a_win_nor_a_loss():
    totals = pd.DataFrame({"scenario": [1, 1, 2, 2, 3, 3], "agent": ["b", "a"] * 3, "total_mean": [2, 1, 5, 5, 0, -1]})
    assert count_wins(totals).to_numpy().tolist() == [["b", "a", 2, 0], ["a", "b", 0, 2]]


def test_as_published_the_wins_of_ql_are_the_papers():
    """At a fifth of the paper's runs; the replication makes the comparison at full size."""
    wins = cpsych.simulate("mdp", as_published=True, runs=20).tables["wins"]
    paper = pd.read_csv(Path(__file__).parents[1] / "fixtures/reference/mdp_wins.csv").query("agent == 'QL'")
    both = paper.merge(wins, on=["agent", "opponent"])
    assert len(both) == 14
    assert (both["wins_x"] - both["wins_y"]).abs().mean() <= 8


def test_pacman_plays_every_regime_and_gives_all_agents_the_same_changes():
    result = cpsych.simulate("pacman", agents="QL,CP", regime="all", batch=[10, 1], runs=2, episodes=20)
    games = result.trajectories
    assert len(result.summary) == 2 * 7
    assert games.groupby(["regime", "batch", "run", "episode"])["reward_factor"].nunique().max() == 1
    per_run = games.groupby(["agent", "regime", "batch", "run"], sort=False)["total"].mean()
    expected = per_run.groupby(level=[0, 1, 2], sort=False).agg(["mean", "sem"])
    np.testing.assert_allclose(result.summary[["total_mean", "total_se"]], expected)


@pytest.mark.parametrize(
    ("task", "options", "message"),
    [
        ("pong", {}, "Unknown task"),
        ("igt", {"episodes": 5}, "Unknown option of igt"),
        ("igt", {"runs": 0}, "--runs is 0"),
        ("igt", {"trials": 0}, "--trials is 0"),
        ("igt", {"runs": 10**9}, "the limit is 10,000,000"),
        ("igt", {"seed": -1}, "--seed"),
        ("igt", {"jitter": "often"}, "update, run, none"),
        ("igt", {"algorithm": "QL"}, "sql or sql2"),
        ("igt", {"model": "orl"}, "needs people"),
        ("igt", {"params": "nowhere.csv"}, "Cannot read"),
        ("igt", {"params": PEOPLE, "model": "orl"}, "has no Arew"),
        ("igt", {"params": PEOPLE.assign(w_pos=["1", "much"])}, 'w_pos of "NA"'),
        ("igt", {"params": PEOPLE.assign(w_pos=500), "model": "split-ql"}, "out of bounds"),
        ("igt", {"params": PEOPLE.assign(subject="a")}, '"a" twice'),
        ("igt", {"agents": "x=1.5:1:1:1", "runs": 1, "trials": 3_000}, "overflowed"),
        ("mdp", {"params": PEOPLE, "model": "split-ql-plus"}, "can play only their own task"),
        ("mdp", {"scenarios": 0}, "--scenarios is 0"),
        ("mdp", {"draws": 0}, "--draws is 0"),
        ("mdp", {"scenarios": 10_000}, "episodes in all"),
        ("pacman", {"batch": 0}, "--batch is 0"),
        ("pacman", {"regime": "flop"}, 'Did you mean "flip"'),
        ("pacman", {"agents": "x=1.5:1:1.5:1", "runs": 1, "episodes": 100}, "overflowed"),
    ],
)
def test_wrong_options_are_refused(task, options, message):
    with pytest.raises(cpsych.InputError, match=message):
        cpsych.simulate(task, **options)
