"""Wilcoxon signed-rank tests between configurations, paired by patient."""

from itertools import combinations

import numpy as np
import pandas as pd

COLUMNS = ["first", "second", "patients", "difference", "p", "p_holm"]


def unseen_recordings(predictions: pd.DataFrame, target: str) -> pd.DataFrame:
    return predictions[
        (predictions.protocol == "patient")
        & (predictions.level == "recording")
        & (predictions.target == target)
    ]


def compare_configurations(predictions: pd.DataFrame) -> pd.DataFrame:
    """Test every pair of ``configuration`` values on recording-level rows of the same patients.

    A patient scores the share of their recordings that are right. Five folds could never give
    p below 0.06, so patients are the pairs.
    """
    from scipy.stats import wilcoxon

    right = (predictions.label == predictions.predicted).astype(float)
    scores = right.groupby([predictions.patient_id, predictions.configuration]).mean().unstack()
    rows = []
    for first, second in combinations(predictions.configuration.unique(), 2):
        gaps = (scores[first] - scores[second]).dropna()
        p = wilcoxon(gaps.round(12)).pvalue if gaps.round(12).any() else 1.0
        rows.append((first, second, len(gaps), gaps.mean(), p))
    table = pd.DataFrame(rows, columns=COLUMNS[:-1])
    return table.assign(p_holm=holm(table.p.to_numpy(float)))


def holm(p_values: np.ndarray) -> np.ndarray:
    order = np.argsort(p_values)
    adjusted = np.empty(len(order))
    adjusted[order] = np.maximum.accumulate(p_values[order] * np.arange(len(order), 0, -1))
    return np.minimum(adjusted, 1)
