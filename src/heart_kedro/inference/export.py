"""A bundle's network as a LiteRT file, with its input specification and measured accuracy."""

import contextlib
import io
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from heart_kedro.audio.cutting import slice_span
from heart_kedro.corpora.corpus import corpus_fingerprint
from heart_kedro.corpora.files import local_path
from heart_kedro.errors import AudioError, CorpusError
from heart_kedro.features import compute_features
from heart_kedro.inference.bundle import Bundle
from heart_kedro.inference.device import DeviceNetwork, device_network
from heart_kedro.inference.predictor import Predictor
from heart_kedro.runtime.tensorflow import graph_function, load_keras, quiet_native_logs
from heart_kedro.storage.store import read_whole
from heart_kedro.storage.versions import find
from heart_kedro.text import NOTICE


def export_network(
    predictor: Predictor, recordings: pd.DataFrame, *, quantise: bool
) -> tuple[bytes, dict[str, Any]]:
    """The file, and its specification with the accuracy on the labelled ``recordings``."""
    network, bundle = device_network(predictor), predictor.bundle
    content = convert_to_litert(network.model, quantise=quantise)
    recipe = bundle.manifest["parameters"]
    return content, {
        "notice": NOTICE,
        "trained_on_synthetic_data": bundle.manifest["synthetic"],
        "model": bundle.manifest["model"],
        "quantised": "int8 weights" if quantise else "no",
        "input": {
            "shape": [1, *network.model.input_shape[1:]],
            "dtype": "float32",
            "feature": network.feature,
            "preparation": network.preparation,
            **{
                section: recipe[section]
                for section in ("preprocessing", "augmentation", "features")
            },
        },
        "output": {
            "classes": bundle.classes,
            "meaning": "probabilities; average them over a recording",
        },
        "accuracy": _measure(content, network, predictor, recordings),
    }


def training_sample(bundle: Bundle, data_dir: str, size: int = 200) -> pd.DataFrame:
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


def convert_to_litert(model: Any, *, quantise: bool) -> bytes:
    import tensorflow as tf

    # A fixed batch of one lets recurrent layers convert to built-in operations.
    keras = load_keras()
    inputs = keras.Input(batch_shape=(1, *model.input_shape[1:]))
    with quiet_native_logs(), contextlib.redirect_stdout(io.StringIO()):
        converter = tf.lite.TFLiteConverter.from_keras_model(keras.Model(inputs, model(inputs)))
        converter.optimizations = [tf.lite.Optimize.DEFAULT] if quantise else []
        return bytes(converter.convert())


def _measure(
    content: bytes, network: DeviceNetwork, predictor: Predictor, recordings: pd.DataFrame
) -> dict[str, Any]:
    """Accuracy of the whole bundle, of its network alone, and of that network once converted."""
    from ai_edge_litert.interpreter import Interpreter

    with quiet_native_logs():
        interpreter = Interpreter(model_content=content)
        interpreter.allocate_tensors()

    def run_litert(inputs: np.ndarray) -> np.ndarray:
        interpreter.set_tensor(interpreter.get_input_details()[0]["index"], inputs)
        interpreter.invoke()
        return interpreter.get_tensor(interpreter.get_output_details()[0]["index"])

    run_keras = graph_function(lambda inputs: network.model(inputs, training=False))
    classes, rows = predictor.bundle.classes, []
    for row in recordings[recordings.label.isin(classes)].itertuples():
        try:
            heard = predictor.hear(local_path(row.path), refuse=False)
        except AudioError:
            continue
        pieces = [
            slice_span(heard.samples, heard.rate, span.start, span.end) for span in heard.spans
        ]
        features = compute_features(network.feature, pieces, heard.rate, predictor.parameters)
        batches = [network.prepare(each).astype(np.float32) for each in features]
        original = predictor.verdict(heard.samples, heard.spans, row.site).chosen[0]
        answers = (_answer(run, batches) for run in (run_keras, run_litert))
        rows.append((classes.index(row.label), original, *answers))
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
    }


def _answer(run: Callable[[np.ndarray], Any], batches: list[np.ndarray]) -> int:
    """The likeliest class, averaged within each segment's batch and then over segments."""
    means = [np.mean([run(each[None])[0] for each in batch], axis=0) for batch in batches]
    return int(np.mean(means, axis=0).argmax())
