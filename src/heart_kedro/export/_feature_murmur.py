"""The murmur networks' LiteRT files. They are made in training, so need no TensorFlow later."""

import json
from dataclasses import asdict
from typing import Any

import numpy as np
import pandas as pd

from heart_kedro.audio import bands
from heart_kedro.audio.recording import Recording
from heart_kedro.export._agreement import LiteRT, measure_export
from heart_kedro.prediction import Answer, FrontEnd, Predictor
from heart_kedro.ready.murmur.decision import CLASSES
from heart_kedro.ready.murmur.ensemble import (
    pool_windows,
    run_networks,
    window_index,
)
from heart_kedro.runtime import heads
from heart_kedro.runtime.litert import convert_to_litert
from heart_kedro.runtime.workers import one_thread
from heart_kedro.storage.archives import Files

_FLOAT, _INT8 = "export/float.tflite", "export/int8.tflite"
MEASURED = "export/accuracy.json"


def litert_file(*, quantise: bool) -> str:
    return _INT8 if quantise else _FLOAT


class ExportableMurmur:
    """See ``Exportable``."""

    unit = "logit"

    def __init__(self, front_end: FrontEnd) -> None:
        self.files, self.calibration = front_end.bundle.files, front_end.model.calibration
        self.networks, self.rule = front_end.model.networks, front_end.bundle.rule

    def litert(self, *, quantise: bool) -> bytes:
        return self.files[litert_file(quantise=quantise)]

    def specification(self) -> dict[str, Any]:
        return {
            "synthetic_additions": "Synthetic hearts, murmurs and noises were mixed into training. "
            "The diastolic output was learned from them.",
            "input": {
                "shape": [1, -1, bands.CHANNELS],
                "dtype": "float32",
                "feature": f"{bands.BANDS} band levels and 2 envelopes, "
                f"{bands.FRAME_RATE} a second",
                "preparation": f"windows of up to {heads.WINDOW_FRAMES} frames, in steps of "
                f"{heads.STRIDE}; band_power and network_input in {bands.__name__} make them",
                "sample_rate": bands.RATE,
                "band_centres_hz": bands.CENTRES_HZ.astype(float).round(1).tolist(),
            },
            "output": {
                "classes": CLASSES,
                "logits": heads.ANSWER_NAMES,
                "meaning": "one window's logits; ensemble.pool_windows and decision.Calibration in "
                "heart_kedro.ready.murmur turn them into a class",
                "left_to_the_device": "choosing the channel, removing hum, leaving out silence "
                "and noisy stretches, weighing the beats' regularity, and refusing where a voice "
                "or a low level is in the way",
                "calibration": asdict(self.calibration),
            },
        }

    def stored_accuracy(self, *, quantise: bool) -> dict[str, Any]:
        return dict(json.loads(self.files[MEASURED])[litert_file(quantise=quantise)])

    def compare(self, recording: Recording, answer: Answer, litert: LiteRT) -> np.ndarray:
        """By the specification, which removes no hum and leaves no stretch out."""
        assert answer.examination
        power = bands.band_power(answer.examination.sound.samples, bands.RATE)
        windows = bands.network_input(power[window_index(len(power))])
        pooled = pool_windows(np.stack([litert(each) for each in windows]))
        seconds = len(power) / bands.FRAME_RATE
        converted = self.calibration.discount(pooled, seconds)
        own = run_networks(power, self.networks, leave_out=False).answers
        return np.vstack([self.calibration.discount(own, seconds), converted])

    def choose(self, outputs: np.ndarray) -> np.ndarray:
        return self.rule.verdicts(outputs, "recording")[""].chosen


def murmur_litert_files(predictor: Predictor, joined: Any, recordings: pd.DataFrame) -> Files:
    """For a new bundle: the ``joined`` Keras model converted, and measured on ``recordings``."""
    files = {litert_file(quantise=q): convert_to_litert(joined, quantise=q) for q in (False, True)}
    exportable = ExportableMurmur(predictor.front_end)
    with one_thread():
        measured = {
            name: measure_export(content, exportable, predictor, recordings)
            for name, content in files.items()
        }
    return files | {MEASURED: json.dumps(measured).encode()}
