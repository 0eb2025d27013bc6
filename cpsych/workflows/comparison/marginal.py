"""A new person's likelihood, with their parameters integrated out over a fitted population.

    p(choices) = E[ ∫ p(choices | z) Normal(z | mu, sigma) dz ],   over the posterior of mu and sigma

The integral is taken by importance sampling, each point with one posterior draw of mu and sigma. The proposal may
learn from the person's own choices: it changes the estimate's precision, and not its expectation.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import special

from cpsych.cohort import Cohort
from cpsych.inference.sampler.mixture import Mixtures
from cpsych.kernels.likelihood import Likelihood
from cpsych.kernels.vector_math import LANES
from cpsych.modelling.model import Model
from cpsych.support.executor import ALL_CORES, Executor

N_POINTS = 12_000

_PILOT_POINTS = 4_000
_MOST_PILOTS = 5
_GOOD_PILOT_ESS = 400
_POINTS_TO_IMITATE = 800
_N_COMPONENTS = 8
_DEFENSIVE_SHARE = 0.1


@dataclass(frozen=True)
class PopulationDraws:
    """Posterior draws of the population on the latent scale, each ``[chain, draw, parameter]``."""

    mu: np.ndarray
    sigma: np.ndarray

    def mean(self) -> tuple[np.ndarray, np.ndarray]:
        """The posterior means of mu and sigma."""
        return self.mu.mean(axis=(0, 1)), self.sigma.mean(axis=(0, 1))

    def covering(self) -> Mixtures:
        """A proposal with heavier tails than the population's, so that a share of it bounds the weights."""
        variance = self.mu.var(axis=(0, 1)) + (self.sigma**2).mean(axis=(0, 1))
        return Mixtures.of_equal_weights(self.mu.mean(axis=(0, 1))[None, None], np.diag(np.sqrt(variance))[None, None])

    def log_density(self, points: np.ndarray) -> np.ndarray:
        """Of ``points[person, point, parameter]``, dealt to the chains in turn and evenly over their draws."""
        n_chains, n_draws, n_parameters = self.mu.shape
        turn, chain = np.divmod(np.arange(points.shape[1]), n_chains)
        draw = turn * n_draws // (turn[-1] + 1)
        mu, sigma = self.mu[chain, draw], self.sigma[chain, draw]
        scores = (points - mu) / sigma
        constant = np.log(sigma).sum(axis=-1) + n_parameters / 2 * math.log(2 * math.pi)
        return -np.einsum("rpk,rpk->rp", scores, scores) / 2 - constant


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
    n_chains, defence = len(population.mu), population.covering()
    pooled = guesses.reshape(-1, *guesses.shape[2:])
    pooled = np.ascontiguousarray(pooled[:: math.ceil(len(pooled) / _POINTS_TO_IMITATE)])

    def integrate_batch(start: int) -> Marginals:
        rng, rows = np.random.default_rng([seed, start]), np.arange(len(cohort))[start : start + LANES]
        likelihood = Likelihood.latent(model, cohort.take(rows))

        def sample(proposals: list[Mixtures], n_points: int) -> tuple[np.ndarray, np.ndarray]:
            defended = [_blended(proposal, defence, _DEFENSIVE_SHARE) for proposal in proposals]
            points = np.stack([proposal.draw(0, n_points - n_points % n_chains, rng) for proposal in defended])
            offered = np.stack(
                [proposal.log_density(own[None])[0] for proposal, own in zip(defended, points, strict=True)]
            )
            return points, likelihood(points) + population.log_density(points) - offered

        proposals = [_imitating(pooled[:, row], rng) for row in rows]
        # Pilots only improve the proposals. Counting their points too would bias the estimate.
        for _ in range(_MOST_PILOTS):
            points, log_weights = sample(proposals, _PILOT_POINTS)
            if not len(poor := np.flatnonzero(_average(log_weights, n_chains).ess < _GOOD_PILOT_ESS)):
                break
            for at in poor:
                proposals[at] = _improve(proposals[at], points[at], log_weights[at], rng)
        return _average(sample(proposals, N_POINTS)[1], n_chains)

    batches = executor.map(integrate_batch, range(0, len(cohort), LANES))
    return Marginals(*map(np.concatenate, zip(*batches, strict=True)))


def _imitating(points: np.ndarray, rng: np.random.Generator) -> Mixtures:
    """One person's proposal, fitted to ``points[point, parameter]``."""
    fitted = Mixtures.fitted(points[None], _N_COMPONENTS, rng)
    return fitted.scaled(1 / fitted.weight.sum())


def _blended(proposal: Mixtures, other: Mixtures, share: float) -> Mixtures:
    return Mixtures.stacked([proposal.scaled(1 - share), other.scaled(share)], axis=1)


def _improve(proposal: Mixtures, points: np.ndarray, log_weights: np.ndarray, rng: np.random.Generator) -> Mixtures:
    """Add components where the weights say that the posterior is. The largest are capped, lest one take all."""
    weights = special.softmax(log_weights)
    weights = np.minimum(weights, np.sort(weights)[-10]) + 1e-300
    resampled = rng.choice(points, _POINTS_TO_IMITATE, p=weights / weights.sum())
    return _blended(proposal, _imitating(resampled, rng), 0.5)


def _average(log_weights: np.ndarray, n_chains: int) -> Marginals:
    """From ``log_weights[person, point]``."""
    n_people, n_points = log_weights.shape
    loglik = special.logsumexp(log_weights, axis=1) - math.log(n_points)
    with np.errstate(invalid="ignore"):
        relative = np.exp(log_weights - loglik[:, None])
    mcse, ess = relative.std(axis=1, ddof=1) / math.sqrt(n_points), n_points / (relative**2).mean(axis=1)
    return Marginals(loglik, mcse, ess, relative.reshape(n_people, -1, n_chains).mean(axis=1))
