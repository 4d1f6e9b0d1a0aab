"""A bundle as a LiteRT file, with its specification and measured accuracy."""

import io
import json
import re
from dataclasses import asdict
from pathlib import Path
from typing import Any, Literal

import pandas as pd

from heart_kedro.bundles import Bundle
from heart_kedro.corpora.corpus import corpus_fingerprint
from heart_kedro.errors import CorpusError, ParameterError
from heart_kedro.export._agreement import Exportable, measure_export
from heart_kedro.export._feature_murmur import ExportableMurmur
from heart_kedro.export._feature_network import ExportableNetwork
from heart_kedro.export._sound import ExportableSound
from heart_kedro.prediction import Predictor
from heart_kedro.storage.outputs import Recogniser, holding
from heart_kedro.storage.store import content_digest, read_whole
from heart_kedro.storage.versions import find
from heart_kedro.text import NOTICE

_LIST_OF_NUMBERS = re.compile(r"\[\n[-+.,e\d\s]+\]")


def export_network(
    predictor: Predictor,
    recordings: pd.DataFrame | None,
    *,
    quantise: bool,
    data_dir: str = "data",
    takes: Literal["feature", "sound"] = "feature",
) -> tuple[bytes, dict[str, Any]]:
    """The file, and its specification with the accuracy on the labelled ``recordings``.

    With none, the accuracy is on training recordings, which are looked for under ``data_dir``.
    Failing those, a file that ``takes`` sound has only its test vectors to show.
    """
    bundle = predictor.bundle
    of_features = ExportableMurmur if bundle.is_murmur else ExportableNetwork
    network: Exportable = (
        ExportableSound(predictor) if takes == "sound" else of_features(predictor.front_end)
    )
    accuracy = network.stored_accuracy(quantise=quantise) if recordings is None else None
    if accuracy is None and recordings is None:
        try:
            recordings = training_sample(bundle, data_dir)
        except CorpusError:
            if takes == "feature":
                raise
    content = network.litert(quantise=quantise)
    if recordings is not None:
        accuracy = measure_export(content, network, predictor, recordings)
    return content, {
        "notice": NOTICE,
        "trained_on_synthetic_data": bundle.manifest["synthetic"],
        "model": bundle.manifest["model"],
        "quantised": "int8 weights" if quantise else "no",
        "file_digest": content_digest(content),
        **network.specification(),
        **({"class_means": bundle.bins.means} if bundle.bins else {}),
        "accuracy": accuracy,
        **(
            network.test_vectors(content)
            if isinstance(network, ExportableSound)
            else _recalibrations(bundle)
        ),
    }


def export_files(out: Path) -> dict[Path, Recogniser]:
    """The graph and its specification, and how to know an earlier export's."""
    if not out.name or out.suffix.lower() == ".json":
        raise ParameterError(
            f"--out {out} must name the graph, such as model.tflite. The .json goes beside it."
        )
    specification = out.with_suffix(".json")
    is_specification = holding(NOTICE.encode(), b'"quantised"')

    def is_graph(path: Path) -> bool:
        if not (is_specification(specification) and holding(b"TFL3")(path)):
            return False
        found = content_digest(path.read_bytes())
        return bool(json.loads(specification.read_bytes()).get("file_digest", found) == found)

    return {out: is_graph, specification: is_specification}


def specification_json(specification: dict[str, Any]) -> bytes:
    """Indented, but with each list of numbers on one line."""
    text = json.dumps(specification, indent=2)
    return _LIST_OF_NUMBERS.sub(lambda found: "".join(found[0].split()), text).encode()


def _recalibrations(bundle: Bundle) -> dict[str, Any]:
    steps = [asdict(each) for each in bundle.recalibrations]
    meaning = (
        "The file holds the network as it was trained. Apply these steps to its probabilities, as "
        "Recalibration in heart_kedro.evaluation.recalibration does."
    )
    return {"recalibration": {"meaning": meaning, "steps": steps}} if steps else {}


def training_sample(bundle: Bundle, data_dir: str, size: int = 200) -> pd.DataFrame:
    """Some of the recordings that ``bundle`` was trained on, from the table that its run stored."""
    name = "recordings.parquet"
    for url in reversed(
        find(data_dir, f"02_intermediate/{bundle.parameters.experiment}/{name}/*/{name}")
    ):
        table = pd.read_parquet(io.BytesIO(read_whole(url)))
        if corpus_fingerprint(table) == bundle.manifest.get("corpus_fingerprint"):
            usable = table[table.status == "ok"]
            return usable.sample(min(size, len(usable)), random_state=0)
    raise CorpusError(
        f"This model's run is not under {data_dir}. Give a labelled folder with --on, to "
        "measure the export on."
    )
