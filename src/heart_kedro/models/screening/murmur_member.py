"""The member that starts from the shipped murmur model, and so needs few patients.

Bundles store its arrays under names that start with ``ready.``, so those cannot change.
"""

import numpy as np

from heart_kedro.features.murmur_logits import MURMUR
from heart_kedro.features.scaling import column_scales
from heart_kedro.models.screening.regressors import Arrays

# A murmur's standard deviation, in units of a target that is 0 or 1.
_PRIOR_SLOPE = 0.3
# The number of recordings that the prior is worth.
_PRIOR_ROWS = 60


def murmur_signs(classes: list[str], healthy: str, flags: int) -> np.ndarray:
    """What a murmur says of each class and flag before any data: nothing, if none is healthy."""
    if healthy not in classes:
        return np.zeros(len(classes) + flags)
    against_health = [-1 if name == healthy else 1 / (len(classes) - 1) for name in classes]
    return np.array([*against_health, *[0.5] * flags])


def fit_murmur_member(
    logits: np.ndarray, targets: np.ndarray, weights: np.ndarray, signs: np.ndarray
) -> Arrays:
    """A ridge regression that shrinks towards ``signs`` on the murmur logit, not towards zero."""
    mean, scale = np.average(logits, axis=0, weights=weights), column_scales(logits)
    points = (logits - mean) / scale
    offset = np.average(targets, axis=0, weights=weights)
    prior = _PRIOR_SLOPE * np.outer(np.eye(points.shape[1])[MURMUR], signs)
    weighted = points.T * weights
    gram = weighted @ points + _PRIOR_ROWS * np.eye(points.shape[1])
    slopes = np.linalg.solve(gram, weighted @ (targets - offset) + _PRIOR_ROWS * prior)
    return {"ready.mean": mean, "ready.slopes": slopes / scale[:, None], "ready.offset": offset}


def predict_murmur_member(model: Arrays, logits: np.ndarray) -> np.ndarray:
    return (logits - model["ready.mean"]) @ model["ready.slopes"] + model["ready.offset"]


def murmur_member_share(patients: int) -> float:
    """In members. The fewer patients the others have to learn from, the more this one counts."""
    return 2 + 100 / patients
