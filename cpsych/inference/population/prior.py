"""The population's prior: draws from it, and its density at the draws of a posterior."""

import math

import numpy as np

from cpsych.inference.draws import Draws
from cpsych.inference.population import careless
from cpsych.inference.population.correlated import LKJ_SHAPE, covariance_of_visits, draw_lkj
from cpsych.inference.population.hierarchy import Hierarchy

N_PRIOR_DRAWS = 400


def draw_prior(hierarchy: Hierarchy, rng: np.random.Generator, n_draws: int = N_PRIOR_DRAWS) -> Draws:
    """One chain of independent populations, each with its people."""
    shape = n_draws, len(hierarchy.prior_spread)
    coefficients = rng.normal(hierarchy.prior_mean, hierarchy.prior_sd, (n_draws, *hierarchy.prior_sd.shape))
    normal, cauchy = (draw((*shape, hierarchy.n_spreads)) for draw in (rng.standard_normal, rng.standard_cauchy))
    sigma = hierarchy.prior_spread[:, None] * abs(np.where(hierarchy.heavy_tailed[:, None], cauchy, normal))
    hyper = np.concatenate([coefficients, np.log(sigma), rng.logistic(size=(*shape, 1))], axis=-1)
    mean, sd = hierarchy.expected(hyper)
    z = rng.standard_normal(mean.shape)
    correlations, log_odds = np.zeros((n_draws, 0, 0)), np.zeros((n_draws, 0))
    if hierarchy.n_correlated:
        correlations = draw_lkj(hierarchy.n_correlated, n_draws, rng)
    if hierarchy.has_visits or hierarchy.n_correlated:
        z = correlate(
            hierarchy, hierarchy.correlation(hyper), correlations if correlations.size else np.eye(shape[1]), z
        )
    if hierarchy.careless_loglik.size:
        means = careless.prior_means(hierarchy)
        log_odds = rng.normal(means, careless.PRIOR_SD, (n_draws, len(means)))
    latent = (mean + sd * z).swapaxes(0, 1).astype(np.float32)
    return Draws(hierarchy, hyper[None], latent[None], correlations[None], log_odds[None], "prior")


def correlate(hierarchy: Hierarchy, rho: np.ndarray, correlations: np.ndarray, z: np.ndarray) -> np.ndarray:
    """Standard scores ``[row, draw, parameter]``, from independent ones."""
    n_visits, totals = hierarchy.n_visits[hierarchy.person], np.zeros((len(hierarchy.n_visits), *z.shape[1:]))
    np.add.at(totals, hierarchy.person, z)
    average = totals[hierarchy.person] / n_visits[:, None, None]

    def scaled(values: np.ndarray, n: int) -> np.ndarray:
        root = np.linalg.cholesky(covariance_of_visits(hierarchy, rho, correlations, n))
        return np.einsum("...kj,r...j->r...k", root, values)

    scores = scaled(z - average, 0)
    for n in np.unique(n_visits):
        scores[n_visits == n] += scaled(average[n_visits == n], n)
    return scores


def log_prior(draws: Draws) -> dict[str, np.ndarray]:
    """Each kind of quantity's log density, ``[chain, draw, parameter]``. It is that of sigma, not of its logarithm.

    What belongs to no one parameter is ``[chain, draw]``, and the LKJ prior is given up to a constant.
    """
    hierarchy = draws.hierarchy
    coefficients = _log_normal(draws.coefficients, hierarchy.prior_mean, hierarchy.prior_sd)
    spread = hierarchy.prior_spread[:, None]
    squares = (draws.sigma / spread) ** 2
    half_normal, half_cauchy = math.log(2 / math.pi) / 2 - squares / 2, math.log(2 / math.pi) - np.log1p(squares)
    sigma = np.where(hierarchy.heavy_tailed[:, None], half_cauchy, half_normal) - np.log(spread)
    densities = {"mu": coefficients[..., 0], "sigma": sigma.sum(axis=-1)}
    if len(hierarchy.contrasts):
        densities["effect"] = coefficients[..., 1:].sum(axis=-1)
    if hierarchy.has_visits:
        densities["reliability"] = np.full(sigma.shape[:-1], -math.log(1 - hierarchy.lowest_correlation))
    if hierarchy.n_correlated:
        densities["parameter_correlation"] = (LKJ_SHAPE - 1) * np.linalg.slogdet(draws.correlations)[1]
    if draws.careless.size:
        means = careless.prior_means(hierarchy)
        densities["share_careless"] = _log_normal(draws.careless, means, careless.PRIOR_SD).sum(axis=-1)
    return densities


def _log_normal(values: np.ndarray, mean: np.ndarray, sd: np.ndarray | float) -> np.ndarray:
    return -(((values - mean) / sd) ** 2) / 2 - np.log(math.sqrt(2 * math.pi) * sd)
