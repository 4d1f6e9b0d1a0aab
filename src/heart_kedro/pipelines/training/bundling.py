"""Stage 6, continued: the final model's bundle, and its test on a second corpus."""

import pandas as pd

from heart_kedro.audio.segmentation.learned import read_weights
from heart_kedro.corpora.classes import assign_classes
from heart_kedro.corpora.corpus import corpus_fingerprint, read_corpus
from heart_kedro.errors import CorpusError
from heart_kedro.evaluation.protocols import FINAL
from heart_kedro.features import EMBEDDING
from heart_kedro.features.backbones import frozen_backbone
from heart_kedro.inference.bundle import CARD, SEGMENTER, Bundle
from heart_kedro.inference.card import write_card
from heart_kedro.inference.predictor import Predictor
from heart_kedro.models import make_model
from heart_kedro.models.base import Files, nest
from heart_kedro.models.fitting import Fit
from heart_kedro.parameters import Parameters
from heart_kedro.pipelines.reporting.scoring import score_with_patients
from heart_kedro.pipelines.training.nodes import PREDICTION_COLUMNS, attach_truth, class_names
from heart_kedro.runtime.portable import pack_arrays
from heart_kedro.storage.store import Store

_RECIPE = {
    "experiment",
    "seed",
    "classes",
    "preprocessing",
    "augmentation",
    "features",
    "balancing",
    "models",
    "training",
}


def bundle_model(
    fits: pd.DataFrame,
    predictions: pd.DataFrame,
    recordings: pd.DataFrame,
    audit: pd.DataFrame,
    parameters: Parameters,
) -> Bundle:
    store, classes = Store(parameters.data_dir), class_names(recordings)
    files: Files = {SEGMENTER: read_weights(parameters.augmentation.segmenter_weights)}
    for index, key in enumerate(fits.store_key[fits.protocol == FINAL]):
        folder = f"model/{index}" if parameters.training.ensembles else "model"
        files |= nest(folder, Fit.from_bytes(store.read(key)).files)
    features = make_model(parameters.final_model, classes, parameters).features
    for name in {feature.split(":")[1] for feature in features if feature.startswith(EMBEDDING)}:
        weights = frozen_backbone(name, parameters.features).model.get_weights()
        files[f"backbones/{name}.npz"] = pack_arrays(
            {str(n): each for n, each in enumerate(weights)}
        )

    own = predictions[
        (predictions.protocol == "patient")
        & (predictions.model == parameters.final_model)
        & (predictions.balancing == parameters.final_balancing)
        & (predictions.level != "segment")
    ]
    scores = score_with_patients(own, recordings, parameters)
    scores = scores[scores.metric.isin(["balanced_accuracy", "macro_auroc"])]
    files[CARD] = write_card(recordings, audit, scores, parameters).encode()
    recipe = parameters.model_dump(include=_RECIPE)
    recipe["augmentation"]["segmenter_weights"] = None
    manifest = {
        "model": parameters.final_model,
        "target": recordings.target.iloc[0],
        "classes": classes,
        "synthetic": bool(recordings.synthetic.any()),
        "corpus_fingerprint": corpus_fingerprint(recordings),
        "parameters": recipe,
    }
    return Bundle(manifest, files)


def validate_externally(
    model: Bundle, recordings: pd.DataFrame, parameters: Parameters
) -> pd.DataFrame:
    """The final model's predictions on ``external.path``, and why any file has none."""
    options, columns = parameters.external, [*PREDICTION_COLUMNS, "group", "status"]
    if not options.path:
        return pd.DataFrame(columns=columns, dtype=str)
    corpus = read_corpus(
        options, target=options.target, store=Store(parameters.data_dir), compute=parameters.compute
    )
    mapping = {old.casefold(): new for old, new in options.mapping.items()}
    table = corpus.recordings.assign(
        label=[mapping.get(each.casefold(), each) for each in corpus.recordings.label]
    )
    table = table[(table.label != "") & (table.label != "drop")]
    if not set(table.label) <= set(model.classes):
        table = assign_classes(table, parameters.classes).query("status != 'dropped_class'")
    if unknown := sorted(set(table.label) - set(model.classes)):
        raise CorpusError(
            f"The external corpus has the labels {', '.join(unknown)}, but the model knows "
            f"{', '.join(model.classes)}. Map each with external.mapping.LABEL=CLASS, or =drop."
        )
    seen = table.group.isin(
        table.group[table.content.isin(recordings.content[recordings.status == "ok"])]
    )
    table.loc[seen, "status"] = "patient_in_training"
    usable = table[table.status == "ok"]
    predictions, files = Predictor(model, parameters.compute).run(
        usable.drop(columns=["status", "reason"]), refuse=False
    )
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
        "model": parameters.final_model,
        "balancing": parameters.final_balancing,
        "fold": 0,
    }
    return pd.concat([scored, left], ignore_index=True).assign(**place)[
        [*columns, *(f"p_{name}" for name in model.classes)]
    ]
