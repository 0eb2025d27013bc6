"""Metropolis-Hastings moves of each person's latent values, given the population.

- JUMP is a fresh draw from the person's mixture, which crosses between known modes. So is MODE_JUMP.
- WALK is a random step shaped like one of the mixture's components, of widely varying length.
- REDRAW is a fresh draw of some parameters from the population, which finds new modes and follows a changing sigma.
"""

import math

import numpy as np

from cpsych.inference.sampler.metropolis import REDRAW, WALK, accepts
from cpsych.inference.sampler.mixture import Mixtures, degrees_of_freedom, density
from cpsych.jit import compiled
from cpsych.kernels.blocks import Blocks, run_block
from cpsych.kernels.vector_math import LANES


@compiled
def move_people(
    blocks: Blocks,
    which: range,
    repeats: np.ndarray,
    moves: np.ndarray,
    mixtures: Mixtures,
    floats: np.ndarray,
    latent: np.ndarray,
    loglik: np.ndarray,
    mean: np.ndarray,
    sd: np.ndarray,
    heat: float,
    tallies: np.ndarray,
    rng: np.random.Generator,
) -> None:
    """Try `moves` on the people of some blocks, whose prior is Normal(`mean`, `sd`), all ``[parameter, row]``.

    Where `floats` is set, the mixture describes the standard score and not the latent value, and so follows the
    population. The likelihood is raised to the power `heat`.
    """
    weight, centre, root, inverse_root, height = mixtures
    n, rows = len(latent), blocks.rows
    freedom, noise, out = degrees_of_freedom(n), np.zeros(n), np.zeros((1, LANES))
    # In the mixture's coordinates, where latent = offset + scale * point:
    here, there, prior_mean, prior_sd = (
        np.zeros((n, LANES)),
        np.zeros((n, LANES)),
        np.zeros((n, LANES)),
        np.ones((n, LANES)),
    )
    offset, scale, proposal = np.zeros((n, LANES)), np.ones((n, LANES)), np.zeros((n, LANES))
    log_ratio, density_here, density_there = np.zeros(LANES), np.zeros(LANES), np.zeros(LANES)  # 0: not yet needed
    for block in which:
        n_lanes = 0
        while n_lanes < LANES and rows[block, n_lanes] >= 0:
            row, lane = rows[block, n_lanes], n_lanes
            for k in range(n):
                offset[k, lane], scale[k, lane] = (mean[k, row], sd[k, row]) if floats[k, row] else (0.0, 1.0)
                prior_mean[k, lane], prior_sd[k, lane] = (0.0, 1.0) if floats[k, row] else (mean[k, row], sd[k, row])
                here[k, lane] = (latent[k, row] - offset[k, lane]) / scale[k, lane]
            density_here[lane] = 0.0
            n_lanes += 1
        for turn in range(repeats[block] * len(moves)):
            move = moves[turn % len(moves)]
            tally = tallies[move]
            for lane in range(n_lanes):
                row = rows[block, lane]
                log_ratio[lane] = density_there[lane] = 0.0
                if move == REDRAW:
                    certain, share = int(rng.random() * n), rng.random() ** 2
                    for k in range(n):
                        there[k, lane] = here[k, lane]
                        if k == certain or rng.random() < share:
                            there[k, lane] = prior_mean[k, lane] + prior_sd[k, lane] * rng.standard_normal()
                    continue
                c, mark = 0, rng.random()
                while c < weight.shape[1] - 1 and mark > weight[row, c]:
                    mark -= weight[row, c]
                    c += 1
                if move != WALK:
                    length = math.sqrt(freedom / (2 * rng.standard_gamma(freedom / 2)))
                else:
                    length = (0.1 + 3.5 * rng.random() ** 2) / math.sqrt(n)
                for k in range(n):
                    noise[k] = length * rng.standard_normal()
                    value = centre[row, c, k] if move != WALK else here[k, lane]
                    for j in range(k + 1):
                        value += root[row, c, k, j] * noise[j]
                    there[k, lane] = value
                    closer = (here[k, lane] - prior_mean[k, lane]) ** 2 - (value - prior_mean[k, lane]) ** 2
                    log_ratio[lane] += closer / (2 * prior_sd[k, lane] ** 2)
                if move != WALK:
                    if density_here[lane] == 0:
                        density_here[lane] = density(height, centre, inverse_root, row, here, lane)
                    density_there[lane] = density(height, centre, inverse_root, row, there, lane)
                    log_ratio[lane] += math.log(density_here[lane] / density_there[lane])
            for k in range(n):
                for lane in range(LANES):
                    proposal[k, lane] = offset[k, lane] + scale[k, lane] * there[k, lane]
            run_block(blocks, block, proposal, out, noise)
            for lane in range(n_lanes):
                row = rows[block, lane]
                if accepts(heat * (out[0, lane] - loglik[row]) + log_ratio[lane], tally, rng):
                    loglik[row], density_here[lane] = out[0, lane], density_there[lane]
                    for k in range(n):
                        here[k, lane], latent[k, row] = there[k, lane], proposal[k, lane]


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
