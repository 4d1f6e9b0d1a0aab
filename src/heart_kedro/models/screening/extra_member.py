"""The optional member that reads one more feature, such as a pretrained encoder's."""

import numpy as np

from heart_kedro.features.scaling import column_scales
from heart_kedro.models.screening.regressors import Arrays

# For each column, as in the linear member.
_RIDGE = 0.5


def fit_extra_member(vectors: np.ndarray, targets: np.ndarray, weights: np.ndarray) -> Arrays:
    from sklearn.linear_model import Ridge

    model = {"extra.mean": vectors.mean(axis=0), "extra.scale": column_scales(vectors)}
    fitted = Ridge(_RIDGE * vectors.shape[1]).fit(_scaled(model, vectors), targets, weights)
    return model | {"extra.slopes": fitted.coef_.T, "extra.offset": fitted.intercept_}


def predict_extra_member(model: Arrays, vectors: np.ndarray) -> np.ndarray:
    return _scaled(model, vectors) @ model["extra.slopes"] + model["extra.offset"]


def _scaled(model: Arrays, vectors: np.ndarray) -> np.ndarray:
    return np.clip((vectors.astype(float) - model["extra.mean"]) / model["extra.scale"], -4, 4)
