import numpy as np
import pytest

from cpsych.inference.cholesky import solve


@pytest.mark.parametrize("size", [1, 2, 7])
def test_solve_matches_lapack_from_the_lower_triangle_alone(size):
    rng = np.random.default_rng(size)
    root, vector = rng.normal(size=(size, 2 * size)), rng.normal(size=size)
    expected = np.linalg.solve(root @ root.T, vector)
    solve(np.tril(root @ root.T), vector)
    np.testing.assert_allclose(vector, expected)
