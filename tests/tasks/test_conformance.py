"""What every model must do: every task's, and the docs' example of a user's own."""

import json
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import cpsych
from cpsych.kernels.conformance import check_model
from cpsych.kernels.likelihood import Likelihood
from cpsych.kernels.playback import replay
from cpsych.tasks.find_model import get_model
from cpsych.tasks.registry import all_tasks
from tests.cohorts import FIXTURES, MODELS, QUICK, SAMPLE, simulated

REFERENCE = pd.read_csv(FIXTURES / "reference" / "loglik.csv", dtype={"subject": str})


CASES = {f"{name}, {model.name}": (name, model) for name, task in all_tasks().items() for model in task.models}


@pytest.fixture(scope="module", params=[*CASES, "from the docs"])
def case(request):
    return CASES.get(request.param, ("igt", None))


@pytest.fixture(scope="module")
def model(case, tmp_path_factory):
    if case[1] is not None:
        return case[1]
    page = (Path(__file__).parents[2] / "docs" / "own-model.md").read_text(encoding="utf-8")
    path = tmp_path_factory.mktemp("own") / "my_model.py"
    path.write_text(re.search(r"```python\n(.*?)```", page, re.DOTALL)[1], encoding="utf-8")
    return get_model(f"{path}:two_rates")


@pytest.fixture(scope="module")
def played(case, model):
    rng = np.random.default_rng(1)
    latent = rng.normal(-0.2, 0.6, (300, len(model.names)))
    return latent, simulated(model, latent, rng.integers(1, 60, len(latent)), task=case[0])


def test_the_reference_covers_the_registry():
    assert set(REFERENCE["model"]) == set(MODELS)


@pytest.mark.parametrize("name", MODELS)
def test_likelihood_matches_the_reference(name):
    cohort = cpsych.read(SAMPLE)
    for row in REFERENCE[REFERENCE["model"] == name].itertuples():
        assert cpsych.loglik(name, cohort, json.loads(row.params))[row.subject] == pytest.approx(row.loglik, rel=1e-8)


def test_gradient_matches_finite_differences(model, played):
    latent, cohort = played
    for likelihood, points in [
        (Likelihood.latent(model, cohort), latent),
        (Likelihood(model, cohort), model.natural(latent)),
    ]:
        value, gradient = likelihood.with_gradient(points)
        steps = 1e-7 * np.eye(len(model.names))
        differences = (likelihood(points[:, None] + steps) - likelihood(points[:, None] - steps)) / 2e-7
        np.testing.assert_allclose(value, likelihood(points), rtol=1e-12)
        np.testing.assert_allclose(gradient, differences, rtol=1e-4, atol=1e-5)


def test_kernel_agrees_with_the_definition_run_in_numpy(model, played):
    latent, cohort = played
    columns = replay(model, dict(zip(model.names, model.natural(latent).T, strict=True)), cohort)
    expected = np.bincount(cohort.owner, np.log(columns["p_choice"]))
    np.testing.assert_allclose(Likelihood.latent(model, cohort)(latent), expected, rtol=1e-10)
    check_model(model, cohort)


def test_simulated_choices_follow_the_likelihood(model, played):
    """Surprise, less what the probabilities lead one to expect, is a martingale with a known variance."""
    latent, cohort = played
    columns = replay(model, dict(zip(model.names, model.natural(latent).T, strict=True)), cohort)
    p = np.array([columns[f"p_{label}"] for label in cohort.setting.options]).clip(1e-300)
    expected = (p * np.log(p)).sum(axis=0)
    variance = (p * np.log(p) ** 2).sum(axis=0) - expected**2
    assert abs((np.log(columns["p_choice"]) - expected).sum()) < 4 * np.sqrt(variance.sum())


def test_likelihood_is_never_nan_at_the_corners_of_a_long_input(case, model):
    cohort = simulated("wsls", [[3.0, -3.0]], 5000, task=case[0])
    ends = np.clip([[each.lower, each.upper] for each in model.parameters], -1000, 1000)
    corners = np.stack(np.meshgrid(*ends), axis=-1).reshape(1, -1, len(ends))
    values = Likelihood(model, cohort)(corners)
    assert (values <= 1e-9).all()
    assert np.isfinite(values).all() or model.choice is not cpsych.softmax


def test_every_method_runs_and_reports_trial_values(case, model):
    data = SAMPLE if case[0] == "igt" else simulated(model, np.zeros((2, len(model.names))), 40, task=case[0])
    fit = cpsych.fit(data, model, "both", **QUICK)
    assert any("another --seed" in line for line in fit.warnings) == (model.name == "split-ql-egreedy")
    assert list(fit.subjects["parameter"].unique()) == model.names
    assert (fit.mle["loglik"] >= cpsych.loglik(model, fit.data, fit.estimates).to_numpy() - 1e-6).all()
    assert np.isfinite(fit.trials.select_dtypes("number")).all(axis=None)
    np.testing.assert_allclose(fit.trials[[f"p_{label}" for label in fit.data.setting.options]].sum(axis=1), 1)
