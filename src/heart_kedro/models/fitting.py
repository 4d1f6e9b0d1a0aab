"""One fit: a model on one fold of the plan. This is the job that runs on a worker."""

import io
import json
import time
import zipfile
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import psutil

from heart_kedro.features.shards import FeatureSet
from heart_kedro.models import make_model
from heart_kedro.models.base import Examples, Model
from heart_kedro.models.costs import measure_costs
from heart_kedro.models.covariates import WithCovariates
from heart_kedro.models.networks.epochs import on_each_epoch
from heart_kedro.models.pooling import predict_levels
from heart_kedro.parameters import ModelOptions
from heart_kedro.runtime.tensorflow import device_name, peak_gpu_memory_mb
from heart_kedro.storage.archives import Files, nest, pack_files, unnest, unpack_files

IDENTITY = ["role", "patient_id", "visit_id", "recording_id", "segment_id", "site", "copy"]
_TRAINING_SAMPLE = 1_000
# Values by epoch. A model of several networks has their epochs one after another.
History = dict[str, list[float]]


@dataclass(frozen=True)
class Fit:
    """``files`` is filled for the final model alone, and ``predictions`` for the others."""

    facts: dict[str, object]
    predictions: pd.DataFrame
    files: Files

    def to_bytes(self) -> bytes:
        parts = {
            "facts.json": json.dumps(self.facts).encode(),
            "predictions": self.predictions.to_parquet(),
        }
        return pack_files(parts | nest("model", self.files))

    @classmethod
    def from_bytes(cls, content: bytes) -> "Fit":
        parts = unpack_files(content)
        predictions = pd.read_parquet(io.BytesIO(parts["predictions"]))
        return cls(json.loads(parts["facts.json"]), predictions, unnest("model", parts))


def read_facts(content: bytes) -> dict[str, Any]:
    """Of a stored fit, without unpacking the rest."""
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        return dict(json.loads(archive.read("facts.json")))


def fit_fold(
    spec: str,
    rows: pd.DataFrame,
    features: FeatureSet,
    classes: list[str],
    parameters: ModelOptions,
    *,
    seed: int,
    keep: bool,
    measure: bool = False,
    report: Callable[[History], None] = lambda _: None,
) -> bytes:
    """``report`` hears the curves so far, at the start and after each epoch.

    With ``measure``, the facts include the model's ``Costs``.
    """
    history: History = {}

    def note_epoch(record: dict[str, float]) -> None:
        for name, value in record.items():
            history.setdefault(name, []).append(value)
        report(history)

    report(history)
    model = make_model(spec, classes, parameters)
    examples = Examples(rows, features)
    train, validation = (
        examples.subset(np.flatnonzero(rows.role == role)) for role in ("train", "validation")
    )
    if model.uses_keras:
        peak_gpu_memory_mb(reset=True)
    began = time.perf_counter()
    with on_each_epoch(note_epoch):
        model.fit(train, validation, seed=seed)
    seconds = time.perf_counter() - began
    facts = model.facts | {
        "history": history or model.history,
        "seconds": seconds,
        "memory_mb": psutil.Process().memory_info().rss / 2**20,
        "device": device_name() if model.uses_keras else "CPU",
        "gpu_memory_mb": peak_gpu_memory_mb() if model.uses_keras else None,
    }
    held_out = [role for role in rows.role.unique() if role not in ("train", "validation")]
    tables = [
        _predict(model, examples.subset(np.flatnonzero(rows.role == role))) for role in held_out
    ]
    predictions = pd.concat(tables, ignore_index=True) if tables else pd.DataFrame()
    if "test" in held_out:
        tested = predictions.query("role == 'test' and level == 'segment' and target == ''")
        truth = rows.label[rows.role == "test"].to_numpy()
        answers = tested.predicted.to_numpy()[: len(truth)]  # Those of the sound alone follow.
        facts["segment_accuracy"] = float((answers == truth).mean())
        facts["training_accuracy"] = _training_accuracy(model, train, seed)
    if measure:
        costs = measure_costs(spec, model, train, seconds, history.get("seconds", []))
        facts["costs"] = costs._asdict()
    return Fit(facts, predictions, model.dump() if keep else {}).to_bytes()


def _training_accuracy(model: Model, train: Examples, seed: int) -> float:
    rows = np.sort(np.random.default_rng(seed).permutation(len(train))[:_TRAINING_SAMPLE])
    sample = train.subset(rows)
    chosen = model.verdicts(model.evidence(sample), "segment")[""].chosen
    return float((chosen == sample.truth(model.classes)).mean())


def _predict(model: Model, examples: Examples) -> pd.DataFrame:
    table = examples.table
    smote = table.partner_id != ""
    names = table.segment_id.mask(smote, table.segment_id + "+smote" + table.index.astype(str))
    rows, evidence = table[IDENTITY].assign(segment_id=names), model.evidence(examples)
    predictions = predict_levels(model, evidence, rows)
    if not isinstance(model, WithCovariates) or not model.features:
        return predictions
    heard = predict_levels(model.sound, model.sound_evidence(evidence), rows)
    return pd.concat([predictions.assign(sound_alone=False), heard.assign(sound_alone=True)])
