"""Held-out recordings as other devices would give them, for choosing settings and thresholds.

These devices work on the waveform, and share no code with the ones that the network trains on.
"""

import numpy as np

from heart_kedro.audio.decoding import resample
from heart_kedro.audio.segmentation.states import NONE
from heart_kedro.models.murmur.bands import RATE
from heart_kedro.models.murmur.training.circor import Auscultation

CONDITIONS = ("as recorded", "adult stethoscope", "phone", "short clip")


def rehearse(recording: Auscultation, condition: str, rng: np.random.Generator) -> np.ndarray:
    """The recording's samples, at 2 kHz, under one of ``CONDITIONS``."""
    from scipy.signal import butter, iirpeak, lfilter, sosfilt

    samples = recording.samples
    if condition == "as recorded":
        return samples
    if condition != "adult stethoscope":
        marked = recording.marks.intervals[recording.marks.intervals[:, 2] != NONE]
        first = int(marked[0, 0] * RATE) if len(marked) else 0
        seconds = rng.uniform(1, 3) if condition == "short clip" else 7
        samples = samples[first : first + int(seconds * RATE)]
    samples = resample(samples, RATE * rng.uniform(0.7, 0.9), RATE)
    low, high = (rng.uniform(60, 140), 900) if condition == "phone" else (20, rng.uniform(180, 700))
    samples = sosfilt(butter(3, (low, high), "bandpass", fs=RATE, output="sos"), samples)
    samples += 2 * lfilter(*iirpeak(rng.uniform(60, 300), 3, fs=RATE), samples)
    samples /= samples.std() + 1e-12
    hiss = lfilter([1], [1, -0.8], rng.standard_normal(len(samples)))
    samples += hiss * {"phone": 0.06, "adult stethoscope": 0.015}.get(condition, 0.001)
    return (np.tanh(samples / 5) if condition == "phone" else samples).astype(np.float32)
