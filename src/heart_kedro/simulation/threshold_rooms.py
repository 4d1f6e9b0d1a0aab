"""What a room does to a waveform, for choosing thresholds and for scoring.

Like ``threshold_devices``, this must share no code with training. Levels are RMS against the
recording's.
"""

from collections.abc import Sequence

import numpy as np

from heart_kedro.audio.decoding import resample
from heart_kedro.simulation.noises import RATE

Generator = np.random.Generator


def mix(samples: np.ndarray, other: np.ndarray, level_db: float) -> np.ndarray:
    gain = samples.std() / (other.std() + 1e-20) * 10 ** (level_db / 20)
    return (samples + gain * other).astype(np.float32)


def mains_buzz(length: int, rng: Generator, *, rate: int = RATE) -> np.ndarray:
    """50 or 60 Hz with eleven harmonics, drifting in pitch and in level."""
    time = np.arange(length) / rate

    def sway(depth: float) -> np.ndarray:
        return rng.uniform(0, depth) * np.sin(
            2 * np.pi * (rng.uniform(0.02, 0.3) * time + rng.random())
        )

    cycles = np.cumsum(rng.choice([50, 60]) + rng.uniform(-0.3, 0.3) + sway(0.4)) / rate
    harmonics = np.arange(1, 13)[:, None]
    sizes = rng.lognormal(0, 0.5, (12, 1)) / harmonics ** rng.uniform(0.5, 1.5)
    waves = sizes * np.sin(2 * np.pi * (harmonics * cycles + rng.random((12, 1))))
    return waves.sum(axis=0) * (1 + sway(0.2))


def end_to_end(clips: Sequence[np.ndarray], length: int, rng: Generator) -> np.ndarray:
    """``length`` samples of clips that follow each other at one level."""
    pieces: list[np.ndarray] = []
    while sum(map(len, pieces)) < length:
        clip = clips[int(rng.integers(len(clips)))]
        pieces.append(clip[rng.integers(len(clip) // 2) :] / (clip.std() + 1e-20))
    return np.concatenate(pieces)[:length]


def in_counts(samples: np.ndarray, peak: int) -> np.ndarray:
    """Turned down until its peak is ``peak`` steps of a converter, and rounded to whole steps."""
    return np.round(samples * peak / (np.abs(samples).max() + 1e-20)).astype(np.float32)


def boomy(voice: np.ndarray, rng: Generator) -> np.ndarray:
    """Lower in pitch and duller, as a deep voice sounds through a chest piece."""
    from scipy.signal import butter, sosfilt

    slowed = resample(voice, RATE * rng.uniform(0.6, 0.9), RATE)[: len(voice)]
    return sosfilt(butter(1, rng.uniform(60, 200), fs=RATE, output="sos"), slowed)
