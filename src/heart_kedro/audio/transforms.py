"""Seeded changes that make a synthetic copy of a segment."""

from collections.abc import Callable

import numpy as np

from heart_kedro.audio.decoding import resample

ORIGINAL = "none"
# Held-out copies for the noise test are named by this prefix and their level.
NOISE_TEST = "noise_test_"
Generator = np.random.Generator


def apply_transform(samples: np.ndarray, rate: int, name: str, seed: int) -> np.ndarray:
    if name == ORIGINAL:
        return samples
    rng = np.random.default_rng(seed)
    if name.startswith(NOISE_TEST):
        sigma = float(name.removeprefix(NOISE_TEST)) * samples.std()
        return (samples + rng.normal(0, sigma, len(samples))).astype(np.float32)
    return TRANSFORMS[name](samples, rate, rng).astype(np.float32)


def noise_test_name(level: float) -> str:
    return f"{NOISE_TEST}{level:g}"


def gaussian_noise(samples: np.ndarray, _: int, rng: Generator) -> np.ndarray:
    """White noise, 15 to 30 dB below the signal."""
    return samples + rng.normal(0, samples.std() * 10 ** -rng.uniform(0.75, 1.5), len(samples))


def time_stretch(samples: np.ndarray, rate: int, rng: Generator) -> np.ndarray:
    """From 0.8 to 1.25 times the tempo, at the same pitch."""
    return _stretch(samples, rate, 1.25 ** rng.uniform(-1, 1))


def pitch_shift(samples: np.ndarray, rate: int, rng: Generator) -> np.ndarray:
    """Up to two semitones either way, at the same tempo."""
    factor = 2 ** (rng.uniform(-2, 2) / 12)
    return resample(_stretch(samples, rate, 1 / factor), rate * factor, rate)


def time_mask(samples: np.ndarray, _: int, rng: Generator) -> np.ndarray:
    """Silence one stretch of 5% to 15%."""
    width = int(len(samples) * rng.uniform(0.05, 0.15))
    first = rng.integers(len(samples) - width)
    masked = samples.copy()
    masked[first : first + width] = 0
    return masked


def _stretch(samples: np.ndarray, rate: int, tempo: float) -> np.ndarray:
    from librosa.effects import time_stretch as stretch

    # librosa's usual frame would last half a second at 4 kHz, and smear S1 into S2.
    return stretch(samples, rate=tempo, n_fft=4 * round(0.016 * rate))


TRANSFORMS: dict[str, Callable[[np.ndarray, int, Generator], np.ndarray]] = {
    "gaussian_noise": gaussian_noise,
    "time_stretch": time_stretch,
    "pitch_shift": pitch_shift,
    "time_mask": time_mask,
}
