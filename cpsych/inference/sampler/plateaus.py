"""A mixture that covers a stepwise likelihood, fitted by adaptive importance sampling (Cappé et al. 2008).

The highest plateaus are thin, curved slivers. A chain seldom steps into one, and then sticks in any part that its
proposal does not cover. So components are added where the posterior most exceeds the mixture (Raftery and Bao 2010),
grown to the shape that they find, and kept if the mixture would be much worse without them.
"""

from dataclasses import dataclass

import numpy as np

from cpsych.inference.individual.objective import Objective
from cpsych.inference.individual.search import best
from cpsych.inference.sampler.mixture import Mixtures, component_densities, student_noise

_N_COMPONENTS = 20
_BIRTHS, _REFITS = 5, 5  # in each generation
_POINTS_A_COMPONENT = 64
_FINALISTS, _STEPS_UPHILL = 16, 200
_WALKERS, _STEPS_TO_SHAPE, _DEPTH = 8, 80, 3  # for a new component; the depth is in nats
_INERTIA = 3.0  # how many points a component's shape counts for when it is refitted
_MOST_EXCESS = 1e3  # so that a tall sliver with no mass is not kept
_LEAST_SHARE = 0.2  # of proposals, spread evenly over the components


@dataclass(frozen=True)
class _Sample:
    """Importance draws ``[person, point, parameter]``, with their log posterior and their weights, which sum to 1."""

    points: np.ndarray
    heights: np.ndarray
    weights: np.ndarray


def cover_plateaus(
    near: Objective, wide: Objective, start: Mixtures, peaks: np.ndarray, n_generations: int, rng: np.random.Generator
) -> Mixtures:
    """Improve the mixture `start`, for the posterior under an even mix of the two objectives' priors.

    `peaks`, ``[person, point, parameter]``, are places where a search or a chain found the likelihood high.
    """
    mixtures, sample = _refit(near, wide, start, rng)
    covered = _density(mixtures, peaks)
    for _ in range(n_generations):
        finalists, _ = wide.random_walk(
            best(peaks, _heights(near, wide, peaks) - np.log(covered), _FINALISTS)[0], _STEPS_UPHILL, rng
        )
        for points in (finalists, sample.points):
            mixtures = _add_components(wide, mixtures, points, _heights(near, wide, points), rng)
        for _ in range(_REFITS):
            mixtures, sample = _refit(near, wide, mixtures, rng)
        covered = np.maximum(covered, _density(mixtures, peaks))  # what is pruned next is not tried again
        mixtures = _prune(_as_proposal(mixtures), sample)
    return _as_proposal(_refit(near, wide, mixtures, rng)[0])


def _heights(near: Objective, wide: Objective, points: np.ndarray) -> np.ndarray:
    return near.likelihood(points) + np.logaddexp(*(_log_prior(each, points) for each in (near, wide)))


def _log_prior(objective: Objective, points: np.ndarray) -> np.ndarray:
    _, _, mean, precision = objective.domain
    return (
        np.log(precision).sum(axis=1)[:, None] / 2 - ((points - mean[:, None]) ** 2 @ precision[..., None])[..., 0] / 2
    )


def _evenly(mixtures: Mixtures) -> Mixtures:
    return mixtures.weighted(np.full(mixtures.weight.shape, 1 / mixtures.weight.shape[1]))


def _as_proposal(mixtures: Mixtures) -> Mixtures:
    """Light components get more than their mass, since slivers are the hardest to hit."""
    shares = np.sqrt(mixtures.weight) / np.sqrt(mixtures.weight).sum(axis=1, keepdims=True)
    return mixtures.weighted((1 - _LEAST_SHARE) * shares + _LEAST_SHARE / shares.shape[1])


def _density(mixtures: Mixtures, points: np.ndarray) -> np.ndarray:
    return component_densities(_evenly(mixtures), points).sum(axis=1)


def _add_components(
    wide: Objective, mixtures: Mixtures, points: np.ndarray, heights: np.ndarray, rng: np.random.Generator
) -> Mixtures:
    """Centre new components on the points that are covered worst, each shaped by walkers that roam its top."""
    density = _density(mixtures, points)
    for _ in range(_BIRTHS):
        centre, _ = best(points, heights - np.log(density), 1)
        roamed, _ = wide.random_walk(
            np.repeat(centre, _WALKERS, axis=1), _STEPS_TO_SHAPE, rng, wide(centre)[:, 0] - _DEPTH
        )
        scatter = (roamed - centre).mT @ (roamed - centre) / roamed.shape[1] + 1e-9 * np.eye(centre.shape[-1])
        born = Mixtures.of_equal_weights(centre, np.linalg.cholesky(scatter)[:, None]).scaled(1 / _N_COMPONENTS)
        density += component_densities(born, points)[:, 0]
        mixtures = Mixtures.stacked([mixtures, born], axis=1)
    return mixtures


def _refit(near: Objective, wide: Objective, mixtures: Mixtures, rng: np.random.Generator) -> tuple[Mixtures, _Sample]:
    """One step of expectation-maximisation on fresh importance draws. The new weights are the components' masses."""
    n_people, n_components, n = mixtures.centre.shape
    noise = student_noise((n_components, _POINTS_A_COMPONENT), n, rng)
    points = (mixtures.centre[:, :, None] + noise @ mixtures.root.mT).reshape(n_people, -1, n)
    heights, shares = _heights(near, wide, points), component_densities(_evenly(mixtures), points)
    density = shares.sum(axis=1)
    weights = np.exp(heights - heights.max(axis=1, keepdims=True)) / density
    weights /= weights.sum(axis=1, keepdims=True)

    shares *= (weights / density)[:, None]
    mass = shares.sum(axis=2) + 1e-300
    shares /= mass[..., None]
    trust = 1 / (1 + _INERTIA * (shares**2).sum(axis=2)) * (shares.sum(axis=2) > 0.5)
    mean = shares @ points
    squares = shares @ (points[..., None] * points[..., None, :]).reshape(n_people, -1, n * n)
    offset = mean - mixtures.centre
    # About the old centre, so that a component grows along a sliver of which it has seen one end.
    scatter = squares.reshape(*mean.shape, n) - _outer(mean) + (1 - trust)[..., None, None] * _outer(offset)
    scale = trust[..., None, None] * scatter + (1 - trust)[..., None, None] * (mixtures.root @ mixtures.root.mT)
    root = np.linalg.cholesky(scale + 1e-11 * np.eye(n))
    refitted = Mixtures.of_equal_weights(mixtures.centre + trust[..., None] * offset, root).weighted(mass)
    return refitted, _Sample(points, heights, weights)


def _outer(vectors: np.ndarray) -> np.ndarray:
    return vectors[..., None] * vectors[..., None, :]


def _prune(mixtures: Mixtures, sample: _Sample) -> Mixtures:
    """Drop, one at a time, the component whose loss adds least to the mean importance weight of the posterior."""
    terms, people = component_densities(mixtures, sample.points), np.arange(len(mixtures.weight))
    posterior = np.exp(sample.heights - sample.heights.max(axis=1, keepdims=True))
    posterior /= (posterior / terms.sum(axis=1) * sample.weights).sum(axis=1, keepdims=True)
    is_kept = np.ones(mixtures.weight.shape, dtype=bool)
    for _ in range(mixtures.weight.shape[1] - _N_COMPONENTS):
        without = np.maximum(terms.sum(axis=1, keepdims=True) - terms, posterior[:, None] / _MOST_EXCESS + 1e-300)
        harm = (posterior[:, None] / without @ sample.weights[..., None])[..., 0]
        least = np.where(is_kept, harm, np.inf).argmin(axis=1)
        is_kept[people, least], terms[people, least] = False, 0
    return Mixtures(*(each[is_kept].reshape(len(people), -1, *each.shape[2:]) for each in mixtures))
