"""The murmur model's cross-validated scores on CirCor, under each simulated device."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from heart_kedro.evaluation.intervals import ratio_interval
from heart_kedro.evaluation.metrics import CONFIGURATION, score_predictions
from heart_kedro.ready.murmur.decision import (
    ABSENT,
    CLASSES,
    PART_NAMES,
    PRESENT,
    UNKNOWN,
    Calibration,
)
from heart_kedro.ready.training.calibration import as_answered, pool_visits, right_when_clean
from heart_kedro.ready.training.held_out import EVERYDAY_SOUND, LOGITS, NO_HEART, ROOMS

_RECALLS = {"sensitivity": "Present", "specificity": "Absent", "unknown_recall": "Unknown"}
# A metric's name, the rows that it is a mean over, each row's value and each row's weight.
Share = tuple[str, pd.DataFrame, pd.Series, pd.Series | float]


def score_held_out(held_out: pd.DataFrame, calibration: Calibration, *, seed: int) -> pd.DataFrame:
    """condition, metric, count, value, low and high; 95% intervals from resampling patients."""
    from sklearn.metrics import roc_auc_score

    rows = []
    held_out = as_answered(held_out, calibration).assign(
        right_when_clean=right_when_clean(held_out, calibration)
    )
    for condition, heard in held_out.groupby("condition", sort=False):
        shares: list[Share] = [("refused", heard, heard.refusal != "", 1)]
        if condition in ROOMS:
            shares += _room_shares(heard[heard.right_when_clean], calibration)
        if condition not in (NO_HEART, EVERYDAY_SOUND):
            visits = pool_visits(
                heard.assign(heart=heard.heart.where(heard.refusal == "")), -np.inf, 0
            )
            visits = visits.assign(predicted=_answers(visits, calibration))
            rows += [(condition, *each) for each in _class_scores(visits, seed)]
            shares += _shares(visits, calibration)
            known = visits[visits.label != "Unknown"]
            area = roc_auc_score(
                known.label == "Present", known.murmur.fillna(known.murmur.median()).fillna(0)
            )
            rows.append((condition, "auroc", len(known), area, np.nan, np.nan))
        for name, among, values, weight in shares:
            if len(among):
                weights = np.broadcast_to(weight, len(among))
                mean = ratio_interval(values * weights, weights, among.patient, seed=seed)
                rows.append((condition, name, len(among), *mean))
    return pd.DataFrame(rows, columns=["condition", "metric", "count", "value", "low", "high"])


def _room_shares(recordings: pd.DataFrame, calibration: Calibration) -> Iterator[Share]:
    """Of recordings that are answered rightly when clean. The two classes count alike."""
    chosen = np.where(
        recordings.refusal == "", calibration.choose(recordings[LOGITS].to_numpy()), UNKNOWN
    )
    audible = recordings.audible.astype(bool)
    weights = 1 / audible.map(audible.value_counts())
    opposite = pd.Series(chosen == np.where(audible, ABSENT, PRESENT), recordings.index)
    yield "opposite", recordings, opposite, weights
    yield "unanswered", recordings, pd.Series(chosen == UNKNOWN, recordings.index), weights


def _answers(visits: pd.DataFrame, calibration: Calibration) -> np.ndarray:
    chosen = np.array(CLASSES)[calibration.choose(visits[LOGITS].fillna(0).to_numpy())]
    return np.where(visits.murmur.isna(), "", chosen)


def _class_scores(visits: pd.DataFrame, seed: int) -> Iterator[tuple]:
    """As ``evaluate`` gives them, where a refusal or Unknown is a wrong answer."""
    rows = visits.assign(
        **dict.fromkeys([*CONFIGURATION, "level"], ""),
        **{f"p_{name}": (visits.predicted == name) * 1.0 for name in CLASSES},
    )
    scores = score_predictions(rows, rows.patient, resamples=1_000, seed=seed).set_index("metric")
    for name, label in _RECALLS.items():
        if count := (visits.label == label).sum():
            yield name, count, *scores.loc[f"recall_{label}", ["value", "low", "high"]]
    yield (
        "weighted_accuracy",
        len(visits),
        *scores.loc["weighted_accuracy", ["value", "low", "high"]],
    )


def _shares(visits: pd.DataFrame, calibration: Calibration) -> Iterator[Share]:
    healthy = visits.label == "Absent"
    yield "false_alarms", visits[healthy], visits.predicted[healthy] == "Present", 1
    found = visits[(visits.predicted == "Present") & (visits.label == "Present")]
    logits = found[LOGITS].to_numpy()
    said = pd.Series([calibration.timing(each) for each in logits], found.index, object)
    named = said.isin(PART_NAMES.values())
    yield "called_systolic", found, ~said.isin(("diastolic", "both")), 1
    yield "part_named", found, named, 1
    yield "part_right", found[named], (said == found.part.map(PART_NAMES))[named], 1
    loud = pd.Series([calibration.loudness(each) == "loud" for each in logits], found.index, bool)
    yield "loud_right", found[found.graded_loud], loud[found.graded_loud], 1
    yield "soft_right", found[~found.graded_loud], ~loud[~found.graded_loud], 1
