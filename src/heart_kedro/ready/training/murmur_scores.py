"""The murmur model's cross-validated scores on CirCor, under each simulated device."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from heart_kedro.evaluation.intervals import ratio_interval
from heart_kedro.evaluation.targets import MURMUR_WEIGHTS
from heart_kedro.ready.murmur.decision import CLASSES, PART_NAMES, Calibration, timing
from heart_kedro.ready.training.calibration import pool_visits
from heart_kedro.ready.training.held_out import LOGITS, NO_HEART

# A metric's name, the rows that it is a mean over, each row's value and each row's weight.
Share = tuple[str, pd.DataFrame, pd.Series, pd.Series | float]


def score_held_out(held_out: pd.DataFrame, calibration: Calibration, *, seed: int) -> pd.DataFrame:
    """condition, metric, count, value, low and high; 95% intervals from resampling patients."""
    from sklearn.metrics import roc_auc_score

    rows = []
    for condition, heard in held_out.groupby("condition", sort=False):
        shares: list[Share] = [("refused", heard, heard.heart < calibration.heart_threshold, 1)]
        if condition != NO_HEART:
            visits = pool_visits(heard, calibration.heart_threshold, calibration.caution)
            shares += _shares(visits, calibration)
            known = visits[visits.label != "Unknown"]
            area = roc_auc_score(
                known.label == "Present", known.murmur.fillna(known.murmur.median())
            )
            rows.append((condition, "auroc", len(known), area, np.nan, np.nan))
        for name, among, values, weight in shares:
            if len(among):
                weights = np.broadcast_to(weight, len(among))
                mean = ratio_interval(values * weights, weights, among.patient, seed=seed)
                rows.append((condition, name, len(among), *mean))
    return pd.DataFrame(rows, columns=["condition", "metric", "count", "value", "low", "high"])


def _shares(visits: pd.DataFrame, calibration: Calibration) -> Iterator[Share]:
    """A refusal or Unknown is a wrong answer in sensitivity and specificity."""
    chosen = np.array(CLASSES)[calibration.choose(visits[LOGITS].fillna(0).to_numpy())]
    answer = pd.Series(np.where(visits.murmur.isna(), "", chosen), visits.index)
    right = answer == visits.label
    yield "weighted_accuracy", visits, right, visits.label.str.lower().map(MURMUR_WEIGHTS)
    for name, label in (
        ("sensitivity", "Present"),
        ("specificity", "Absent"),
        ("unknown_recall", "Unknown"),
    ):
        yield name, visits[visits.label == label], right[visits.label == label], 1
    healthy = visits.label == "Absent"
    yield "false_alarms", visits[healthy], answer[healthy] == "Present", 1
    found = visits[right & (visits.label == "Present")]
    logits = found[LOGITS].to_numpy()
    said = pd.Series([timing(each) for each in logits], found.index, object)
    named = said.isin(PART_NAMES.values())
    yield "called_systolic", found, ~said.isin(("diastolic", "both")), 1
    yield "part_named", found, named, 1
    yield "part_right", found[named], (said == found.part.map(PART_NAMES))[named], 1
    loud = pd.Series([calibration.loudness(each) == "loud" for each in logits], found.index, bool)
    yield "loud_right", found[found.graded_loud], loud[found.graded_loud], 1
    yield "soft_right", found[~found.graded_loud], ~loud[~found.graded_loud], 1
