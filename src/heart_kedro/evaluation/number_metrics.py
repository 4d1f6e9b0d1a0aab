"""Scores of a predicted number, beside those of always guessing the training side's median."""

import numpy as np
import pandas as pd

_ERRORS = ("mae", "rmse", "median_mae", "median_rmse")
NUMBER_RANGES = {
    **dict.fromkeys(_ERRORS, (0.0, np.inf)),
    **dict.fromkeys(["r2", "median_r2"], (-np.inf, 1.0)),
    **dict.fromkeys(["bias", "agreement_low", "agreement_high"], (-np.inf, np.inf)),
}
_NORMAL_95 = 1.96


def are_numbers(predictions: pd.DataFrame) -> bool:
    """Such a table has numbers as its ``label`` and ``predicted``, and no probabilities."""
    return "median" in predictions


def is_better_low(metric: str) -> bool:
    return metric in (*_ERRORS, "brier", "outcome_cost")


def number_scores(rows: pd.DataFrame, weights: np.ndarray) -> dict[str, np.ndarray]:
    """Every metric, for each row of ``weights`` (resamples by predictions)."""
    truth, answers, medians = rows[["label", "predicted", "median"]].to_numpy(float).T
    scores: dict[str, np.ndarray] = {}
    with np.errstate(divide="ignore", invalid="ignore"):
        shares = weights / weights.sum(axis=1, keepdims=True)
        for prefix, errors in (("", answers - truth), ("median_", medians - truth)):
            squared, variance = shares @ errors**2, _variance(truth, shares)
            scores |= {
                f"{prefix}mae": shares @ np.abs(errors),
                f"{prefix}rmse": np.sqrt(squared),
                f"{prefix}r2": np.where(variance > 0, 1 - squared / variance, np.nan),
            }
    # Bland and Altman's limits of agreement, between which 95% of the errors lie.
    bias = shares @ (answers - truth)
    reach = _NORMAL_95 * np.sqrt(_variance(answers - truth, shares))
    return scores | {"bias": bias, "agreement_low": bias - reach, "agreement_high": bias + reach}


def _variance(values: np.ndarray, shares: np.ndarray) -> np.ndarray:
    """Exactly 0 where all the values that were drawn are equal."""
    offsets = values - values[shares.argmax(axis=1), None]
    return np.maximum((shares * offsets**2).sum(axis=1) - (shares * offsets).sum(axis=1) ** 2, 0)
