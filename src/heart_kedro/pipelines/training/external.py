"""A trained model on a second corpus."""

import pandas as pd

from heart_kedro.corpora.label_mapping import map_labels
from heart_kedro.errors import CorpusError
from heart_kedro.inference.predictor import Predictor
from heart_kedro.parameters import ExternalParameters
from heart_kedro.pipelines.training.folds import PREDICTION_COLUMNS, attach_truth

EXTERNAL_COLUMNS = [*PREDICTION_COLUMNS, "group", "status"]


def predict_external(
    predictor: Predictor,
    external: pd.DataFrame,
    training: pd.DataFrame,
    options: ExternalParameters,
) -> pd.DataFrame:
    """``external`` and ``training`` are the two corpora's recordings tables."""
    model = predictor.bundle
    table = map_labels(
        external,
        options.mapping,
        classes=model.classes,
        healthy=model.healthy,
        merging=model.parameters.classes,
        spell=lambda pairs: ",".join(f"external.mapping.{old}={new}" for old, new in pairs.items()),
    )
    seen = table.group.isin(
        table.group[table.content.isin(training.content[training.status == "ok"])]
    )
    table.loc[seen, "status"] = "patient_in_training"
    usable = table[table.status == "ok"]
    predictions, files = predictor.run(usable.drop(columns=["status", "reason"]), refuse=False)
    if predictions.empty:
        raise CorpusError(
            f"{options.path} has no usable recording that the model was not trained on. "
            "Give another corpus."
        )
    scored = attach_truth(
        predictions[predictions.target == ""], usable.assign(target=model.manifest["target"])
    )
    scored = scored.assign(
        group=scored.visit_id.map(usable.groupby("visit_id").group.first()), status="ok"
    )
    left = pd.concat([table[table.status != "ok"], files[files.status != "ok"]])[
        ["recording_id", "label", "status"]
    ]
    place = {
        "protocol": "external",
        "model": model.parameters.final_model,
        "balancing": model.parameters.final_balancing,
        "fold": 0,
    }
    return pd.concat([scored, left], ignore_index=True).assign(**place)[
        [*EXTERNAL_COLUMNS, *(f"p_{name}" for name in model.classes)]
    ]
