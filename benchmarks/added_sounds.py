"""SYNTHETIC test sounds: gallops, and sounds that resemble them, added to real waveforms.

They are made on the waveform, by code that no training shares.
"""

from typing import NamedTuple

import numpy as np
from scipy.signal import butter, hilbert, sosfiltfilt

from heart_kedro.audio.bands import RATE


class Added(NamedTuple):
    """Ranges of the seconds from the peak of S1 or S2, the pitch, the length and the level."""

    beside: str
    delay: tuple[float, float]
    hertz: tuple[float, float]
    seconds: tuple[float, float]
    decibels: tuple[float, float]


SOUNDS = {
    "S3": Added("s2", (0.12, 0.2), (30, 70), (0.05, 0.1), (-14, -2)),
    "S4": Added("s1", (-0.13, -0.07), (28, 60), (0.04, 0.08), (-14, -2)),
    "split S1": Added("s1", (0.03, 0.06), (50, 130), (0.03, 0.06), (-6, 3)),
    "split S2": Added("s2", (0.03, 0.08), (55, 160), (0.03, 0.05), (-10, 0)),
    "click": Added("s1", (0.08, 0.2), (120, 300), (0.015, 0.03), (-10, 0)),
    "opening snap": Added("s2", (0.06, 0.12), (100, 250), (0.02, 0.04), (-10, 0)),
}


def add_sound(
    samples: np.ndarray, starts: dict[str, np.ndarray], name: str, rng: np.random.Generator
) -> np.ndarray:
    """To every beat of samples at 2 kHz. ``starts`` has the seconds of each ``s1`` and ``s2``."""
    sound = SOUNDS[name]
    delay, hertz, seconds, decibels = (rng.uniform(*limits) for limits in sound[1:])
    audible = sosfiltfilt(butter(2, 25, "highpass", fs=RATE, output="sos"), samples)
    envelope, within = np.abs(hilbert(audible)), np.arange(round(0.12 * RATE))
    typical = {
        key: np.median(envelope.take((times[:, None] * RATE).astype(int) + within, mode="clip"), 0)
        for key, times in starts.items()
    }
    height = max(each.max() for each in typical.values()) * 10 ** (decibels / 20)
    time, result = np.arange(len(samples)) / RATE, samples.astype(float)
    for start in starts[sound.beside]:
        peak = start + typical[sound.beside].argmax() / RATE + delay + rng.normal(0, 0.004)
        # A struck membrane: it swells in a third of its length, and then dies away.
        age = np.clip((time - peak) / seconds * 3 + 1, 0, 8)
        ringing = np.sin(2 * np.pi * hertz * (time - peak) + rng.uniform(0, 1))
        result += height * rng.lognormal(0, 0.2) * (age * np.exp(1 - age)) ** 3 * ringing
    return result
