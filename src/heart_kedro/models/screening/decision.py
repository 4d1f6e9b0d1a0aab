"""The members' shares of the blend, and choosing a class from its probabilities."""

import numpy as np
import pandas as pd

from heart_kedro.errors import ParameterError
from heart_kedro.evaluation.calibration import class_shares
from heart_kedro.evaluation.targets import (
    MURMUR_WEIGHTS,
    is_murmur_task,
    is_outcome_task,
    outcome_cost,
)

# How strongly the members' shares are held to the default ones, as a number of rows.
_SHARE_SHRINKAGE = 15.0


def fit_shares(
    scores: np.ndarray, wanted: np.ndarray, weights: np.ndarray, default: np.ndarray
) -> np.ndarray:
    """Shares of the columns of ``scores``, none negative, whose sum best follows ``wanted``."""
    from scipy.optimize import nnls

    table = np.column_stack([scores, wanted])
    table = (table - np.average(table, axis=0, weights=weights)) * np.sqrt(weights)[:, None]
    usual = table[:, :-1] @ default
    if (agreement := usual @ table[:, -1]) <= 1e-9:
        return default
    table[:, -1] *= usual @ usual / agreement  # On the scale of the default blend.
    prior = np.sqrt(_SHARE_SHRINKAGE) * np.column_stack([np.eye(len(default)), default])
    rows = np.vstack([table, prior])
    shares = nnls(rows[:, :-1], rows[:, -1])[0]
    return shares / shares.sum()


def class_worth(metric: str, classes: list[str], truth: np.ndarray) -> np.ndarray:
    """What a right answer of each class adds to ``metric``.

    Choose the highest probability times worth.
    """
    if metric in ("auto", "weighted_accuracy") and is_murmur_task(classes):
        return np.array([MURMUR_WEIGHTS[name.casefold()] for name in classes], dtype=float)
    if metric == "accuracy":
        return np.ones(len(classes))
    seen = np.bincount(truth, minlength=len(classes)) > 0
    return np.where(seen, 1 / class_shares(truth, len(classes)), 0)


def decision_worth(
    metric: str,
    classes: list[str],
    truth: np.ndarray,
    probabilities: np.ndarray,
    rows: pd.DataFrame,
) -> np.ndarray:
    """``class_worth`` for the main target of ``rows``, whose ``probabilities`` are out of fold."""
    healthy, target = (next(iter(rows.get(column, ())), "") for column in ("healthy", "task"))
    if metric != "outcome_cost" and not (
        metric == "auto" and is_outcome_task(target, classes, healthy)
    ):
        return class_worth(metric, classes, truth)
    if len(classes) != 2 or healthy not in classes:
        raise ParameterError(
            "training.metric=outcome_cost needs a healthy class and one other. Set "
            "classes.binary=true, or choose another metric."
        )
    is_healthy = np.array(classes) == healthy
    threshold = cheapest_threshold(probabilities[:, ~is_healthy].ravel())
    return np.where(is_healthy, threshold, 1 - threshold)


def cheapest_threshold(chances: np.ndarray) -> float:
    """The chance of illness above which referring has the least expected ``outcome_cost``.

    Calibrated chances stand in for the labels, whose luck would move the threshold more.
    """
    falling = np.sort(chances)[::-1]
    found = np.append(0, np.cumsum(falling)) / len(falling)
    referred = np.linspace(0, 1, len(found))
    count = outcome_cost(referred, found, found[-1] - found).argmin()
    return float(np.concatenate([[1], falling, [0]])[count : count + 2].mean())
