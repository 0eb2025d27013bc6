"""One person's proposal for importance sampling: a mixture that is fitted to points, defended, and drawn from."""

import numpy as np
from scipy import special

from cpsych.inference.new_people.population_draws import PopulationDraws
from cpsych.inference.sampler.mixture import Mixtures

POINTS_TO_IMITATE = 800
N_COMPONENTS = 8

_DEFENSIVE_SHARE = 0.1


def imitating(points: np.ndarray, rng: np.random.Generator, n_components: int = N_COMPONENTS) -> Mixtures:
    """A proposal fitted to ``points[point, parameter]``."""
    fitted = Mixtures.fitted(points[None], n_components, rng)
    return fitted.scaled(1 / fitted.weight.sum())


def blended(proposal: Mixtures, other: Mixtures, share: float) -> Mixtures:
    return Mixtures.stacked([proposal.scaled(1 - share), other.scaled(share)], axis=1)


def offer(
    proposal: Mixtures, population: PopulationDraws, n_points: int, rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    """Points ``[point, parameter]``, some of them from all over the population, and their log density."""
    defended = blended(proposal, population.covering(), _DEFENSIVE_SHARE)
    points = defended.draw(0, n_points, rng)
    return points, defended.log_density(points[None])[0]


def promising(points: np.ndarray, log_weights: np.ndarray, count: int, rng: np.random.Generator) -> np.ndarray:
    """Points from where the weights say that the posterior is. The largest are capped, lest one take all."""
    weights = special.softmax(log_weights)
    weights = np.minimum(weights, np.sort(weights)[-10]) + 1e-300
    return rng.choice(points, count, p=weights / weights.sum())


def guessed(guesses: np.ndarray) -> np.ndarray:
    """Few enough of ``guesses[chain, draw, row, parameter]`` to imitate, as ``[point, row, parameter]``."""
    pooled = guesses.reshape(-1, *guesses.shape[2:])
    return np.ascontiguousarray(pooled[:: -(-len(pooled) // POINTS_TO_IMITATE)])
