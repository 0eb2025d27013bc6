"""Random-effects model selection: people may differ in which model they follow.

The models' frequencies have a flat Dirichlet prior, and their posterior is the variational one of Stephan et al.
(2009). Exceedance probabilities are protected as in Rigoux et al. (2014).
"""

import math
from typing import NamedTuple

import numpy as np
from scipy import integrate, special, stats

_TOLERANCE = 1e-8
_MOST_ITERATIONS = 100_000


class Selection(NamedTuple):
    frequency: np.ndarray
    """The expected share of people who follow each model."""
    pxp: np.ndarray
    """The probability that each is the most frequent, allowing that all may be equally so."""
    omnibus_risk: float
    """The probability that all are equally frequent."""


def select_model(log_evidence: np.ndarray) -> Selection:
    """From ``log_evidence[person, model]``."""
    n_models = log_evidence.shape[1]
    counts = np.ones(n_models)
    for _ in range(_MOST_ITERATIONS):
        attribution = special.softmax(log_evidence + special.digamma(counts), axis=1)
        before, counts = counts, 1 + attribution.sum(axis=0)
        if np.abs(counts - before).max() < _TOLERANCE:
            break
    log_beta = special.gammaln(counts).sum() - special.gammaln(counts.sum()) + math.lgamma(n_models)
    if_free = (attribution * log_evidence + special.entr(attribution)).sum() + log_beta
    if_equal = (special.logsumexp(log_evidence, axis=1) - math.log(n_models)).sum()
    risk = float(special.expit(if_equal - if_free))
    return Selection(counts / counts.sum(), (1 - risk) * exceedance(counts) + risk / n_models, risk)


def exceedance(counts: np.ndarray) -> np.ndarray:
    """The probability that each share of a Dirichlet is the largest: that its gamma variate beats all the others."""

    def beats_others(quantile: float) -> np.ndarray:
        below = special.gammainc(counts, stats.gamma.ppf(quantile, counts)[:, None])
        np.fill_diagonal(below, 1)
        return below.prod(axis=1)

    probabilities = integrate.quad_vec(beats_others, 0, 1, epsabs=1e-7)[0]
    return probabilities / probabilities.sum()
