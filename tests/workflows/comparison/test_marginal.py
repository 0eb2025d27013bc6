"""The integrated likelihood against quadrature, with likelihoods written out here from the models' equations."""

import numpy as np
import pytest
from scipy import special, stats

from cpsych.inference.new_people.marginal import integrate
from cpsych.inference.new_people.population_draws import PopulationDraws
from cpsych.inference.sampler.mixture import Mixtures
from cpsych.tasks.find_model import get_model

GRID = np.linspace(-7, 7, 701)


def people(cohort):
    columns = cohort.choice, (cohort.win + cohort.loss) / 100
    return zip(*(np.split(column, cohort.starts[1:]) for column in columns), strict=True)


def ql_on_grid(choices, outcomes):
    weight, values, counts, total = np.minimum(np.exp(GRID), 100), np.zeros(4), np.zeros(4), 0
    for deck, outcome in zip(choices, outcomes, strict=True):
        total += special.log_softmax(np.outer(weight, values), axis=1)[:, deck]
        counts[deck] += 1
        values[deck] += counts[deck] ** -0.8 * (outcome - values[deck])
    return total


def wsls_on_grid(choices, outcomes):
    stayed, won = choices[1:] == choices[:-1], outcomes[:-1] >= 0
    log_p, log_not = special.log_ndtr(GRID), special.log_ndtr(-GRID)
    after_wins = (won & stayed).sum() * log_p + (won & ~stayed).sum() * (log_not - np.log(3))
    after_losses = (~won & stayed).sum() * log_not + (~won & ~stayed).sum() * (log_p - np.log(3))
    return np.log(1 / 4) + after_wins[:, None] + after_losses


def by_quadrature(on_grid, cohort, population):
    n_parameters = population.mu.shape[-1]
    mu, sigma = (each.reshape(-1, n_parameters).T[..., None] for each in (population.mu, population.sigma))
    mass = stats.norm.pdf(GRID, mu, sigma) * (GRID[1] - GRID[0])
    prior = mass[0].mean(axis=0) if n_parameters == 1 else mass[0].T @ mass[1] / mass.shape[1]
    return np.array([special.logsumexp(on_grid(*person), b=prior) for person in people(cohort)])


def uncertain_population(n_parameters, rng):
    shape = 4, 25, n_parameters
    return PopulationDraws(rng.normal(0.1, 0.3, shape), np.exp(rng.normal(-0.3, 0.2, shape)))


@pytest.mark.parametrize(("name", "on_grid"), [("ql", ql_on_grid), ("wsls", wsls_on_grid)])
@pytest.mark.parametrize("misplaced_by", [0, 3])
def test_the_integral_and_its_error_match_quadrature_even_from_bad_guesses(simulated, name, on_grid, misplaced_by):
    model, rng, cohort = get_model(name), np.random.default_rng(1), simulated(name, 32, 100)
    population = uncertain_population(len(model.names), rng)
    guesses = rng.normal(misplaced_by, 0.5, (4, 50, len(cohort), len(model.names)))
    found = integrate(model, cohort, population, guesses, seed=1)
    error = found.loglik - by_quadrature(on_grid, cohort, population)
    assert np.median(found.mcse) < 0.05
    assert np.abs(error / found.mcse).max() < 4
    assert abs(error.sum()) < 3.5 * found.sampling_error
    assert 0.5 < np.sqrt(np.mean((error / found.mcse) ** 2)) < 1.5


def test_chains_that_disagree_show_in_the_error(simulated):
    model, rng, cohort = get_model("wsls"), np.random.default_rng(1), simulated("wsls", 16)
    mu = np.broadcast_to(np.array([-0.3, 0, 0.3, 0.6])[:, None, None], (4, 10, 2))
    found = integrate(model, cohort, PopulationDraws(mu, np.ones(mu.shape)), rng.normal(size=(4, 50, 16, 2)), seed=1)
    assert found.chain_error > 5 * found.sampling_error


@pytest.mark.parametrize("n_parameters", [1, 4, 7])
def test_the_proposal_is_scipys_mixture_of_t_densities(n_parameters):
    rng = np.random.default_rng(0)
    roots = np.tril(rng.uniform(0.3, 1, (2, n_parameters, n_parameters)))
    proposal = Mixtures.of_equal_weights(rng.normal(size=(1, 2, n_parameters)), roots[None]).weighted(
        np.array([[0.3, 0.7]])
    )
    freedom, points = 8 + n_parameters % 2, proposal.draw(0, 40_000, rng)
    parts = [
        stats.multivariate_t(at, root @ root.T, freedom) for at, root in zip(proposal.centre[0], roots, strict=True)
    ]
    density = 0.3 * parts[0].pdf(points) + 0.7 * parts[1].pdf(points)
    np.testing.assert_allclose(proposal.log_density(points[None])[0], np.log(density), rtol=1e-7)
    assert np.mean(parts[0].pdf(points) / density) == pytest.approx(1, abs=0.03)
