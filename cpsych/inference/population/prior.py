"""The population's prior: draws from it, and its density at the draws of a posterior."""

import math

import numpy as np

from cpsych.inference.draws import Draws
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
    if hierarchy.has_visits:
        rho, n = hierarchy.correlation(hyper), hierarchy.n_visits[hierarchy.person][:, None, None]
        totals = np.zeros((len(hierarchy.n_visits), *shape))
        np.add.at(totals, hierarchy.person, z)
        average = totals[hierarchy.person] / n
        z = np.sqrt(1 + (n - 1) * rho) * average + np.sqrt(1 - rho) * (z - average)
    return Draws(hierarchy, hyper[None], (mean + sd * z).swapaxes(0, 1)[None].astype(np.float32), "prior")


def log_prior(draws: Draws) -> dict[str, np.ndarray]:
    """Each kind of quantity's log density, ``[chain, draw, parameter]``. It is that of sigma, not of its logarithm."""
    hierarchy = draws.hierarchy
    scores = (draws.coefficients - hierarchy.prior_mean) / hierarchy.prior_sd
    coefficients = -(scores**2) / 2 - np.log(math.sqrt(2 * math.pi) * hierarchy.prior_sd)
    spread = hierarchy.prior_spread[:, None]
    squares = (draws.sigma / spread) ** 2
    half_normal, half_cauchy = math.log(2 / math.pi) / 2 - squares / 2, math.log(2 / math.pi) - np.log1p(squares)
    sigma = np.where(hierarchy.heavy_tailed[:, None], half_cauchy, half_normal) - np.log(spread)
    densities = {"mu": coefficients[..., 0], "sigma": sigma.sum(axis=-1)}
    if len(hierarchy.contrasts):
        densities["effect"] = coefficients[..., 1:].sum(axis=-1)
    if hierarchy.has_visits:
        densities["reliability"] = np.full(sigma.shape[:-1], -math.log(1 - hierarchy.lowest_correlation))
    return densities
