"""The simulated devices through which held-out recordings choose the thresholds.

They work on the waveform, and must share no code with ``training_devices``. A network has learned
to see through those, so thresholds set on them would be too bold for a device that it has not met.
"""

import numpy as np

from heart_kedro.audio.decoding import resample
from heart_kedro.segmentation import NONE, Segmentation
from heart_kedro.simulation.noises import RATE

AS_RECORDED = "as recorded"
MUFFLED = "muffled stethoscope"
CONDITIONS = (AS_RECORDED, "adult stethoscope", MUFFLED, "phone", "short clip")


def record_again(
    samples: np.ndarray, marks: Segmentation, condition: str, rng: np.random.Generator
) -> np.ndarray:
    """Samples at 2 kHz, as they would be under one of ``CONDITIONS``."""
    from scipy.signal import butter, iirpeak, lfilter, sosfilt

    if condition == AS_RECORDED:
        return samples
    if condition in ("phone", "short clip"):
        marked = marks.intervals[marks.intervals[:, 2] != NONE]
        first = int(marked[0, 0] * RATE) if len(marked) else 0
        seconds = rng.uniform(1, 3) if condition == "short clip" else 7
        samples = samples[first : first + int(seconds * RATE)]
    samples = resample(samples, RATE * rng.uniform(0.7, 0.9), RATE)
    if condition == MUFFLED:
        samples = sosfilt(butter(3, rng.uniform(40, 110), fs=RATE, output="sos"), samples)
        hiss = 3e-4 * rng.standard_normal(len(samples))
        return (samples / (samples.std() + 1e-12) + hiss).astype(np.float32)
    low, high = (rng.uniform(60, 140), 900) if condition == "phone" else (20, rng.uniform(180, 700))
    samples = sosfilt(butter(3, (low, high), "bandpass", fs=RATE, output="sos"), samples)
    samples += 2 * lfilter(*iirpeak(rng.uniform(60, 300), 3, fs=RATE), samples)
    samples /= samples.std() + 1e-12
    hiss = lfilter([1], [1, -0.8], rng.standard_normal(len(samples)))
    samples += hiss * {"phone": 0.06, "adult stethoscope": 0.015}.get(condition, 0.001)
    return (np.tanh(samples / 5) if condition == "phone" else samples).astype(np.float32)
