"""The examination's measurements as a vector, whose columns have the names of ``measure``."""

import numpy as np

from heart_kedro.audio.limits import MIN_SECONDS
from heart_kedro.audio.recording import Recording
from heart_kedro.examination import MEASUREMENTS, examine
from heart_kedro.parameters import FeatureOptions

# A model needs a number, so a healthy adult's stands for what a segment cannot support.
_USUAL = {
    "heart_rate": 72,
    "rmssd_ms": 30,
    "sdnn_ms": 30,
    "s1_ms": 130,
    "systole_ms": 185,
    "s2_ms": 100,
    "diastole_ms": 410,
    "s2_to_s1_db": -3,
    "systolic_level_db": -20,
    "systolic_pitch_hz": 110,
    "systolic_peak_pct": 30,
    "diastolic_level_db": -20,
    "diastolic_pitch_hz": 110,
    "diastolic_peak_pct": 50,
    "s3_level_db": -20,
    "s4_level_db": -20,
    "usable_pct": 0,
}


def measurements(samples: np.ndarray, rate: int, options: FeatureOptions) -> np.ndarray:
    padded = np.pad(samples, (0, max(int(MIN_SECONDS * rate) + 1 - len(samples), 0)))
    found = examine(Recording(padded, rate), segmenter=options.augmentation, allow_silence=True)
    values = np.array([*found.measurements.values()])
    return np.where(np.isnan(values), [_USUAL[name] for name in MEASUREMENTS], values)
