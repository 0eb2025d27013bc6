"""k-means on the trajectories themselves. A t-SNE map keeps neither distances nor densities, so it is not clustered."""

from typing import NamedTuple

import numpy as np
from sklearn.cluster import KMeans
from sklearn.metrics import pairwise_distances, silhouette_score

MAX_CLUSTERS = 10
WEAK_SILHOUETTE = 0.25
"""By the usual rule of thumb, clusters with a lower mean silhouette are not separate groups."""


class Clustering(NamedTuple):
    """`labels` count from 1, the largest cluster first. `silhouettes` holds the score of each number tried."""

    labels: np.ndarray
    silhouettes: dict[int, float]


def cluster(vectors: np.ndarray, seed: int) -> Clustering:
    """Of 2 to `MAX_CLUSTERS` clusters, take the number with the highest mean silhouette."""
    most = min(MAX_CLUSTERS, len(np.unique(vectors, axis=0)), len(vectors) - 1)
    (state,) = np.random.SeedSequence(seed).generate_state(1)
    tried = {count: KMeans(count, n_init=10, random_state=state).fit_predict(vectors) for count in range(2, most + 1)}
    distances = pairwise_distances(vectors)
    scores = {count: float(silhouette_score(distances, found, metric="precomputed")) for count, found in tried.items()}
    labels = tried[max(scores, key=lambda count: scores[count])]
    largest_first = np.argsort(-np.bincount(labels), kind="stable")
    return Clustering(np.argsort(largest_first)[labels] + 1, scores)
