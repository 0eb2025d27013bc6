"""New people's posteriors against quadrature, with the likelihood written out from the model's equations."""

import numpy as np
import pytest
from scipy import special, stats

from cpsych.inference.new_people.marginal import integrate
from cpsych.inference.new_people.person_posteriors import Posteriors, posterior_points
from cpsych.inference.new_people.population_draws import PopulationDraws
from cpsych.support.executor import Cores, Executor
from tests.cohorts import MODELS, simulated
from tests.quadrature import GRID, PLANE, wsls_on_plane

WSLS, ONE_CORE = MODELS["wsls"], Executor(Cores(1))


@pytest.fixture(scope="module")
def case():
    """Few trials, and a population that is uncertain, correlated and different for each person."""
    rng = np.random.default_rng(0)
    cohort = simulated("wsls", rng.normal(size=(9, 2)), np.arange(10, 55, 5))
    mu = rng.normal(0, 0.4, (2, 5, 1, 2)) + rng.normal(0, 0.6, (9, 2))
    correlations = np.where(np.eye(2), 1, rng.uniform(0.5, 0.9, (2, 5, 1, 1)))
    population = PopulationDraws(mu, np.exp(rng.normal(-0.3, 0.2, (2, 5, 2))), correlations)
    scales = (correlations * population.sigma[..., None] * population.sigma[..., None, :]).reshape(-1, 2, 2)
    joint = [
        [
            stats.multivariate_normal(centre, scale).logpdf(PLANE) + wsls_on_plane(cohort, row)
            for centre, scale in zip(mu[:, :, row].reshape(-1, 2), scales, strict=True)
        ]
        for row in range(len(cohort))
    ]
    return cohort, population, np.array(joint) + np.log((GRID[1] - GRID[0]) ** 2 / 10)


@pytest.mark.parametrize("guesses", [None, np.random.default_rng(1).normal(3, 0.5, (1, 200, 9, 2))])
def test_the_joint_posterior_of_person_and_population_matches_quadrature(case, guesses):
    cohort, population, joint = case
    found = posterior_points(WSLS, cohort, population, 1, ONE_CORE, guesses, n_points=8000)
    mass = special.softmax(joint, axis=(1, 2, 3))
    mean = np.einsum("rdij,ijk->rk", mass, PLANE)
    sd = np.sqrt(np.einsum("rdij,ijk->rk", mass, PLANE**2) - mean**2)
    assert found.ess.min() >= 4000
    assert np.abs((found.latent.mean(axis=1) - mean) / sd).max() < 0.05
    np.testing.assert_allclose(found.latent.std(axis=1), sd, rtol=0.04)
    np.testing.assert_allclose(np.eye(10)[found.draw].mean(axis=1), mass.sum(axis=(2, 3)), atol=0.025)
    np.testing.assert_allclose(found.loglik, special.logsumexp(joint, axis=(1, 2, 3)), atol=0.03)


def test_the_integral_takes_the_same_population(case):
    cohort, population, joint = case
    found = integrate(WSLS, cohort, population, np.random.default_rng(1).normal(size=(2, 50, 9, 2)), 1, ONE_CORE)
    assert np.abs((found.loglik - special.logsumexp(joint, axis=(1, 2, 3))) / found.mcse).max() < 4
    assert found.mcse.max() < 0.05


@pytest.mark.parametrize("name", ["wsls", "split-ql-egreedy"])
def test_a_persons_draws_are_the_same_in_any_company_and_on_any_cores(name):
    rng, n = np.random.default_rng(0), len(MODELS[name].names)
    cohort = simulated(name, rng.normal(size=(3, n)), [20, 40, 30])
    population = PopulationDraws(rng.normal(0, 0.1, (1, 20, n)), np.ones((1, 20, n)))
    together = posterior_points(MODELS[name], cohort, population, 1, Executor(Cores(2)), n_points=500)
    alone = posterior_points(MODELS[name], cohort.take([2]), population, 1, ONE_CORE, n_points=500)
    np.testing.assert_allclose(alone.latent[0], together.latent[2], atol=1e-6)
    assert together.ess.min() >= 250


def test_poor_samples_are_named():
    found = Posteriors(np.zeros((2, 1, 1)), np.zeros((2, 1)), np.array([1500.0, 40.0]), np.zeros(2))
    (warning,) = found.warnings(["eve", "bob"])
    assert "bob" in warning and "eve" not in warning
