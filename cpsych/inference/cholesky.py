"""Small matrices inside compiled loops, where a call to LAPACK would cost more than the work."""

import math

import numpy as np

from cpsych.kernels.loops.jit import compiled


@compiled(inline=True)
def factorise(scale: np.ndarray, root: np.ndarray, inverse_root: np.ndarray) -> float:
    """Fill in the Cholesky factor and its inverse, and return the factor's determinant."""
    determinant = 1.0
    for k in range(len(scale)):
        for j in range(k + 1):
            rest = scale[k, j]
            for i in range(j):
                rest -= root[k, i] * root[j, i]
            root[k, j] = math.sqrt(max(rest, 1e-12)) if j == k else rest / root[j, j]
        determinant *= root[k, k]
        for j in range(k + 1):
            rest = 1.0 if j == k else 0.0
            for i in range(j, k):
                rest -= root[k, i] * inverse_root[i, j]
            inverse_root[k, j] = rest / root[k, k]
    return determinant


@compiled(inline=True)
def solve(matrix: np.ndarray, vector: np.ndarray) -> None:
    """Replace `vector` by ``matrix⁻¹ @ vector``. The matrix's lower triangle is read, and all of it is overwritten."""
    n = len(vector)
    for k in range(n):
        matrix[k, k] = inverse_pivot = 1 / max(matrix[k, k], 1e-12)
        for i in range(k + 1, n):
            matrix[k, i] = matrix[i, k] * inverse_pivot
            vector[i] -= matrix[k, i] * vector[k]
            for j in range(k + 1, i + 1):
                matrix[i, j] -= matrix[i, k] * matrix[k, j]
    for k in range(n - 1, -1, -1):
        rest = vector[k] * matrix[k, k]
        for j in range(k + 1, n):
            rest -= matrix[k, j] * vector[j]
        vector[k] = rest
