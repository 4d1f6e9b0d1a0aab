"""From a model's evidence on segments to predictions for segments, recordings and patients."""

import numpy as np
import pandas as pd

from heart_kedro.evaluation.decisions import DecisionRule, group_means


def predict_levels(
    model: DecisionRule, evidence: np.ndarray, segments: pd.DataFrame
) -> pd.DataFrame:
    """``segments``' columns with level, target, predicted and p_<class>, for all three levels.

    Rows marked ``copy`` are synthetic, and count at the segment level alone.
    """
    real = ~segments["copy"].to_numpy(bool)
    recordings = segments[real].drop_duplicates("recording_id").assign(segment_id="")
    by_recording = group_means(evidence[real], pd.factorize(segments.recording_id[real])[0])
    patients = recordings.drop_duplicates("visit_id")
    patients = patients.assign(recording_id="", patient_id=patients.visit_id)
    by_patient = model.pool(
        by_recording, pd.factorize(recordings.visit_id)[0], recordings.site.to_numpy()
    )
    levels = {
        "segment": (segments, evidence),
        "recording": (recordings, by_recording),
        "patient": (patients, by_patient),
    }
    tables = []
    for level, (rows, values) in levels.items():
        for target, (classes, probabilities, chosen) in model.verdicts(values, level).items():
            columns = {f"p_{c}": probabilities[:, k].astype(float) for k, c in enumerate(classes)}
            predicted = np.array(classes)[chosen]
            tables.append(rows.assign(level=level, target=target, predicted=predicted, **columns))
    return pd.concat(tables, ignore_index=True)
