"""A new person's likelihood, with their parameters integrated out over a fitted population.

    p(choices) = E[ ∫ p(choices | z) Normal(z | mu, sigma) dz ],   over the posterior of mu and sigma

The integral is taken by importance sampling, each point with one posterior draw of mu and sigma. The proposal may
learn from the person's own choices: it changes the estimate's precision, and not its expectation.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy import special

from cpsych.cohort import Cohort
from cpsych.inference.new_people.importance import POINTS_TO_IMITATE, blended, guessed, imitating, offer, promising
from cpsych.inference.new_people.population_draws import PopulationDraws
from cpsych.inference.sampler.mixture import Mixtures
from cpsych.kernels.likelihood import Likelihood
from cpsych.kernels.vector_math import LANES
from cpsych.modelling.model import Model
from cpsych.support.executor import ALL_CORES, Executor

N_POINTS = 12_000

_PILOT_POINTS = 4_000
_MOST_PILOTS = 5
_GOOD_PILOT_ESS = 400


class Marginals(NamedTuple):
    """Each person's integrated log-likelihood, with its Monte Carlo error and the effective number of points."""

    loglik: np.ndarray
    mcse: np.ndarray
    ess: np.ndarray
    by_chain: np.ndarray
    """``[person, chain]``: the likelihood by one chain's draws alone, over that by all."""

    @property
    def sampling_error(self) -> float:
        """The standard error that importance sampling leaves in the summed log-likelihood."""
        return float(np.linalg.norm(self.mcse))

    @property
    def chain_error(self) -> float:
        """The same from the chains' disagreement, which also holds the error in the population's draws."""
        totals = self.by_chain.sum(axis=0)
        return float(totals.std(ddof=1) / np.sqrt(len(totals))) if len(totals) > 1 else math.nan


def integrate(
    model: Model,
    cohort: Cohort,
    population: PopulationDraws,
    guesses: np.ndarray,
    seed: int,
    executor: Executor = ALL_CORES,
) -> Marginals:
    """Integrate everybody. ``guesses[chain, draw, person, parameter]`` are draws from roughly their posteriors."""
    n_chains, pooled = len(population.mu), guessed(guesses)

    def integrate_batch(start: int) -> Marginals:
        rng, rows = np.random.default_rng([seed, start]), np.arange(len(cohort))[start : start + LANES]
        likelihood = Likelihood.latent(model, cohort.take(rows))
        priors = [population.of_row(row) for row in rows]

        def sample(proposals: list[Mixtures], n_points: int) -> tuple[np.ndarray, np.ndarray]:
            offers = [offer(*own, n_points - n_points % n_chains, rng) for own in zip(proposals, priors, strict=True)]
            points, offered = map(np.stack, zip(*offers, strict=True))
            expected = np.stack([prior.log_density(own) for prior, own in zip(priors, points, strict=True)])
            return points, likelihood(points) + expected - offered

        proposals = [imitating(pooled[:, row], rng) for row in rows]
        # Pilots only improve the proposals. Counting their points too would bias the estimate.
        for _ in range(_MOST_PILOTS):
            points, log_weights = sample(proposals, _PILOT_POINTS)
            if not len(poor := np.flatnonzero(_average(log_weights, n_chains).ess < _GOOD_PILOT_ESS)):
                break
            for at in poor:
                found = promising(points[at], log_weights[at], POINTS_TO_IMITATE, rng)
                proposals[at] = blended(proposals[at], imitating(found, rng), 0.5)
        return _average(sample(proposals, N_POINTS)[1], n_chains)

    batches = executor.map(integrate_batch, range(0, len(cohort), LANES))
    return Marginals(*map(np.concatenate, zip(*batches, strict=True)))


def _average(log_weights: np.ndarray, n_chains: int) -> Marginals:
    """From ``log_weights[person, point]``."""
    n_people, n_points = log_weights.shape
    loglik = special.logsumexp(log_weights, axis=1) - math.log(n_points)
    with np.errstate(invalid="ignore"):
        relative = np.exp(log_weights - loglik[:, None])
    mcse, ess = relative.std(axis=1, ddof=1) / math.sqrt(n_points), n_points / (relative**2).mean(axis=1)
    return Marginals(loglik, mcse, ess, relative.reshape(n_people, -1, n_chains).mean(axis=1))
