"""Where a chain is."""

from typing import NamedTuple

import numpy as np

from cpsych.kernels.batches import Batches, run_batch
from cpsych.kernels.loops.jit import compiled
from cpsych.kernels.vector_math import LANES


class Position(NamedTuple):
    hyper: np.ndarray
    """``[parameter, hyperparameter]``."""
    latent: np.ndarray
    """``[parameter, row]``."""
    loglik: np.ndarray
    """``[row]``, under the model alone."""
    correlations: np.ndarray
    """``[parameter, parameter]``, or empty if they are independent."""
    careless: np.ndarray
    """The coefficients of `population.careless`, or empty if nobody may be careless."""


@compiled
def overwrite(destination: np.ndarray, source: np.ndarray) -> None:
    """Copy all of `source` to the start of `destination`."""
    for at in range(source.size):
        destination.flat[at] = source.flat[at]


@compiled
def copy_values(destination: Position, source: Position) -> None:
    """All that a joint move of the population and its people may change, but for the `loglik` that follows."""
    overwrite(destination.hyper, source.hyper)
    overwrite(destination.latent, source.latent)
    overwrite(destination.correlations, source.correlations)


@compiled
def evaluate(batches: Batches, latent: np.ndarray, loglik: np.ndarray) -> None:
    """Fill in each row's log-likelihood at ``latent[parameter, row]``."""
    rows = batches.rows
    coordinates, out = np.zeros((len(latent), LANES)), np.empty((1, LANES))
    for batch in range(len(rows)):
        for k in range(len(latent)):
            for lane in range(LANES):
                coordinates[k, lane] = latent[k, max(rows[batch, lane], 0)]
        run_batch(batches, batch, coordinates, out, loglik)
        for lane in range(LANES):
            if rows[batch, lane] >= 0:
                loglik[rows[batch, lane]] = out[0, lane]
