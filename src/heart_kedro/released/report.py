"""The released table of subgroups, which had no intervals."""

import pandas as pd

from heart_kedro.evaluation.subgroups import subgroups_of


def subgroups(predictions: pd.DataFrame, recordings: pd.DataFrame) -> pd.DataFrame:
    groups = subgroups_of(recordings).set_axis(recordings.recording_id)
    rows = predictions.assign(right=predictions.label == predictions.predicted)
    table = [
        (
            *(by, group, len(own), own.patient_id.nunique(), len(recalls)),
            f"{own.right.mean():.2f}",
            f"{recalls.mean():.2f}" if len(recalls) > 1 else "",
        )
        for by in groups.filter(["site", "sex", "age", "source"])
        for group, own in rows.groupby(rows.recording_id.map(groups[by]))
        for recalls in [own.groupby("label").right.mean()]
    ]
    counts = ["Recordings", "Patients", "Classes"]
    return pd.DataFrame(table, columns=["By", "Group", *counts, "Accuracy", "Balanced accuracy"])
