"""A fitted population, as the prior of people who were not in the fit."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from cpsych.inference.sampler.mixture import Mixtures

_DRAWS_A_POINT = 16


@dataclass(frozen=True)
class PopulationDraws:
    """Posterior draws of the population on the latent scale.

    Attributes
    ----------
    mu, sigma
        Each is ``[chain, draw, parameter]``, or ``[chain, draw, row, parameter]`` if it differs by person. The
        methods are then for one row: take it with `of_row`.
    correlations
        ``[chain, draw, parameter, parameter]``, or None if the parameters are independent.
    """

    mu: np.ndarray
    sigma: np.ndarray
    correlations: np.ndarray | None = None

    def of_row(self, row: int) -> "PopulationDraws":
        if self.mu.ndim == self.sigma.ndim == 3:
            return self
        mu, sigma = (each if each.ndim == 3 else each[:, :, row] for each in (self.mu, self.sigma))
        own = PopulationDraws(mu, sigma, self.correlations)
        vars(own)["_whitening"] = self._whitening  # it is the same for all rows, and slow to find
        return own

    def mean(self) -> tuple[np.ndarray, np.ndarray]:
        """The posterior means of mu and sigma."""
        return self.mu.mean(axis=(0, 1)), self.sigma.mean(axis=(0, 1))

    def variance(self) -> np.ndarray:
        """Of a new person's latent values, with the population's own uncertainty."""
        return self.mu.var(axis=(0, 1)) + (self.sigma**2).mean(axis=(0, 1))

    def covering(self) -> Mixtures:
        """A proposal with heavier tails than the population's, so that a share of it bounds the weights."""
        root = np.diag(np.sqrt(self.variance()))
        if self.correlations is not None:
            within = (self.correlations * self.sigma[..., None] * self.sigma[..., None, :]).mean(axis=(0, 1))
            root = np.linalg.cholesky(within + np.diag(self.mu.var(axis=(0, 1))))
        return Mixtures.of_equal_weights(self.mu.mean(axis=(0, 1))[None, None], root[None, None])

    def standardised(self, points: np.ndarray, draw: np.ndarray) -> np.ndarray:
        """How many sigmas ``points[point, parameter]`` lie above mu, each in its `draw`, counted through the chains."""
        at = np.divmod(draw, self.mu.shape[1])
        return (points - self.mu[at]) / self.sigma[at]

    def log_density(self, points: np.ndarray) -> np.ndarray:
        """Of ``points[point, parameter]``, dealt to the chains in turn and evenly over their draws."""
        n_chains, n_draws, n_parameters = self.mu.shape
        turn, chain = np.divmod(np.arange(len(points)), n_chains)
        draw = turn * n_draws // (turn[-1] + 1)
        mu, sigma = self.mu[chain, draw], self.sigma[chain, draw]
        scores = (points - mu) / sigma
        constant = np.log(sigma).sum(axis=-1) + n_parameters / 2 * math.log(2 * math.pi)
        if self._whitening is not None:
            scores = np.einsum("pkj,pj->pk", self._whitening[chain, draw], scores)
            constant -= np.log(np.diagonal(self._whitening, axis1=-2, axis2=-1)).sum(axis=-1)[chain, draw]
        return -np.einsum("pk,pk->p", scores, scores) / 2 - constant

    def hands(self, n_hands: int, rng: np.random.Generator) -> "Hands":
        """Deal the draws evenly, and at random, into small sets."""
        n_chains, n_draws, n = self.mu.shape
        total, needed = n_chains * n_draws, n_hands * _DRAWS_A_POINT
        draws = np.resize(rng.permutation(total), needed).reshape(n_hands, -1)
        at = np.divmod(draws, n_draws)
        root = (np.eye(n) if self._whitening is None else self._whitening[at]) / self.sigma[at][..., None, :]
        centre = (root @ self.mu[at][..., None])[..., 0]
        log_height = np.log(np.diagonal(root, axis1=-2, axis2=-1)).sum(axis=-1) - n / 2 * math.log(2 * math.pi)
        square = -(root.mT @ root).reshape(n_hands, -1, n * n) / 2
        slope = (centre[..., None, :] @ root)[..., 0, :]
        return Hands(draws, square, slope, log_height - (centre**2).sum(axis=-1) / 2)

    @cached_property
    def _whitening(self) -> np.ndarray | None:
        return None if self.correlations is None else np.linalg.inv(np.linalg.cholesky(self.correlations))


@dataclass(frozen=True)
class Hands:
    """Sets of `draws`, ``[hand, place]``, with the coefficients of their log densities. Points share them evenly.

    With many parameters, a point's density varies so much between draws that one draw would leave few points any
    weight. The average over a hand has the same expectation and far less noise.
    """

    draws: np.ndarray
    square: np.ndarray
    slope: np.ndarray
    constant: np.ndarray

    def log_density(self, points: np.ndarray) -> np.ndarray:
        """Of ``points[point, parameter]``, the first of which go to the first hand."""
        terms = self._terms(points)
        top = terms.max(axis=1)
        return (top + np.log(np.exp(terms - top[:, None]).mean(axis=1))).ravel()

    def pick(self, points: np.ndarray, chosen: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """For each of the `chosen` points, one draw from its hand, in proportion to its density there."""
        hand, place = np.divmod(chosen, len(points) // len(self.draws))
        terms = self._terms(points)[hand, :, place]
        return self.draws[hand, (terms + rng.gumbel(size=terms.shape)).argmax(axis=1)]

    def _terms(self, points: np.ndarray) -> np.ndarray:
        """``[hand, place, point]``. A hand at a time, since the products of many parameters take much memory."""
        parts = np.ascontiguousarray(points.reshape(len(self.draws), -1, points.shape[-1]).mT)
        terms = self.slope @ parts + self.constant[..., None]
        for hand, part in enumerate(parts):
            terms[hand] += self.square[hand] @ (part[:, None] * part).reshape(-1, part.shape[1])
        return terms
