"""Scores of predictions on a corpus, whose table knows the patients and the healthy class."""

from collections.abc import Collection

import pandas as pd

from heart_kedro.corpora.healthy_class import stored_healthy_class
from heart_kedro.evaluation.metrics import score_predictions


def patient_groups(predictions: pd.DataFrame, recordings: pd.DataFrame) -> pd.Series:
    """Each row's unit of splitting: linked ids and those who share a duplicate are one."""
    groups = dict(zip(recordings.visit_id, recordings.group, strict=True))
    groups |= zip(recordings.patient_id, recordings.group, strict=True)
    return predictions.patient_id.map(groups)


def score_with_patients(
    predictions: pd.DataFrame,
    recordings: pd.DataFrame,
    *,
    resamples: int,
    seed: int,
    normal: Collection[str] = (),
    subgroup: bool = False,
) -> pd.DataFrame:
    target = recordings.target.iloc[0]
    return score_predictions(
        predictions,
        patient_groups(predictions, recordings),
        resamples=resamples,
        seed=seed,
        healthy={target: stored_healthy_class(recordings, normal)},
        ordered=[target] if "rank" in recordings else [],
        subgroup=subgroup,
    )
