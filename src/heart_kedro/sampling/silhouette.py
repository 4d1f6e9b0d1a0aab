"""Algorithm 2 of Alrabie and Barnawi 2025: downsampling by 2-means and silhouette scores."""

from typing import Any

import numpy as np
from imblearn.under_sampling.base import BaseUnderSampler
from scipy import sparse
from sklearn.cluster import KMeans
from sklearn.utils import _safe_indexing, check_random_state

from heart_kedro.errors import ParameterError
from heart_kedro.sampling.rounds import Split

_BLOCK = 2_048
_PROFILE = np.linspace(0, 100, 21)


def silhouette_values(points: np.ndarray, second: np.ndarray) -> np.ndarray:
    """Silhouettes for two clusters, where ``second`` marks one. A cluster of one scores 0."""
    centred = points - points.mean(axis=0)
    members = np.column_stack([~second, second]).astype(centred.dtype)
    sums = _distance_sums(centred, members)
    sizes = members.sum(axis=0)
    own, every = second.astype(int), np.arange(len(points))
    within = sums[every, own] / np.maximum(sizes[own] - 1, 1)
    between = sums[every, 1 - own] / sizes[1 - own]
    values = (between - within) / np.maximum(np.maximum(within, between), 1e-30)
    return np.where(sizes[own] > 1, values, 0)


def _distance_sums(points: np.ndarray, members: np.ndarray) -> np.ndarray:
    """From each point to each cluster. A block of distances serves both its rows and columns."""
    norms = np.einsum("ij,ij->i", points, points)
    sums = np.zeros((len(points), 2))
    for first in range(0, len(points), _BLOCK):
        rows = slice(first, first + _BLOCK)
        for other in range(first, len(points), _BLOCK):
            columns = slice(other, other + _BLOCK)
            block = points[rows] @ points[columns].T
            block *= -2
            block += norms[rows, None]
            block += norms[columns]
            np.sqrt(np.maximum(block, 0, out=block), out=block)
            if other == first:
                np.fill_diagonal(block, 0)
            else:
                sums[columns] += block.T @ members[rows]
            sums[rows] += block @ members[columns]
    return sums


def select_by_silhouette(
    points: np.ndarray, size: int, *, seed: int = 0
) -> tuple[np.ndarray, list[Split]]:
    """Keep the most cohesive ``size`` rows of one class.

    Each round splits the rows in two by k-means, and keeps the cluster with the higher mean
    silhouette. If that leaves too few, the other cluster's rows nearest to its centre are added.

    Parameters
    ----------
    points : array_like of shape (n_rows, n_features)
        Finite numbers. Distances are Euclidean, so give the columns like units.
    size : int
        How many rows to keep, from 1 to ``n_rows``.
    seed : int, default 0
        Seeds k-means.

    Returns
    -------
    indices : ndarray of shape (size,)
        The rows kept, in rising order. Of identical points, the first are kept.
    trace : list of Split
        Each round's cluster sizes and silhouettes.

    Raises
    ------
    ParameterError
        If ``points`` is not a finite matrix, or ``size`` is out of range.

    Examples
    --------
    Three points lie close together, and 20 is the nearest of the others.

    >>> points = [[24], [0], [0.1], [28], [0.2], [20], [22]]
    >>> indices, trace = select_by_silhouette(points, 4)
    >>> indices
    array([1, 2, 4, 5])
    >>> trace[0].kept, trace[0].topped_up
    (3, 1)
    """
    points = np.asarray(points)
    if points.ndim != 2 or not 1 <= size <= len(points) or not np.isfinite(points).all():
        raise ParameterError(
            f"Expected finite points shaped (rows, features) and a size from 1 to the number of "
            f"rows, got shape {points.shape} and size {size}."
        )
    points = points.astype(np.result_type(points.dtype, np.float32), copy=False)
    chosen = np.arange(len(points))
    trace: list[Split] = []
    while len(chosen) > size:
        cluster = points[chosen]
        if (cluster == cluster[0]).all():
            return chosen[:size], trace
        second = KMeans(2, n_init=1, random_state=seed).fit_predict(cluster) == 1
        if second.all() or not second.any():  # The points differ by less than rounding.
            return chosen[:size], trace
        values = silhouette_values(cluster, second)
        best = max((second, ~second), key=lambda side: (values[side].mean(), side.sum()))
        kept, sibling = chosen[best], chosen[~best]
        missing = max(size - len(kept), 0)
        scores = [float(values[side].mean()) for side in (best, ~best)]
        profiles = [np.percentile(values[side], _PROFILE).tolist() for side in (best, ~best)]
        trace.append(Split(len(kept), len(sibling), scores[0], scores[1], missing, *profiles))
        if missing:
            distances = np.linalg.norm(points[sibling] - points[kept].mean(axis=0), axis=1)
            kept = np.append(kept, sibling[np.argsort(distances, kind="stable")[:missing]])
        chosen = np.sort(kept)
    return chosen, trace


class SilhouetteUnderSampler(BaseUnderSampler):
    """Keep the most cohesive part of each class; a step for an imbalanced-learn pipeline.

    ``fit_resample(X, y)`` takes finite ``X`` shaped (n_rows, n_features) and one label a row. It
    applies ``select_by_silhouette`` to each class, and returns the kept rows of both in their
    order.

    Parameters
    ----------
    sampling_strategy : str, float, dict or callable, default "auto"
        How many rows each class keeps, as in imbalanced-learn's under-samplers. ``"auto"`` cuts
        every class to the size of the smallest.
    random_state : int, RandomState or None, default None
        Seeds k-means.

    Attributes
    ----------
    sample_indices_ : ndarray of shape (n_kept,)
        The rows kept, in rising order.
    trace_ : dict
        Each class's list of ``Split``, one for each round.

    Raises
    ------
    ValueError
        From ``fit_resample``, if ``X`` is not finite, ``y`` has one class, or a class is asked for
        more rows than it has.

    Examples
    --------
    >>> X = np.array([[0], [20], [0.1], [24], [50], [51]])
    >>> y = np.array(["well", "well", "well", "well", "ill", "ill"])
    >>> sampler = SilhouetteUnderSampler(random_state=0)
    >>> kept_X, kept_y = sampler.fit_resample(X, y)
    >>> kept_y.tolist()
    ['well', 'well', 'ill', 'ill']
    >>> sampler.sample_indices_
    array([0, 2, 4, 5])
    """

    _parameter_constraints = {  # noqa: RUF012
        **BaseUnderSampler._parameter_constraints,
        "random_state": ["random_state"],
    }

    def __init__(self, *, sampling_strategy: Any = "auto", random_state: Any = None) -> None:
        super().__init__(sampling_strategy=sampling_strategy)
        self.random_state = random_state

    def _fit_resample(self, X: Any, y: np.ndarray) -> tuple[Any, np.ndarray]:  # noqa: N803
        seed = check_random_state(self.random_state).randint(2**31 - 1)
        self.trace_ = {}
        kept = []
        for label in np.unique(y):
            rows = np.flatnonzero(y == label)
            points = X[rows].toarray() if sparse.issparse(X) else X[rows]
            size = self.sampling_strategy_.get(label, len(rows))
            chosen, self.trace_[label] = select_by_silhouette(points, size, seed=seed)
            kept.append(rows[chosen])
        self.sample_indices_ = np.sort(np.concatenate(kept))
        return _safe_indexing(X, self.sample_indices_), y[self.sample_indices_]

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.sampler_tags.sample_indices = True
        return tags
