"""The murmur model's LiteRT files. They are made in training, so export needs no TensorFlow."""

import json
from collections.abc import Callable
from dataclasses import asdict
from typing import Any

import numpy as np

from heart_kedro.inference.front_end import FrontEnd, Heard
from heart_kedro.ready.murmur import bands, heads
from heart_kedro.ready.murmur.decision import CLASSES
from heart_kedro.ready.murmur.ensemble import (
    WINDOW_FRAMES,
    pool_windows,
    run_networks,
    window_index,
)

_FLOAT, _INT8 = "export/float.tflite", "export/int8.tflite"
MEASURED = "export/accuracy.json"


def litert_file(*, quantise: bool) -> str:
    return _INT8 if quantise else _FLOAT


class ExportableMurmur:
    """See ``export.Exportable``."""

    unit = "logit"

    def __init__(self, front_end: FrontEnd) -> None:
        self.files, self.calibration = front_end.bundle.files, front_end.model.calibration
        self.networks = front_end.model.networks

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
                "preparation": f"windows of up to {WINDOW_FRAMES} frames, in steps of "
                f"{heads.STRIDE}; band_power and network_input in {bands.__name__} make them",
                "sample_rate": bands.RATE,
                "band_centres_hz": bands.CENTRES_HZ.astype(float).round(1).tolist(),
            },
            "output": {
                "classes": CLASSES,
                "logits": heads.ANSWER_NAMES,
                "meaning": "one window's logits; ensemble.pool_windows and decision.Calibration in "
                "heart_kedro.ready.murmur turn them into a class",
                "left_to_the_device": "choosing the channel, removing hum, leaving out noisy "
                "stretches, weighing the beats' regularity, and refusing where a voice or a low "
                "level is in the way",
                "calibration": asdict(self.calibration),
            },
        }

    def stored_accuracy(self, *, quantise: bool) -> dict[str, Any]:
        return dict(json.loads(self.files[MEASURED])[litert_file(quantise=quantise)])

    def outputs(self, heard: Heard, litert: Callable[[np.ndarray], np.ndarray]) -> np.ndarray:
        power = bands.band_power(heard.samples, heard.rate)
        windows = bands.network_input(power[window_index(len(power))])
        pooled = pool_windows(np.stack([litert(each) for each in windows]))
        seconds = len(power) / bands.FRAME_RATE
        converted = self.calibration.discount(pooled, seconds)
        own = run_networks(power, self.networks, leave_out=False).answers
        return np.vstack([self.calibration.discount(own, seconds), converted])

    def choose(self, outputs: np.ndarray) -> np.ndarray:
        return self.calibration.choose(outputs)
