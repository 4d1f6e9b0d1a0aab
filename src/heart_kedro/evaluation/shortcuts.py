"""What remains of a score when a shortcut that the audit found is held fixed."""

import numpy as np
import pandas as pd

from heart_kedro.corpora.shortcuts import FACTORS, factor_levels, lookup_answers
from heart_kedro.evaluation.intervals import interval, resampled_weights
from heart_kedro.evaluation.metrics import (
    CONFIGURATION,
    HEARD,
    METRIC_COLUMNS,
    defined_mean,
    has_heard,
)


def within_metric(factor: str) -> str:
    return f"within_{factor}_balanced_accuracy"


def alone_metric(factor: str) -> str:
    return f"{factor}_alone_balanced_accuracy"


def found_shortcuts(audit: pd.DataFrame) -> list[str]:
    warned = set(audit.kind[audit.severity == "warning"])
    return [factor for factor in FACTORS if f"shortcut_{factor}" in warned]


def score_shortcuts(
    predictions: pd.DataFrame,
    recordings: pd.DataFrame,
    shortcuts: list[str],
    *,
    resamples: int,
    seed: int,
) -> pd.DataFrame:
    """For each shortcut, its own balanced accuracy and the model's mean within its values.

    Sources are held fixed too, whichever shortcut was found.
    """
    usable = recordings[recordings.status == "ok"]
    factors = shortcuts
    if shortcuts and usable.source.nunique() > 1:
        factors = ["source", *(each for each in shortcuts if each != "source")]
    usable = usable.assign(**{factor: _levels(usable, factor) for factor in factors})
    by_recording = usable.set_index("recording_id")
    by_visit = usable.drop_duplicates("visit_id").set_index("visit_id")
    results = []
    for key, rows in predictions.groupby([*CONFIGURATION, "level"], sort=False) if factors else ():
        if key[-1] == "patient":
            known = by_visit.loc[rows.patient_id]
        else:
            known = by_recording.loc[rows.recording_id]
        truth = np.unique(rows.label, return_inverse=True)[1]
        right = (rows.label == rows.predicted).to_numpy(float)
        patients = pd.factorize(known.group, sort=True)[0]
        # Each metric's share of right answers by row, and the groups that it is averaged over.
        wanted = {within_metric(each): (right, known[each].to_numpy()) for each in factors}
        for each in shortcuts:
            answers = lookup_answers(known[each].to_numpy(), truth, patients)
            wanted[alone_metric(each)] = (answers, np.zeros(len(rows), int))
        for metric, (answers, groups) in wanted.items():
            draws = resampled_weights(patients, resamples, seed)
            parts = [_mean_within(answers, truth, groups, weights) for weights in draws]
            results.append((*key, metric, *interval(np.concatenate(parts)), has_heard(rows).any()))
    table = pd.DataFrame(results, columns=[*METRIC_COLUMNS, HEARD])
    return table if HEARD in predictions else table[METRIC_COLUMNS]


def _levels(recordings: pd.DataFrame, factor: str) -> pd.Series:
    """Grouped over patients, as the audit groups them, so that the two agree."""
    values = recordings.drop_duplicates(["group", "label", factor])[factor]
    return recordings[factor].map(dict(zip(values, factor_levels(values), strict=True)))


def _mean_within(
    right: np.ndarray, truth: np.ndarray, groups: np.ndarray, weights: np.ndarray
) -> np.ndarray:
    """A group with one class is left out: knowing the group is enough to score there."""
    scores = [np.full(len(weights), np.nan)]
    with np.errstate(divide="ignore", invalid="ignore"):
        for group in np.unique(groups):
            inside = groups == group
            classes = truth[inside, None] == np.unique(truth[inside])
            if classes.shape[1] > 1:
                counted = weights[:, inside]
                recalls = counted @ (classes * right[inside, None]) / (counted @ classes)
                defined = np.isfinite(recalls).sum(axis=1) > 1
                scores.append(np.where(defined, defined_mean(recalls), np.nan))
        return defined_mean(np.column_stack(scores))
