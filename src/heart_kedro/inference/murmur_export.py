"""Exporting the murmur model, whose LiteRT files were made when it was trained."""

import json
from collections.abc import Iterable
from dataclasses import asdict
from typing import Any

import numpy as np
import pandas as pd

from heart_kedro.audio.decoding import decode
from heart_kedro.corpora.files import local_path
from heart_kedro.errors import AudioError, CorpusError
from heart_kedro.inference.bundle import Bundle
from heart_kedro.ready.murmur import bands, heads
from heart_kedro.ready.murmur.decision import CLASSES
from heart_kedro.ready.murmur.ensemble import WINDOW_FRAMES, pool_windows, window_index
from heart_kedro.ready.murmur.model import MurmurModel
from heart_kedro.runtime.tensorflow import quiet_native_logs
from heart_kedro.text import NOTICE

LITERT_FILES = {False: "export/float.tflite", True: "export/int8.tflite"}
MEASURED = "export/accuracy.json"


def export_murmur(
    bundle: Bundle, model: MurmurModel, recordings: pd.DataFrame | None, *, quantise: bool
) -> tuple[bytes, dict[str, Any]]:
    """The file and its specification. With no ``recordings``, the accuracy is training's own."""
    content = bundle.files[LITERT_FILES[quantise]]
    if recordings is None:
        accuracy = json.loads(bundle.files[MEASURED])[LITERT_FILES[quantise]]
    else:
        accuracy = measure_litert(
            content, model, zip(recordings.path, recordings.label, strict=True)
        )
    return content, {
        "notice": NOTICE,
        "trained_on_synthetic_data": bundle.manifest["synthetic"],
        "synthetic_additions": "Synthetic hearts, murmurs and noises were mixed into training. "
        "The diastolic output was learned from them.",
        "model": model.name,
        "quantised": "int8 weights" if quantise else "no",
        "input": {
            "shape": [1, -1, bands.CHANNELS],
            "dtype": "float32",
            "feature": f"{bands.BANDS} band levels and 2 envelopes, {bands.FRAME_RATE} a second",
            "preparation": f"windows of up to {WINDOW_FRAMES} frames, in steps of {heads.STRIDE}; "
            "band_power and network_input in heart_kedro.ready.murmur.bands make them",
            "sample_rate": bands.RATE,
            "band_centres_hz": bands.CENTRES_HZ.astype(float).round(1).tolist(),
        },
        "output": {
            "classes": CLASSES,
            "logits": heads.ANSWER_NAMES,
            "meaning": "one window's logits; ensemble.pool_windows and decision.Calibration in "
            "heart_kedro.ready.murmur turn them into a class",
            "calibration": asdict(model.calibration),
        },
        "accuracy": accuracy,
    }


def measure_litert(
    content: bytes, model: MurmurModel, labelled: Iterable[tuple[str, str]]
) -> dict[str, Any]:
    """The accuracy of the model and of its LiteRT file, on pairs of path and label."""
    from ai_edge_litert.interpreter import Interpreter

    with quiet_native_logs():
        interpreter = Interpreter(model_content=content)
    (given,), (taken,) = interpreter.get_input_details(), interpreter.get_output_details()

    def run(window: np.ndarray) -> np.ndarray:
        interpreter.resize_tensor_input(given["index"], (1, *window.shape))
        interpreter.allocate_tensors()
        interpreter.set_tensor(given["index"], window[None])
        interpreter.invoke()
        return interpreter.get_tensor(taken["index"])[0]

    rows, gaps = [], []
    for path, label in (pair for pair in labelled if pair[1] in CLASSES):
        try:
            power = bands.band_power(decode(local_path(path), rate=bands.RATE).samples, bands.RATE)
        except AudioError:
            continue
        with quiet_native_logs():
            windows = [run(each) for each in bands.network_input(power[window_index(len(power))])]
        pooled = pool_windows(np.stack(windows))
        converted = model.calibration.discount(pooled, len(power) / bands.FRAME_RATE)
        both = np.stack([model.logits(power).answers, converted])
        rows.append((CLASSES.index(label), *model.calibration.choose(both)))
        gaps.append(np.ptp(both, axis=0).max())
    if not rows:
        raise CorpusError(
            f"No readable recording has one of the classes {', '.join(CLASSES)}. Give a "
            "labelled folder with --on, or leave it out."
        )
    truth, network, litert = np.transpose(rows)
    shares = {
        "network": np.mean(network == truth),
        "litert": np.mean(litert == truth),
        "loss": np.mean(network == truth) - np.mean(litert == truth),
        "same_answer": np.mean(network == litert),
        "largest_logit_change": max(gaps),
    }
    return {"recordings": len(rows), **{key: round(float(x), 4) for key, x in shares.items()}}
