"""A trained model on a second corpus."""

import numpy as np
import pandas as pd

from heart_kedro.corpora.classes import true_labels
from heart_kedro.corpora.inputs import as_recordings
from heart_kedro.errors import CorpusError
from heart_kedro.evaluation.metrics import HEARD
from heart_kedro.models.pooling import predict_levels
from heart_kedro.parameters import ExternalParameters
from heart_kedro.pipelines.training.folds import (
    PREDICTION_COLUMNS,
    answer_columns,
    as_numbers,
    attach_truth,
)
from heart_kedro.prediction import Predictor

EXTERNAL_COLUMNS = [*PREDICTION_COLUMNS, "group", "status"]


def predict_external(
    predictor: Predictor,
    external: pd.DataFrame,
    training: pd.DataFrame,
    options: ExternalParameters,
) -> pd.DataFrame:
    """``external`` and ``training`` are the two corpora's recordings tables."""
    model = predictor.bundle
    table = model.match_labels(
        external,
        options.mapping,
        spell=lambda pairs: ",".join(f"external.mapping.{old}={new}" for old, new in pairs.items()),
    )
    seen = table.group.isin(
        table.group[table.content.isin(training.content[training.status == "ok"])]
    )
    table.loc[seen, "status"] = "patient_in_training"
    usable = table[table.status == "ok"]
    predictions, files = predict_all_levels(predictor, usable, refuse=False)
    if predictions.empty:
        raise CorpusError(
            f"{options.path} has no usable recording that the model was not trained on. "
            "Give another corpus."
        )
    predictions = predictions[predictions.target == ""]
    predictions = as_numbers(predictions, model.bins) if model.bins else predictions
    if files.trained_on.any():
        predictions = predictions.assign(**{HEARD: True})
    scored = attach_truth(predictions, usable.assign(target=model.manifest["target"]))
    scored = scored.assign(
        group=scored.visit_id.map(usable.groupby("visit_id").group.first()), status="ok"
    )
    left = pd.concat([table[table.status != "ok"], files[files.status != "ok"]])
    left = left[["recording_id", "status"]].assign(label=true_labels(left))
    place = {
        "protocol": "external",
        "model": model.parameters.final_model,
        "balancing": model.parameters.final_balancing,
        "fold": 0,
    }
    return pd.concat([scored, left], ignore_index=True).assign(**place)[
        [*EXTERNAL_COLUMNS, *answer_columns(scored)]
    ]


def predict_all_levels(
    predictor: Predictor, inputs: pd.DataFrame, *, refuse: bool
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Predictions at every level, and ``inputs`` with what each answer says of its recording."""
    answers = predictor.answer_all(as_recordings(inputs), refuse=refuse, recognise=True)
    added = ("status", "heart_rate", "reason", "familiar", "trained_on")
    files = inputs.assign(
        **{name: [getattr(each, name) for each in answers] for name in added},
        segments=[0 if each.evidence is None else len(each.evidence) for each in answers],
    )
    evidence = [each.evidence for each in answers if each.evidence is not None]
    if not evidence:
        return pd.DataFrame(), files
    rows = files.loc[
        files.index.repeat(files.segments), ["recording_id", "patient_id", "visit_id", "site"]
    ]
    numbers = rows.groupby("recording_id").cumcount().astype(str)
    rows = rows.assign(segment_id=rows.recording_id + "#" + numbers, copy=False)
    return predict_levels(predictor.model, np.concatenate(evidence), rows), files
