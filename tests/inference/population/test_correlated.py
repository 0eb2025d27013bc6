"""Correlated parameters: the density against a dense normal, the prior, and the commands end to end."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import cpsych
from cpsych.inference.population.correlated import draw_lkj, log_coupling
from cpsych.inference.population.design import build_design
from cpsych.inference.population.hierarchy import log_hyperprior, log_population
from cpsych.inference.population.prior import correlate
from cpsych.inference.sampler.moves.correlation_moves import draw_all_coefficients
from cpsych.inference.sampler.moves.row_priors import priors_of_rows
from cpsych.inference.sampler.state import Position
from cpsych.kernels.likelihood import Likelihood
from tests.cohorts import MODELS, simulated
from tests.inference.sampler.test_sampler import VISITS

MODEL = MODELS["ev"]
COHORT = simulated(MODEL, np.zeros((12, 3)), 20, **VISITS)
OPTIONS = {"by": "group", "formula": "~ age", "own_spread": True, "correlated": True}
DESIGN = build_design(COHORT, **OPTIONS)
HIERARCHY = DESIGN.hierarchy(MODEL)


def random_position(rng):
    latent = rng.normal(size=(3, 12))
    return Position(HIERARCHY.dispersed(rng), latent, np.zeros(12), draw_lkj(3, 1, rng)[0], np.zeros(0))


def dense_normal(position):
    """The mean and covariance of all latent values, row by row. Everybody has three visits, of which some are seen."""
    rho, matrix = HIERARCHY.correlation(position.hyper), position.correlations
    between, within = (matrix * np.sqrt(np.outer(each, each)) for each in (1 + 2 * rho, 1 - rho))
    averaging = (HIERARCHY.person[:, None] == HIERARCHY.person) / 3
    scores = np.kron(averaging, between) + np.kron(np.eye(12) - averaging, within)
    mean, sd = (each.ravel() for each in HIERARCHY.expected(position.hyper[None]))
    return mean, scores * np.outer(sd, sd)


def log_density(position):
    hyper, latent, _, matrix, _ = position
    alone = sum(log_population(HIERARCHY, k, hyper[k], latent[k]) for k in range(3))
    return alone + log_coupling(HIERARCHY, hyper, matrix, latent)


def test_the_density_is_a_normal_with_an_lkj_prior():
    rng, gaps = np.random.default_rng(1), []
    for position in (random_position(rng) for _ in range(5)):
        expected = stats.multivariate_normal(*dense_normal(position)).logpdf(position.latent.T.ravel())
        expected += sum(log_hyperprior(HIERARCHY, k, position.hyper[k]) for k in range(3))
        gaps.append(log_density(position) - expected - np.log(np.linalg.det(position.correlations)))
    np.testing.assert_allclose(gaps, gaps[0], atol=1e-8)


def test_a_rows_prior_is_the_normals_conditional():
    position = random_position(np.random.default_rng(2))
    (mean, covariance), found = dense_normal(position), priors_of_rows(HIERARCHY, position)
    precision, values = np.linalg.inv(covariance), position.latent.T.ravel()
    for row in range(12):
        own = slice(3 * row, 3 * row + 3)
        centre = values[own] - np.linalg.solve(precision[own, own], precision[own] @ (values - mean))
        np.testing.assert_allclose(found.mean[:, row], centre)
        ours = (found.coupling[found.n_other_visits[row]] + np.eye(3)) / np.outer(found.sd[:, row], found.sd[:, row])
        np.testing.assert_allclose(ours, precision[own, own])


def test_coefficients_are_drawn_by_generalised_least_squares():
    rng = np.random.default_rng(3)
    position, drawn = random_position(rng), []
    design = np.einsum("ra,kj->rkja", HIERARCHY.design, np.eye(3)).reshape(36, -1)
    weights, prior = design.T @ np.linalg.inv(dense_normal(position)[1]), HIERARCHY.prior_sd.ravel() ** -2
    covariance = np.linalg.inv(weights @ design + np.diag(prior))
    mean = covariance @ (weights @ position.latent.T.ravel() + prior * HIERARCHY.prior_mean.ravel())
    for _ in range(4000):
        draw_all_coefficients(HIERARCHY, position, rng)
        drawn.append(position.hyper[:, : HIERARCHY.design.shape[1]].flatten())
    whitened = np.linalg.solve(np.linalg.cholesky(covariance), (np.array(drawn) - mean).T)
    np.testing.assert_allclose(whitened.mean(axis=1), 0, atol=0.06)
    np.testing.assert_allclose(np.cov(whitened), np.eye(len(mean)), atol=0.08)


def test_prior_draws_have_that_covariance_and_lkjs_marginals():
    rng = np.random.default_rng(4)
    position = random_position(rng)
    basis = np.eye(36).reshape(36, 12, 3).swapaxes(0, 1)
    root = correlate(HIERARCHY, HIERARCHY.correlation(position.hyper), position.correlations, basis)
    root = (root * HIERARCHY.expected(position.hyper[None])[1]).swapaxes(0, 1).reshape(36, 36)
    np.testing.assert_allclose(root.T @ root, dense_normal(position)[1], atol=1e-12)
    for pair in draw_lkj(4, 3000, rng)[:, *np.triu_indices(4, 1)].T:
        assert stats.kstest(pair, stats.beta(3, 3, -1, 2).cdf).pvalue > 0.001


def test_pymcs_model_has_the_same_people_for_the_same_scores():
    built, rng = cpsych.pymc_model(COHORT, MODEL, **OPTIONS), np.random.default_rng(5)
    outputs = built.replace_rvs_by_values([built[name] for name in ("latent", "correlations", "choices")])
    point = {name: rng.normal(0, 0.5, value.shape) for name, value in built.initial_point().items()}
    compiled = built.compile_fn(outputs, inputs=built.value_vars, mode="FAST_COMPILE", on_unused_input="ignore")
    latent, matrix, loglik = compiled(point)
    sigma = np.exp([point[f"sigma_{name}_log__"] for name in MODEL.names]).T[HIERARCHY.spread_group]
    rho = HIERARCHY.correlation(point["reliability_interval__"][:, None])
    scores = correlate(HIERARCHY, rho, matrix, point["z"][:, None])[:, 0]
    np.testing.assert_allclose(latent, DESIGN.treatment @ point["coefficients"].T + sigma * scores)
    assert loglik == pytest.approx(Likelihood.latent(MODEL, COHORT)(latent).sum())


@pytest.fixture(scope="module")
def planted():
    latent = np.random.default_rng(6).multivariate_normal([0, 0], [[0.5, -0.4], [-0.4, 0.5]], 60)
    return cpsych.fit(simulated("wsls", latent, 40), "wsls", "bayes", correlated=True), np.corrcoef(latent.T)[0, 1]


def test_a_planted_correlation_is_found_saved_and_drawn(planted, tmp_path):
    fit, true = planted
    (row,) = fit.correlations.itertuples()
    assert fit.converged
    assert (row.parameter, row.other) == ("p_stay", "p_shift")
    assert row.hdi_low < true < row.hdi_high < -0.4
    assert "correlation with p_shift" in set(fit.sensitivity["term"])
    folder = fit.save(tmp_path / "fit")
    pd.testing.assert_frame_equal(cpsych.Fit.load(folder).correlations, fit.correlations)
    page = cpsych.report(folder).read_text()
    assert "go together" in page
    assert "LKJ(2)" in page


def test_correlation_predicts_new_people_better_and_recover_copies_it(planted):
    fit, short = planted[0], {"draws": 300, "tune": 200, "thin": 1}
    plain, correlated = (cpsych.compare(fit.data, "wsls", folds=2, correlated=flag, **short) for flag in (False, True))
    assert correlated.tables["heldout"]["loglik"].sum() > plain.tables["heldout"]["loglik"].sum() + 5
    found = cpsych.recover(like=fit, correlated=True, method="bayes", **short).tables["population"].iloc[-1]
    assert found["statistic"] == "correlation with p_shift"
    assert found["true"] == pytest.approx(fit.correlations["mean"][0])
    assert found["high"] < 0


def test_one_parameter_has_no_correlations_and_mle_none_at_all(tmp_path):
    fit = cpsych.fit(COHORT, "ql", "bayes", correlated=True, draws=20, tune=20)
    assert fit.correlations.empty
    assert cpsych.report(fit.save(tmp_path / "fit")).exists()
    with pytest.raises(cpsych.InputError, match="--correlated belongs to the hierarchical model"):
        cpsych.fit(COHORT, "ql", "mle", correlated=True)
