"""Held-out recordings as other devices would give them, for choosing settings and thresholds.

These devices work on the waveform, and share no code with the ones that the network trains on.
"""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from heart_kedro.audio.decoding import resample
from heart_kedro.audio.segmentation.states import NONE
from heart_kedro.ready.murmur.bands import RATE, band_power
from heart_kedro.ready.murmur.ensemble import Network, run_networks
from heart_kedro.ready.murmur.heads import ANSWER_NAMES
from heart_kedro.ready.training.recordings import Auscultation
from heart_kedro.simulation.more_noises import not_a_heart

AS_RECORDED, NO_HEART = "as recorded", "no heart"
CONDITIONS = (AS_RECORDED, "adult stethoscope", "phone", "short clip")
LOGITS = ANSWER_NAMES
_RECORDINGS_FOR_A_NOISE = 4


def hold_out(
    recordings: Sequence[Auscultation], network: Network, rng: np.random.Generator
) -> pd.DataFrame:
    """The truth and the logits of each recording under each condition, and of fresh noises."""

    def logits(samples: np.ndarray) -> dict[str, float]:
        answers = run_networks(band_power(samples, RATE), [network]).answers
        return dict(zip(LOGITS, answers.tolist(), strict=True), seconds=len(samples) / RATE)

    truth = ("name", "visit", "patient", "label", "audible", "part")
    hearts = [
        {"condition": condition, "graded_loud": each.loud}
        | {key: getattr(each, key) for key in truth}
        | logits(rehearse(each, condition, rng))
        for condition in CONDITIONS
        for each in recordings
    ]
    noises = [
        {"condition": NO_HEART, "patient": f"noise {kind}", "audible": False, "graded_loud": False}
        | logits(not_a_heart(kind, int(rng.uniform(2, 10) * RATE), rng))
        for kind in range(len(recordings) // _RECORDINGS_FOR_A_NOISE)
    ]
    return pd.DataFrame(hearts + noises)


def rehearse(recording: Auscultation, condition: str, rng: np.random.Generator) -> np.ndarray:
    """The recording's samples, at 2 kHz, under one of ``CONDITIONS``."""
    from scipy.signal import butter, iirpeak, lfilter, sosfilt

    samples = recording.samples
    if condition == AS_RECORDED:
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
