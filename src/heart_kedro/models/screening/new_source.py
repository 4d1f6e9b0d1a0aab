"""How likely a recording is to come from none of the training sources, told by its sound.

What the other members learn at one clinic does not carry to the next, so such a recording is left
to the murmur model. No diagnosis enters this estimate.
"""

import numpy as np
import pandas as pd

from heart_kedro.features.compact import BANDS
from heart_kedro.features.scaling import column_scales
from heart_kedro.models.screening.regressors import Arrays, fit_kernel_ridge, predict_kernel_ridge
from heart_kedro.runtime.portable import sigmoid

# With one left out, two must remain to be told apart.
FEWEST_SOURCES = 3
_MOST_ROWS = 2_000
_MOST_TRIALS = 8
_NEIGHBOURS = 5
# The prior chance that a recording is from a new source.
_NEW_SHARE = 0.25


def enough_sources(table: pd.DataFrame) -> bool:
    patients = table.groupby("source").group.nunique() if "source" in table else pd.Series()
    return bool((patients >= _NEIGHBOURS + 1).sum() >= FEWEST_SOURCES)


def fit_gate(statistics: np.ndarray, sources: np.ndarray, folds: np.ndarray, seed: int) -> Arrays:
    """Learns how novel a known source's new patients sound, against how novel a new source does."""
    from sklearn.linear_model import LogisticRegression

    rows = np.sort(np.random.default_rng(seed).permutation(len(sources))[:_MOST_ROWS])
    points, folds = _with_slopes(statistics[rows]), folds[rows]
    sources = pd.factorize(sources[rows], sort=True)[0]

    def left_out(sides: np.ndarray) -> list[np.ndarray]:
        masks = (sides == side for side in np.unique(sides))
        return [_novelty(_fit_sources(points[~out], sources[~out]), points[out]) for out in masks]

    known = np.concatenate(left_out(folds))
    new = left_out(sources % _MOST_TRIALS)
    # Each source is one example of a new one, however many recordings it has.
    weights = [np.full(len(known), 1 - _NEW_SHARE)] + [
        np.full(len(each), _NEW_SHARE * len(known) / len(new) / len(each)) for each in new
    ]
    novelty = np.concatenate([known, *new])
    is_new = np.arange(len(novelty)) >= len(known)
    gate = LogisticRegression().fit(novelty, is_new, np.concatenate(weights))
    return _fit_sources(points, sources) | {"slopes": gate.coef_[0], "intercept": gate.intercept_}


def chance_of_new_source(gate: Arrays, statistics: np.ndarray) -> np.ndarray:
    return sigmoid(_novelty(gate, _with_slopes(statistics)) @ gate["slopes"] + gate["intercept"])


def even_sources(table: pd.DataFrame) -> np.ndarray:
    """Weights by which each class counts the same in each source, which then foretells none."""
    cell = table.groupby(["source", "label"]).label.transform("size").to_numpy()
    return (table.groupby("source").label.transform("nunique").to_numpy() > 1) / cell + 1e-6


def _with_slopes(statistics: np.ndarray) -> np.ndarray:
    """``band_statistics``, then the slope from band to band in quiet and in loud moments."""
    median = statistics[:, None, :BANDS]
    levels = statistics[:, BANDS : 6 * BANDS].reshape(-1, 5, BANDS) + median
    return np.hstack([statistics, np.diff(levels[:, 3]), np.diff(levels[:, 1])]).astype(float)


def _fit_sources(points: np.ndarray, sources: np.ndarray) -> Arrays:
    mean, scale = points.mean(axis=0), column_scales(points) + 1e-3
    scaled = (points - mean) / scale
    one_hot = (sources[:, None] == np.unique(sources)).astype(float)
    ridge = fit_kernel_ridge(scaled, one_hot, np.ones(len(scaled)), sharpness=0.5, ridge=0.05)
    crowding = np.sort(_distances(scaled, scaled), axis=1)[:, 1 : _NEIGHBOURS + 1].mean(axis=1)
    stored = scaled.astype(np.float32)
    return ridge | {"mean": mean, "scale": scale, "points": stored, "crowding": crowding}


def _novelty(known: Arrays, points: np.ndarray) -> np.ndarray:
    """How unsure the naming of the source is, and how far off the nearest recordings lie."""
    scaled, training = (points - known["mean"]) / known["scale"], known["points"].astype(float)
    named = predict_kernel_ridge(known, training, scaled)
    doubt = np.linalg.norm(named - np.eye(named.shape[1])[named.argmax(axis=1)], axis=1)
    distances = _distances(scaled, training)
    nearest = np.argsort(distances, axis=1)[:, :_NEIGHBOURS]
    distance = np.take_along_axis(distances, nearest, axis=1).mean(axis=1)
    remoteness = (distance + 0.1) / (known["crowding"][nearest].mean(axis=1) + 0.1)
    return np.log(np.column_stack([doubt + 0.01, remoteness]))


def _distances(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """By the slopes in quiet moments, which the device sets more than the heart does."""
    first, second = first[:, 1 - BANDS :], second[:, 1 - BANDS :]
    squared = np.vecdot(first, first)[:, None] + np.vecdot(second, second) - 2 * first @ second.T
    return np.sqrt(np.maximum(squared, 0))
