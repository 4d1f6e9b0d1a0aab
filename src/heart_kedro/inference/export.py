"""A bundle's network as a LiteRT file, with its input specification and measured accuracy."""

import io
from collections.abc import Callable
from dataclasses import asdict
from typing import TYPE_CHECKING, Any, Protocol

import numpy as np
import pandas as pd

from heart_kedro.corpora.corpus import corpus_fingerprint
from heart_kedro.corpora.files import local_path
from heart_kedro.errors import AudioError, CorpusError
from heart_kedro.inference.front_end import Heard
from heart_kedro.runtime.litert import load_litert
from heart_kedro.storage.store import read_whole
from heart_kedro.storage.versions import find
from heart_kedro.text import NOTICE

if TYPE_CHECKING:
    from heart_kedro.inference.bundle import Bundle
    from heart_kedro.inference.predictor import Predictor


class Exportable(Protocol):
    """The part of a bundle that can run on a device. Each kind of bundle has its own."""

    # What its outputs are: logit or probability.
    unit: str

    def litert(self, *, quantise: bool) -> bytes: ...

    def specification(self) -> dict[str, Any]:
        """At least ``input`` and ``output``."""

    def stored_accuracy(self, *, quantise: bool) -> dict[str, Any] | None:
        """What ``measure_export`` gave in training, if the bundle holds that."""

    def outputs(self, heard: Heard, litert: Callable[[np.ndarray], np.ndarray]) -> np.ndarray:
        """Two rows for one recording: the network's output, and that of its LiteRT form."""

    def choose(self, outputs: np.ndarray) -> np.ndarray:
        """Each row's class, as an index."""


def export_network(
    predictor: "Predictor",
    recordings: pd.DataFrame | None,
    *,
    quantise: bool,
    data_dir: str = "data",
) -> tuple[bytes, dict[str, Any]]:
    """The file, and its specification with the accuracy on the labelled ``recordings``.

    With none, the accuracy is on training recordings, which are looked for under ``data_dir``.
    """
    bundle = predictor.bundle
    network = bundle.kind.exportable(predictor.front_end)
    accuracy = network.stored_accuracy(quantise=quantise) if recordings is None else None
    if accuracy is None and recordings is None:
        recordings = training_sample(bundle, data_dir)
    content = network.litert(quantise=quantise)
    return content, {
        "notice": NOTICE,
        "trained_on_synthetic_data": bundle.manifest["synthetic"],
        "model": bundle.manifest["model"],
        "quantised": "int8 weights" if quantise else "no",
        **network.specification(),
        **_recalibrations(bundle),
        "accuracy": accuracy or measure_export(content, network, predictor, recordings),
    }


def _recalibrations(bundle: "Bundle") -> dict[str, Any]:
    steps = [asdict(each) for each in bundle.recalibrations]
    meaning = (
        "The file holds the network as it was trained. Apply these steps to its probabilities, as "
        "Recalibration in heart_kedro.evaluation.recalibration does."
    )
    return {"recalibration": {"meaning": meaning, "steps": steps}} if steps else {}


def measure_export(
    content: bytes, network: Exportable, predictor: "Predictor", recordings: pd.DataFrame
) -> dict[str, Any]:
    """Accuracy of the whole bundle, of its network alone, and of that network once converted."""
    litert, classes = load_litert(content), predictor.bundle.classes
    rows, changes = [], []
    for row in recordings[recordings.label.isin(classes)].itertuples():
        try:
            heard = predictor.hear(local_path(row.path), refuse=False)
        except AudioError:
            continue
        whole = predictor.verdict(heard.samples, heard.spans, getattr(row, "site", "")).chosen[0]
        outputs = network.outputs(heard, litert)
        rows.append((classes.index(row.label), whole, *network.choose(outputs)))
        changes.append(np.ptp(outputs, axis=0).max())
    if not rows:
        raise CorpusError(
            f"No readable recording has one of the classes {', '.join(classes)}. Give a "
            "labelled folder with --on."
        )
    table = pd.DataFrame(rows, columns=["truth", "bundle", "network", "litert"])
    right = table.drop(columns="truth").eq(table.truth, axis=0)
    return {
        "recordings": len(table),
        **right.mean().round(4).to_dict(),
        "loss": round(float(right.network.mean() - right.litert.mean()), 4),
        "balanced": right.groupby(table.truth).mean().mean().round(4).to_dict(),
        "same_answer": round(float((table.bundle == table.litert).mean()), 4),
        f"largest_{network.unit}_change": round(float(max(changes)), 4),
    }


def training_sample(bundle: "Bundle", data_dir: str, size: int = 200) -> pd.DataFrame:
    """Some of the recordings that ``bundle`` was trained on, from the table that its run stored."""
    name = "recordings.parquet"
    for url in reversed(
        find(data_dir, f"02_intermediate/{bundle.parameters.experiment}/{name}/*/{name}")
    ):
        table = pd.read_parquet(io.BytesIO(read_whole(url)))
        if corpus_fingerprint(table) == bundle.manifest["corpus_fingerprint"]:
            usable = table[table.status == "ok"]
            return usable.sample(min(size, len(usable)), random_state=0)
    raise CorpusError(
        f"This model's run is not under {data_dir}. Give a labelled folder with --on, to "
        "measure the export on."
    )
