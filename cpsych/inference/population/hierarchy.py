"""The population model as plain arrays.

Each model parameter has a row of hyperparameters: its regression coefficients, its log sigma for each spread group,
and the latent form of its correlation between visits.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy import linalg, special

from cpsych.kernels.loops.jit import compiled


class Hierarchy(NamedTuple):
    """A row of the cohort is one visit of one person."""

    design: np.ndarray
    """``[row, coefficient]``, with the intercept first."""
    profiles: np.ndarray
    """``[group, coefficient]``: the design rows of the populations that are reported."""
    contrasts: np.ndarray
    """``[term, coefficient]``: the effects that are reported."""
    spread_group: np.ndarray
    """``[row]``: which sigma applies. It is the same on all of a person's visits."""
    n_spreads: int
    person: np.ndarray
    """``[row]``: whose visit it is."""
    n_visits: np.ndarray
    """``[person]``."""
    lowest_correlation: float
    """−1/(V − 1) for at most V visits. The correlation's prior is uniform from there to 1."""
    prior_mean: np.ndarray
    prior_sd: np.ndarray
    """``[parameter, coefficient]``, as is `prior_mean`."""
    prior_spread: np.ndarray
    heavy_tailed: np.ndarray
    """``[parameter]``, as is `prior_spread`."""
    n_correlated: int = 0
    """The number of parameters if they are correlated, or else 0."""
    careless_loglik: np.ndarray = np.zeros((0, 2))
    """``[row, kind]``: the log-likelihood of a careless person; empty if nobody may be one."""

    @property
    def has_visits(self) -> bool:
        return len(self.n_visits) < len(self.person)

    def of_rows(self, rows: slice | np.ndarray) -> "Hierarchy":
        """The same population model for some of the rows."""
        _, person, n_visits = np.unique(self.person[rows], return_inverse=True, return_counts=True)
        design, spread_group = self.design[rows], self.spread_group[rows]
        careless = self.careless_loglik[rows] if self.careless_loglik.size else self.careless_loglik
        return self._replace(
            design=design, spread_group=spread_group, person=person, n_visits=n_visits, careless_loglik=careless
        )

    def dispersed(self, rng: np.random.Generator) -> np.ndarray:
        """Hyperparameters for a chain to start from, drawn across the bulk of the prior."""
        reach = np.where(np.arange(self.design.shape[1]) == 0, 1.0, 0.2)
        coefficients = self.prior_mean + reach * self.prior_sd * rng.uniform(-1, 1, self.prior_sd.shape)
        sigma = self.prior_spread[:, None] * rng.uniform(0.3, 1.5, (len(coefficients), self.n_spreads))
        return np.column_stack([coefficients, np.log(sigma), rng.uniform(-1, 1, len(coefficients))])

    def expected(self, hyper: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The population's mean and sd, ``[row, draw, parameter]``, from ``hyper[draw, parameter, :]``."""
        n_coefficients = self.design.shape[1]
        mean = np.einsum("rj,dkj->rdk", self.design, hyper[..., :n_coefficients])
        return mean, np.moveaxis(np.exp(hyper[..., n_coefficients:-1]), -1, 0)[self.spread_group]

    def correlation(self, hyper: np.ndarray) -> np.ndarray:
        """Between a person's visits, ``[..., parameter]``."""
        return self.lowest_correlation + (1 - self.lowest_correlation) * special.expit(hyper[..., -1])

    def precision_with_people_still(self, hyper: np.ndarray) -> np.ndarray:
        """About how tightly known people pin each parameter's coefficients and log sigmas: ``[parameter, :, :]``."""
        sd = self.expected(np.median(hyper, axis=0, keepdims=True))[1][:, 0]
        spreads = np.diag(2.0 * np.bincount(self.spread_group))
        return np.array([linalg.block_diag(self.design.T / each**2 @ self.design, spreads) for each in sd.T])


@compiled(inline=True)
def correlation(hierarchy: Hierarchy, hyper: np.ndarray) -> float:
    lowest = hierarchy.lowest_correlation
    return lowest + (1 - lowest) / (1 + math.exp(-hyper[-1]))


@compiled
def log_hyperprior(hierarchy: Hierarchy, k: int, hyper: np.ndarray) -> float:
    """The log prior density of parameter k's row of hyperparameters, up to a constant."""
    n_coefficients = hierarchy.design.shape[1]
    total = -abs(hyper[-1]) - 2 * math.log1p(math.exp(-abs(hyper[-1])))
    for j in range(n_coefficients):
        total -= ((hyper[j] - hierarchy.prior_mean[k, j]) / hierarchy.prior_sd[k, j]) ** 2 / 2
    for j in range(n_coefficients, len(hyper) - 1):
        ratio = (math.exp(hyper[j]) / hierarchy.prior_spread[k]) ** 2
        total += hyper[j] - (math.log1p(ratio) if hierarchy.heavy_tailed[k] else ratio / 2)
    return total


@compiled
def expect(hierarchy: Hierarchy, hyper: np.ndarray, mean: np.ndarray, sd: np.ndarray) -> None:
    """Fill in each row's population mean and sd for one parameter."""
    design, spread_group = hierarchy.design, hierarchy.spread_group
    sigma = np.empty(hierarchy.n_spreads)
    for group in range(hierarchy.n_spreads):
        sigma[group] = math.exp(hyper[design.shape[1] + group])
    for row in range(len(design)):
        total = 0.0
        for j in range(design.shape[1]):
            total += design[row, j] * hyper[j]
        mean[row], sd[row] = total, sigma[spread_group[row]]


@compiled
def most_visits(hierarchy: Hierarchy) -> int:
    most = 1
    for n in hierarchy.n_visits:
        most = max(most, n)
    return most


@compiled
def sum_by_person(hierarchy: Hierarchy, values: np.ndarray) -> np.ndarray:
    sums, person = np.zeros(len(hierarchy.n_visits)), hierarchy.person
    for row in range(len(values)):
        sums[person[row]] += values[row]
    return sums


@compiled
def scatter(hierarchy: Hierarchy, hyper: np.ndarray, latent: np.ndarray) -> np.ndarray:
    """All that one parameter's residuals say of its sigmas and correlation, ``[spread group, number of visits, 3]``.

    The three are the number of people, and the sums of squares between and within them.
    """
    person, n_visits, spread_group = hierarchy.person, hierarchy.n_visits, hierarchy.spread_group
    residual, unused = np.empty(len(latent)), np.empty(len(latent))
    expect(hierarchy, hyper, residual, unused)
    for row in range(len(latent)):
        residual[row] = latent[row] - residual[row]
    totals, sums = sum_by_person(hierarchy, residual), np.zeros((hierarchy.n_spreads, most_visits(hierarchy) + 1, 3))
    for row in range(len(latent)):
        group, n = spread_group[row], n_visits[person[row]]
        average = totals[person[row]] / n
        sums[group, n, 0] += 1 / n
        sums[group, n, 1] += average**2
        sums[group, n, 2] += (residual[row] - average) ** 2
    return sums


@compiled
def log_scatter(hierarchy: Hierarchy, k: int, hyper: np.ndarray, sums: np.ndarray) -> float:
    """`log_population`, from the sums that `scatter` gives."""
    total, rho = log_hyperprior(hierarchy, k, hyper), correlation(hierarchy, hyper)
    for group in range(hierarchy.n_spreads):
        log_sigma = hyper[hierarchy.design.shape[1] + group]
        for n in range(1, sums.shape[1]):
            between, within = 1 + (n - 1) * rho, 1 - rho
            total -= sums[group, n, 0] * (n * log_sigma + (math.log(between) + (n - 1) * math.log(within)) / 2)
            total -= (sums[group, n, 1] / between + sums[group, n, 2] / within) / (2 * math.exp(2 * log_sigma))
    return total


@compiled
def log_population(hierarchy: Hierarchy, k: int, hyper: np.ndarray, latent: np.ndarray) -> float:
    """The log density of parameter k's hyperparameters and latent values, up to a constant."""
    if len(hierarchy.n_visits) == len(latent):
        return _log_independent(hierarchy, k, hyper, latent)
    return log_scatter(hierarchy, k, hyper, scatter(hierarchy, hyper, latent))


@compiled
def _log_independent(hierarchy: Hierarchy, k: int, hyper: np.ndarray, latent: np.ndarray) -> float:
    """`log_population` where everybody has one visit, in a fraction of the time."""
    design, spread_group, total = hierarchy.design, hierarchy.spread_group, log_hyperprior(hierarchy, k, hyper)
    for group in range(hierarchy.n_spreads):
        log_sigma, count, squares = hyper[design.shape[1] + group], 0, 0.0
        for row in range(len(latent)):
            if spread_group[row] == group:
                residual = latent[row]
                for j in range(design.shape[1]):
                    residual -= design[row, j] * hyper[j]
                count, squares = count + 1, squares + residual * residual
        total -= count * log_sigma + squares * math.exp(-2 * log_sigma) / 2
    return total
