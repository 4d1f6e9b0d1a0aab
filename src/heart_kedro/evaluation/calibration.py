"""The one calibrator: from scores to probabilities. It can flatten scores but not reverse them."""

import numpy as np
from numpy.typing import ArrayLike

from heart_kedro.evaluation.decisions import log_odds
from heart_kedro.runtime.portable import sigmoid, softmax

# How strongly each class's blend is held to the default one.
_SHRINKAGE = 60.0
# The flattest blend, as a multiple of the default one.
LEAST_SLOPE = 0.05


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
    if (blend[:, :-1] @ default).mean() < LEAST_SLOPE * (default @ default):
        blend[:] = np.append(LEAST_SLOPE * default, 0)
    blend[:, -1] += np.log(class_shares(truth, classes))
    return blend


def apply_blend(blend: np.ndarray, scores: np.ndarray) -> np.ndarray:
    return softmax((scores * blend[:, :-1]).sum(axis=2) + blend[:, -1])


def class_shares(truth: np.ndarray, classes: int) -> np.ndarray:
    return (np.bincount(truth, minlength=classes) + 0.01) / (len(truth) + 0.01 * classes)


def fit_logistic(scores: ArrayLike, truth: ArrayLike) -> list[float]:
    """A slope and an intercept for one score in log-odds: the blend of two classes."""
    two_sided = np.multiply.outer(np.asarray(scores, float), [[-0.5], [0.5]])
    no, yes = fit_blend(two_sided, np.asarray(truth, bool).astype(int), np.ones(1))
    return [float(yes[0] + no[0]) / 2, float(yes[1] - no[1])]


def apply_logistic(scores: np.ndarray, slope: float, intercept: float) -> np.ndarray:
    return sigmoid(slope * scores.astype(float) + intercept)


def prevalence_shift(prevalence: float | None, fitted_at: float) -> float:
    """What to add to an intercept where another share of people is ill."""
    return log_odds(prevalence) - log_odds(fitted_at) if prevalence else 0
