"""Seeded changes that make a synthetic copy of a segment.

A transform is a function ``transform(samples, rate, rng)`` with an entry in ``TRANSFORMS``, chosen
by ``augmentation.transforms``. It must not change ``samples`` in place.

Parameters
----------
samples : ndarray of shape (n_samples,)
    One segment of cleaned sound.
rate : int
    Its sample rate in Hz.
rng : numpy.random.Generator
    The only source of chance. A copy is stored as its seed, and is made again for each feature.

Returns
-------
ndarray of shape (n_samples_out,)
    Finite samples at the same rate.

Examples
--------
>>> def random_polarity(samples, rate, rng):
...     return samples * rng.choice([-1, 1])
>>> np.abs(random_polarity(np.array([0.5, -0.25]), 4000, np.random.default_rng(0)))
array([0.5 , 0.25])
>>> masked = TRANSFORMS["time_mask"](np.ones(1000), 4000, np.random.default_rng(0))
>>> 50 <= int((masked == 0).sum()) <= 150
True
"""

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


def faint_noise(samples: np.ndarray, _: int, rng: Generator) -> np.ndarray:
    """White noise, 40 dB below the signal."""
    return samples + rng.normal(0, samples.std() / 100, len(samples))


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
    "faint_noise": faint_noise,
    "time_stretch": time_stretch,
    "pitch_shift": pitch_shift,
    "time_mask": time_mask,
}
