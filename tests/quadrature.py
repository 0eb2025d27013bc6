"""Win-stay lose-shift on a grid of its two latent values, written out from its equations."""

import numpy as np
from scipy import special

GRID = np.linspace(-6, 6, 241)
PLANE = np.stack(np.meshgrid(GRID, GRID, indexing="ij"), axis=-1)


def wsls_on_plane(cohort, row):
    own = cohort.owner == row
    choices, outcomes = cohort.choice[own], (cohort.win + cohort.loss)[own]
    stayed, won = choices[1:] == choices[:-1], outcomes[:-1] >= 0
    log_p, log_not = special.log_ndtr(GRID), special.log_ndtr(-GRID)
    after_wins = (won & stayed).sum() * log_p + (won & ~stayed).sum() * (log_not - np.log(3))
    after_losses = (~won & stayed).sum() * log_not + (~won & ~stayed).sum() * (log_p - np.log(3))
    return np.log(1 / 4) + after_wins[:, None] + after_losses
