"""The members of the screening ensemble that read feature vectors: five, and an optional one."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from heart_kedro.features.scaling import column_scales
from heart_kedro.models.classical.tree_validation import check_forest
from heart_kedro.models.screening import regressors
from heart_kedro.models.screening.regressors import Arrays

SITE, PHASES, BANDS, MURMURS = "site", "phase_statistics", "band_statistics", "murmur_contrasts"
_EVERYTHING = (SITE, PHASES, BANDS, MURMURS)
# A kernel needs the square of this in memory; beyond it, a random sample of rows is used.
MOST_ROWS = 6_000


class _Kernel(NamedTuple):
    reads: tuple[str, ...]
    sharpness: float
    ridge: float


_KERNELS = {
    "linear": _Kernel(_EVERYTHING, 0.0, 0.5),
    "phase": _Kernel((SITE, PHASES, MURMURS), 0.5, 0.5),
    "local": _Kernel((SITE, PHASES, BANDS), 1.0, 0.15),
    "murmur": _Kernel((SITE, MURMURS), 0.5, 0.5),
}
MEMBERS = ("forest", *_KERNELS)
# Matrices with a row for each segment, by feature.
Points = Mapping[str, np.ndarray]


def fit_members(points: Points, targets: np.ndarray, weights: np.ndarray, *, seed: int) -> Arrays:
    joined = _join(points)
    rows = np.sort(np.random.default_rng(seed).permutation(len(joined))[:MOST_ROWS])
    model = {"mean": joined.mean(axis=0), "scale": column_scales(joined) + 1e-6}
    scaled = _scale(model, joined)
    model["points"] = scaled[rows]
    model |= _prefixed("forest", regressors.fit_forest(scaled, targets, weights, seed=seed))
    for name, (reads, sharpness, ridge) in _KERNELS.items():
        chosen = model["points"][:, _columns(points, reads)].astype(float)
        part = regressors.fit_kernel_ridge(
            chosen, targets[rows], weights[rows], sharpness=sharpness, ridge=ridge
        )
        model |= _prefixed(name, part)
    return model


def predict_members(model: Arrays, points: Points) -> np.ndarray:
    """Shaped (rows, outputs, members)."""
    scaled = _scale(model, _join(points))
    scores = [regressors.predict_forest(_part(model, "forest"), scaled)]
    for name, kernel in _KERNELS.items():
        columns = _columns(points, kernel.reads)
        known = model["points"].take(columns, axis=1).astype(float)
        new = scaled.take(columns, axis=1).astype(float)
        scores.append(regressors.predict_kernel_ridge(_part(model, name), known, new))
    return np.dstack(scores)


def check_members(model: Arrays) -> None:
    check_forest(_part(model, "forest"), len(model["mean"]))


def _prefixed(name: str, part: Arrays) -> Arrays:
    return {f"{name}.{key}": array for key, array in part.items()}


def _part(model: Arrays, name: str) -> Arrays:
    prefix = f"{name}."
    return {key.removeprefix(prefix): model[key] for key in model if key.startswith(prefix)}


def _join(points: Points) -> np.ndarray:
    return np.hstack([points[name] for name in _EVERYTHING]).astype(float)


def _columns(points: Points, features: tuple[str, ...]) -> np.ndarray:
    feature_of_column = np.repeat(_EVERYTHING, [points[name].shape[1] for name in _EVERYTHING])
    return np.flatnonzero(np.isin(feature_of_column, features))


def _scale(model: Arrays, joined: np.ndarray) -> np.ndarray:
    return np.clip((joined - model["mean"]) / model["scale"], -4, 4).astype(np.float32)


def fit_extra_member(vectors: np.ndarray, targets: np.ndarray, weights: np.ndarray) -> Arrays:
    """It reads one more feature, such as a pretrained encoder's."""
    from sklearn.linear_model import Ridge

    model = {"mean": vectors.mean(axis=0), "scale": column_scales(vectors)}
    ridge = Ridge(_KERNELS["linear"].ridge * vectors.shape[1])
    fitted = ridge.fit(_scale(model, vectors).astype(float), targets, weights)
    return _prefixed("extra", model | {"slopes": fitted.coef_.T, "offset": fitted.intercept_})


def predict_extra_member(model: Arrays, vectors: np.ndarray) -> np.ndarray:
    return _scale(_part(model, "extra"), vectors) @ model["extra.slopes"] + model["extra.offset"]
