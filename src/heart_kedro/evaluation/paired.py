"""Tests of the difference in balanced accuracy, or a number's MAE, paired by patient."""

from itertools import combinations

import numpy as np
import pandas as pd

from heart_kedro.evaluation.metrics import has_heard
from heart_kedro.evaluation.number_metrics import are_numbers

COLUMNS = ["first", "second", "patients", "difference", "p", "p_holm"]
_SWAPS = 19_999
_SWAPS_AT_ONCE = 500


def unseen_rows(predictions: pd.DataFrame, target: str, level: str) -> pd.DataFrame:
    """Those that can be compared. A model that has heard its test recordings has none."""
    return predictions[
        (predictions.protocol == "patient")
        & ~has_heard(predictions)
        & (predictions.level == level)
        & (predictions.target == target)
    ]


def compare_configurations(predictions: pd.DataFrame) -> pd.DataFrame:
    """Test every pair of ``configuration`` values, on rows of one level for the same patients.

    If two are equally good, swapping their answers for any patients should give as large a
    difference as the real one. Five folds could never give p below 0.06, so patients are the pairs.
    """
    names = list(predictions.configuration.unique())
    pairs = list(combinations(names, 2))
    if not pairs:
        return pd.DataFrame(columns=COLUMNS).astype(dict.fromkeys(COLUMNS[2:], float))
    # Each patient's part of each configuration's score.
    parts = (
        _shares(predictions)
        .groupby([predictions.patient_id, predictions.configuration])
        .sum()
        .unstack()
    )
    gaps = np.column_stack([(parts[first] - parts[second]).fillna(0) for first, second in pairs])
    table = pd.DataFrame(pairs, columns=COLUMNS[:2])
    table = table.assign(patients=len(parts), difference=gaps.sum(axis=0), p=_swap_test(gaps))
    return table.assign(p_holm=holm(table.p.to_numpy(float)))


def _shares(rows: pd.DataFrame) -> pd.Series:
    """What each row adds to its configuration's score."""
    labels = rows.groupby("configuration").label
    if are_numbers(rows):
        return (rows.predicted - rows.label).abs() / labels.transform("size")
    class_size = rows.groupby(["configuration", "label"]).label.transform("size")
    return (rows.label == rows.predicted) / (labels.transform("nunique") * class_size)


def _swap_test(gaps: np.ndarray) -> np.ndarray:
    """Two-sided p for each column's sum, from random signs."""
    rng = np.random.default_rng(0)
    observed = np.abs(gaps.sum(axis=0))
    as_large = np.ones(gaps.shape[1])
    for first in range(0, _SWAPS, _SWAPS_AT_ONCE):
        signs = rng.choice([-1.0, 1.0], (min(_SWAPS_AT_ONCE, _SWAPS - first), len(gaps)))
        as_large += (np.abs(signs @ gaps) >= observed - 1e-9).sum(axis=0)  # A tie counts.
    return as_large / (_SWAPS + 1)


def holm(p_values: np.ndarray) -> np.ndarray:
    order = np.argsort(p_values)
    adjusted = np.empty(len(order))
    adjusted[order] = np.maximum.accumulate(p_values[order] * np.arange(len(order), 0, -1))
    return np.minimum(adjusted, 1)
