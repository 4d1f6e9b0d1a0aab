"""SYNTHETIC hearts whose beats come at given times."""

import numpy as np

from heart_kedro.audio.recording import Recording
from heart_kedro.examination import examine

RATE, S1_TO_S2 = 2000, 0.3
REGULAR = 0.8 + 0.03 * np.sin(np.arange(24) * 1.3)
BIGEMINY = np.tile([0.55, 1.05], 12)
ONE_EARLY = np.array([0.8] * 10 + [0.53, 1.07] + [0.8] * 12)
FIBRILLATION = np.random.default_rng(3).uniform(0.5, 1.1, 26)
# A child's heart, which slows at once with each breath out.
SWAYING = np.tile([0.62, 0.6, 0.82, 0.72, 0.65], 6)


def starts(intervals):
    return 0.2 + np.append(0, np.cumsum(intervals))


def beating(intervals, *, extra=(), murmur=0.0):
    """Each of ``extra`` is a sound's delay from the start of S1, its length, pitch and height."""
    rng, s1 = np.random.default_rng(0), starts(intervals)
    time = np.arange(round((s1[-1] + 0.6) * RATE)) / RATE
    samples, hiss = rng.normal(0, 0.004, len(time)), rng.normal(0, murmur, len(time))
    for start in s1:
        for delay, length, hertz, height in [(0, 0.1, 75, 1), (S1_TO_S2, 0.07, 105, 0.5), *extra]:
            age = time - start - delay
            swell = np.sin(np.pi * np.clip(age / length, 0, 1)) ** 2
            samples += height * swell * np.sin(2 * np.pi * hertz * age)
        samples += np.convolve(hiss, np.hanning(5), "same") * (np.abs(time - start - 0.2) < 0.09)
    return 0.4 * samples


def examined(intervals, **options):
    return examine(Recording(beating(intervals, **options), RATE))
