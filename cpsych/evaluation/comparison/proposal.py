"""The density that importance sampling draws one person's latent values from: a mixture of Student t's."""

import math
from dataclasses import dataclass

import numpy as np

from cpsych.inference.sampler.mixture import Mixtures, degrees_of_freedom

_N_COMPONENTS = 8


@dataclass(frozen=True)
class Proposal:
    """A `weight`, a `centre` and the lower Cholesky `root` of a scale matrix for each component."""

    weight: np.ndarray
    centre: np.ndarray
    root: np.ndarray

    @classmethod
    def around(cls, centre: np.ndarray, scale: np.ndarray) -> "Proposal":
        return cls(np.ones(1), centre[None], np.diag(scale)[None])

    @classmethod
    def imitating(cls, points: np.ndarray, rng: np.random.Generator) -> "Proposal":
        """Fitted to ``points[point, parameter]``."""
        mixtures = Mixtures.fitted(points[None], _N_COMPONENTS, rng)
        return cls(mixtures.weight[0] / mixtures.weight[0].sum(), mixtures.centre[0], np.tril(mixtures.root[0]))

    def blended(self, other: "Proposal", share: float) -> "Proposal":
        """This proposal, with that `share` of its draws left to the `other`."""
        weight = np.concatenate([(1 - share) * self.weight, share * other.weight])
        return Proposal(weight, np.concatenate([self.centre, other.centre]), np.concatenate([self.root, other.root]))

    def draw(self, n_points: int, rng: np.random.Generator) -> np.ndarray:
        """``[point, parameter]``, independent and in random order."""
        n_parameters = self.centre.shape[1]
        freedom = degrees_of_freedom(n_parameters)
        noise = rng.standard_normal((n_points, n_parameters)) / np.sqrt(rng.chisquare(freedom, (n_points, 1)) / freedom)
        parts = np.split(noise, rng.multinomial(n_points, self.weight).cumsum()[:-1])
        points = [centre + part @ root.T for centre, root, part in zip(self.centre, self.root, parts, strict=True)]
        return np.concatenate(points)[rng.permutation(n_points)]

    def log_density(self, points: np.ndarray) -> np.ndarray:
        """Normalised, at ``points[point, parameter]``. All components are taken at once, for speed."""
        n_parameters = self.centre.shape[1]
        freedom = degrees_of_freedom(n_parameters)
        power = (freedom + n_parameters) / 2
        whitened = np.linalg.inv(self.root) @ (np.ascontiguousarray(points.T) - self.centre[..., None])
        falloff = (1 + np.einsum("ckp,ckp->cp", whitened, whitened) / freedom) ** -power
        height = self.weight / np.diagonal(self.root, axis1=1, axis2=2).prod(axis=1)
        constant = math.lgamma(power) - math.lgamma(freedom / 2) - n_parameters / 2 * math.log(freedom * math.pi)
        return constant + np.log(height @ falloff)
