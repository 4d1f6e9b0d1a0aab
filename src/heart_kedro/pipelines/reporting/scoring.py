"""Stage 7: metrics and paired tests."""

import pandas as pd

from heart_kedro.evaluation.metrics import CONFIGURATION, score_predictions
from heart_kedro.evaluation.paired import compare_configurations, unseen_recordings
from heart_kedro.parameters import Parameters


def score_with_patients(
    predictions: pd.DataFrame, recordings: pd.DataFrame, parameters: Parameters
) -> pd.DataFrame:
    groups = dict(zip(recordings.visit_id, recordings.group, strict=True)) | dict(
        zip(recordings.patient_id, recordings.group, strict=True)
    )
    return score_predictions(
        predictions,
        predictions.patient_id.map(groups),
        resamples=parameters.evaluation.bootstrap,
        seed=parameters.seed,
    )


def compute_metrics(
    predictions: pd.DataFrame, recordings: pd.DataFrame, parameters: Parameters
) -> pd.DataFrame:
    """Scores, and how many labelled recordings were scored or were unusable."""
    labelled = ((recordings.label != "") & (recordings.status != "dropped_class")).sum()
    held_out = predictions[
        (predictions.level == "recording") & (predictions.protocol != "published")
    ]
    scored = held_out.groupby([*CONFIGURATION, "level"], sort=False).size()
    counts = pd.DataFrame({"scored": scored, "unusable": labelled - scored}).rename_axis(
        columns="metric"
    )
    rows = counts.stack().astype(float).rename("value").reset_index()
    rows = rows.assign(low=rows.value, high=rows.value)
    return pd.concat(
        [score_with_patients(predictions, recordings, parameters), rows], ignore_index=True
    )


def score_robustness(
    noisy_predictions: pd.DataFrame,
    external_predictions: pd.DataFrame,
    recordings: pd.DataFrame,
    parameters: Parameters,
) -> pd.DataFrame:
    """Metrics of the noise test and of the external corpus."""
    scored = external_predictions[external_predictions.status == "ok"]
    parts = [
        score_with_patients(noisy_predictions, recordings, parameters),
        score_predictions(
            scored, scored.group, resamples=parameters.evaluation.bootstrap, seed=parameters.seed
        ),
    ]
    return pd.concat([part for part in parts if len(part)] or parts, ignore_index=True)


def compare_pairs(predictions: pd.DataFrame, recordings: pd.DataFrame) -> pd.DataFrame:
    rows = unseen_recordings(predictions, recordings.target.iloc[0])
    return compare_configurations(rows.assign(configuration=rows.model + ", " + rows.balancing))
