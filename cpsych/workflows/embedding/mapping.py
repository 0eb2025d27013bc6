"""A t-SNE map, with measures of how far to believe it."""

from typing import NamedTuple

import numpy as np
from sklearn.manifold import TSNE, trustworthiness
from sklearn.neighbors import kneighbors_graph

NEIGHBOURS = 5
"""The size of the neighbourhoods that both measures look at. It is scikit-learn's default for trustworthiness."""

_REPEATS = 2


class Map(NamedTuple):
    """`stability` is the share of a point's nearest neighbours that it keeps on maps from other seeds."""

    points: np.ndarray
    perplexity: float
    trustworthiness: float
    stability: float


def make_map(vectors: np.ndarray, perplexity: float, seed: int) -> Map:
    """Embed `vectors` in the plane. The perplexity is lowered if there are too few of them for it."""
    perplexity = min(perplexity, (len(vectors) - 1) / 3)
    first_seed, *other_seeds = np.random.SeedSequence(seed).generate_state(1 + _REPEATS)
    points = TSNE(perplexity=perplexity, init="pca", random_state=first_seed).fit_transform(vectors)
    # A start from principal components hardly depends on the seed, so repeating it would overstate the stability.
    repeats = [
        TSNE(perplexity=perplexity, init="random", random_state=each).fit_transform(vectors) for each in other_seeds
    ]
    stability = float(np.mean([shared_neighbours(points, repeat) for repeat in repeats]))
    return Map(points, perplexity, float(trustworthiness(vectors, points, n_neighbors=NEIGHBOURS)), stability)


def shared_neighbours(first: np.ndarray, second: np.ndarray) -> float:
    """The mean share of a point's nearest neighbours that two maps agree on."""
    in_both = kneighbors_graph(first, NEIGHBOURS).multiply(kneighbors_graph(second, NEIGHBOURS))
    return in_both.sum() / (NEIGHBOURS * len(first))
