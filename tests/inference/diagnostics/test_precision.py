"""Precision is the squared correlation of one visit's estimates with the truth."""

import numpy as np
import pytest

import cpsych
from cpsych.workflows.recovery.task_length import _crossing
from tests.cohorts import simulated

SHORT = {"draws": 250, "tune": 200, "thin": 1}
LATENT = np.random.default_rng(1).normal(0, [0.9, 0.3], (200, 2))


def precision(fit):
    return fit.population.query("statistic == 'precision'")["mean"].to_numpy()


def squared_correlations(fit, truth):
    return [np.corrcoef(fit.estimates.iloc[:, k], truth[:, k])[0, 1] ** 2 for k in range(2)]


@pytest.fixture(scope="module")
def once():
    return cpsych.fit(simulated("wsls", LATENT, 40), "wsls", "bayes", **SHORT)


def test_it_matches_the_truth_and_the_verdict_names_what_is_too_low(once):
    np.testing.assert_allclose(precision(once), squared_correlations(once, LATENT), atol=0.12)
    reason = once.assessment["identification"]["reason"]
    assert "compare people in p_shift (0." in reason
    assert "p_stay (0." not in reason


def test_other_visits_and_a_large_group_difference_do_not_raise_it(once):
    people = {"subject": [f"p{number // 3}" for number in range(600)], "visit": list("123") * 200}
    truth = LATENT.repeat(3, axis=0)
    thrice = cpsych.fit(simulated("wsls", truth, 40, **people), "wsls", "bayes", **SHORT)
    as_strangers = cpsych.fit(simulated("wsls", truth, 40), "wsls", "bayes", **SHORT)  # the same trials
    np.testing.assert_allclose(precision(thrice), squared_correlations(as_strangers, truth), atol=0.12)
    is_case = np.arange(200) % 2
    apart = simulated("wsls", LATENT + np.outer(2 * is_case - 1, [0, 0.8]), 40, group=is_case)
    assert precision(cpsych.fit(apart, "wsls", "bayes", by="group", **SHORT))[-1] < precision(once)[-1] + 0.12


def test_recover_finds_the_trials_that_give_a_precision(once):
    shown = []
    found = cpsych.recover(like=once, precision=0.8, subjects=4, method="mle", progress=lambda *now: shown.append(now))
    *earlier, last = [done / total for stage, done, total in shown if stage == "Precision of wsls"]
    assert max(earlier) < last == 1
    n_trials = int(found.trials_needed["trials"][1])
    assert f"p_shift {n_trials}" in found.run["verdict"]
    population = found.run["populations"]["wsls"]
    latent = np.random.default_rng(2).normal(population["mu"], population["sigma"], (200, 2))
    longer = cpsych.fit(simulated("wsls", latent, n_trials), "wsls", "bayes", **SHORT)
    assert precision(longer)[1] == pytest.approx(0.8, abs=0.07)
    with pytest.raises(cpsych.InputError, match="between 0 and 1"):
        cpsych.recover(precision=80)


def test_lengths_between_those_tried_follow_spearman_and_brown():
    trials = np.array([25, 50, 100, 200])
    assert _crossing(trials, trials / (trials + 40), 0.8) == 160
    assert np.isnan(_crossing(trials, trials / (trials + 40), 0.9))
