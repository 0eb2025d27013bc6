"""Taking a large cohort a few people at a time."""

import numpy as np


def in_chunks(rows: np.ndarray, size: int) -> list[np.ndarray]:
    """`rows` in their order, `size` at a time. The last chunk may be shorter."""
    return np.split(rows, range(size, len(rows), size))
