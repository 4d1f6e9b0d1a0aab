"""Synthetic sounds that are no heart: the segmenter's, and rhythmic ones that could pass."""

import numpy as np

from heart_kedro.ready.murmur.bands import RATE
from heart_kedro.simulation.hearts import coloured_noise
from heart_kedro.simulation.noises import distractor

Generator = np.random.Generator


def not_a_heart(kind: int, length: int, rng: Generator) -> np.ndarray:
    """``length`` samples at 2 kHz; successive ``kind`` numbers go through all the kinds."""
    if kind % 4 < 3:
        return distractor(kind - kind // 4, length, rng)
    sound = (_music, _ticking, _music)[kind // 4 % 3](length, rng)
    room = coloured_noise(length, rng.uniform(30, 600), rng.uniform(0.3, 2), rng)
    return (sound / (sound.std() + 1e-9) + room * 10 ** rng.uniform(-2.5, -0.2)).astype(np.float32)


def _music(length: int, rng: Generator) -> np.ndarray:
    sound, beat = np.zeros(length), int(RATE * rng.uniform(0.15, 0.7))
    root, decay = rng.uniform(70, 350), rng.uniform(0.08, 0.8)
    time = np.arange(RATE) / RATE
    for start in range(0, length, beat):
        for hertz in root * 2 ** (rng.integers(0, 15, rng.integers(1, 4)) / 12):
            overtones = np.arange(1, 4)[hertz * np.arange(1, 4) < RATE / 2, None]
            note = (np.sin(2 * np.pi * hertz * overtones * time) / overtones).sum(axis=0)
            fading = note * np.exp(-time / decay) * (1 - time) * rng.lognormal(0, 0.5)
            sound[start : start + RATE] += fading[: length - start]
    return sound


def _ticking(length: int, rng: Generator) -> np.ndarray:
    """Evenly spaced taps or beeps, far sharper and higher than a heart's sounds."""
    time = np.arange(length) / RATE
    since = time % rng.uniform(0.1, 1.2)
    if rng.random() < 0.3:
        return np.sin(2 * np.pi * rng.uniform(250, 950) * time) * (since < rng.uniform(0.04, 0.3))
    hiss = np.diff(rng.standard_normal(length + 1))
    return hiss * np.exp(-since / rng.uniform(0.003, 0.03))
