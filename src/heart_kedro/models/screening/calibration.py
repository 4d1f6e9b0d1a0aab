"""Blending members' scores into calibrated probabilities, and choosing a class from them."""

import numpy as np
import pandas as pd

from heart_kedro.errors import ParameterError
from heart_kedro.evaluation.targets import (
    MURMUR_WEIGHTS,
    is_murmur_task,
    is_outcome_task,
    outcome_cost,
)
from heart_kedro.runtime.portable import softmax

# How strongly each class's blend is held to the default one.
_SHRINKAGE = 60.0
# The same for the members' shares, as a number of rows.
_SHARE_SHRINKAGE = 15.0
# The flattest blend, as a multiple of the default one.
_LEAST_SLOPE = 0.05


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


def fit_blend(
    scores: np.ndarray, truth: np.ndarray, default: np.ndarray, emphasis: np.ndarray | None = None
) -> np.ndarray:
    """For scores shaped (rows, classes, members): each class's coefficients, then its intercept.

    Classes weigh equally in the fit, so that a rare one is learned too; the intercepts then put
    their true shares back. ``emphasis`` weighs the rows within a class.
    """
    from scipy.optimize import minimize

    rows, classes, members = scores.shape
    emphasis = np.ones(rows) if emphasis is None else emphasis
    wanted = np.eye(classes)[truth]
    totals = np.bincount(truth, emphasis)
    weights = emphasis * rows / np.count_nonzero(totals) / totals[truth]

    def unpack(theta: np.ndarray) -> np.ndarray:
        changes = theta[1:].reshape(classes, members + 1)
        return changes + np.append((1 + theta[0]) * default, 0)

    penalty = np.append(0.5, np.tile(np.append(np.full(members, _SHRINKAGE), 1), classes))
    with_ones = np.dstack([scores, np.ones((rows, classes))])

    def loss(theta: np.ndarray) -> tuple[float, np.ndarray]:
        probabilities = apply_blend(unpack(theta), scores)
        slope = np.einsum("nk,nkm->km", (probabilities - wanted) * weights[:, None], with_ones)
        value = -weights @ np.log(probabilities[np.arange(rows), truth] + 1e-12)
        gradient = np.append((slope[:, :-1] @ default).sum(), slope)
        return value + penalty @ theta**2 / 2, gradient + penalty * theta

    blend = unpack(minimize(loss, np.zeros(len(penalty)), jac=True, method="L-BFGS-B").x)
    # With few patients the inner folds often score below chance by luck. Fitting that would turn
    # the answers round, and a murmur would speak for health.
    if (blend[:, :-1] @ default).mean() < _LEAST_SLOPE * (default @ default):
        blend[:] = np.append(_LEAST_SLOPE * default, 0)
    blend[:, -1] += np.log(class_shares(truth, classes))
    return blend


def apply_blend(blend: np.ndarray, scores: np.ndarray) -> np.ndarray:
    return softmax((scores * blend[:, :-1]).sum(axis=2) + blend[:, -1])


def class_shares(truth: np.ndarray, classes: int) -> np.ndarray:
    return (np.bincount(truth, minlength=classes) + 0.01) / (len(truth) + 0.01 * classes)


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
