"""Metropolis-Hastings moves of each person's latent values, given the population."""

import math

import numpy as np

from cpsych.inference.sampler.mixture import Mixtures, degrees_of_freedom, density
from cpsych.jit import compiled
from cpsych.kernels.blocks import Blocks, run_block
from cpsych.kernels.vector_math import LANES

JUMP = 0
"""A fresh draw from the person's mixture, which crosses between known modes."""
WALK = 1
"""A random step shaped like one of the mixture's components, of widely varying length."""
REDRAW = 2
"""A fresh draw of some parameters from the population, which finds new modes and follows a changing sigma."""


@compiled
def move_block(
    blocks: Blocks,
    block: int,
    mixtures: Mixtures,
    moves: np.ndarray,
    latent: np.ndarray,
    loglik: np.ndarray,
    mean: np.ndarray,
    sd: np.ndarray,
    heat: float,
    rng: np.random.Generator,
) -> None:
    """Try each of `moves` on the block's people, whose prior is Normal(`mean`, `sd`), all ``[parameter, row]``.

    The likelihood is raised to the power `heat`.
    """
    weight, centre, root, inverse_root, height = mixtures
    n_parameters, rows = len(latent), blocks.rows[block]
    n_lanes, freedom = (rows >= 0).sum(), degrees_of_freedom(n_parameters)
    proposal, out, noise = np.zeros((n_parameters, LANES)), np.empty((1, LANES)), np.empty(n_parameters)
    log_ratio, offered = np.empty(LANES), np.empty(LANES)
    held = np.zeros(LANES)  # the mixture's density at the current point, or 0 until it is needed
    for move in moves:
        for lane in range(n_lanes):
            row = rows[lane]
            log_ratio[lane] = offered[lane] = 0.0
            if move == REDRAW:
                certain, share = int(rng.random() * n_parameters), rng.random() ** 2
                for k in range(n_parameters):
                    is_redrawn = k == certain or rng.random() < share
                    proposal[k, lane] = (
                        mean[k, row] + sd[k, row] * rng.standard_normal() if is_redrawn else latent[k, row]
                    )
                continue
            c, mark = 0, rng.random()
            while c < weight.shape[1] - 1 and mark > weight[row, c]:
                mark -= weight[row, c]
                c += 1
            if move == JUMP:
                length = math.sqrt(freedom / (2 * rng.standard_gamma(freedom / 2)))
            else:
                length = (0.1 + 3.5 * rng.random() ** 2) / math.sqrt(n_parameters)
            for k in range(n_parameters):
                noise[k] = length * rng.standard_normal()
                value = centre[row, c, k] if move == JUMP else latent[k, row]
                for j in range(k + 1):
                    value += root[row, c, k, j] * noise[j]
                proposal[k, lane] = value
                log_ratio[lane] += ((latent[k, row] - mean[k, row]) ** 2 - (value - mean[k, row]) ** 2) / (
                    2 * sd[k, row] ** 2
                )
            if move == JUMP:
                if held[lane] == 0:
                    held[lane] = density(height, centre, inverse_root, row, latent, row)
                offered[lane] = density(height, centre, inverse_root, row, proposal, lane)
                log_ratio[lane] += math.log(held[lane] / offered[lane])
        run_block(blocks, block, proposal, out, noise)
        for lane in range(n_lanes):
            row = rows[lane]
            if heat * (out[0, lane] - loglik[row]) + log_ratio[lane] > -rng.standard_exponential():
                loglik[row], held[lane] = out[0, lane], offered[lane]
                for k in range(n_parameters):
                    latent[k, row] = proposal[k, lane]


@compiled
def evaluate(blocks: Blocks, latent: np.ndarray) -> np.ndarray:
    """Each row's log-likelihood at ``latent[parameter, row]``."""
    rows, loglik = blocks.rows, np.empty(latent.shape[1])
    coordinates, out = np.zeros((len(latent), LANES)), np.empty((1, LANES))
    for block in range(len(rows)):
        for k in range(len(latent)):
            for lane in range(LANES):
                coordinates[k, lane] = latent[k, max(rows[block, lane], 0)]
        run_block(blocks, block, coordinates, out, loglik)
        for lane in range(LANES):
            if rows[block, lane] >= 0:
                loglik[rows[block, lane]] = out[0, lane]
    return loglik
