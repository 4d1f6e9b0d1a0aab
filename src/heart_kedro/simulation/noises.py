"""Synthetic sounds that are not hearts, which teach the segmenter to answer state 0."""

from collections.abc import Callable

import numpy as np

from heart_kedro.audio.segmentation.bands import RATE

Generator = np.random.Generator


def distractor(kind: int, length: int, rng: Generator) -> np.ndarray:
    """``length`` samples at 2 kHz of noise, speech, hum, breath or handling, by ``kind``."""
    sound = _KINDS[kind % len(_KINDS)](length, rng)
    hiss = _noise(length, rng) * 10 ** rng.uniform(-3.5, -0.7)
    return (sound / (sound.std() + 1e-9) + hiss).astype(np.float32)


def pulsed_distractor(kind: int, length: int, rng: Generator) -> np.ndarray:
    """Beeps or even breaths, by ``kind``: regular, as a loud murmur is, and yet no heart."""
    source, period = (_tones, rng.uniform(0.3, 2)) if kind % 2 else (_noise, rng.uniform(1.9, 5))
    on = (np.arange(length) / RATE / period + rng.random()) % 1 < rng.uniform(0.2, 0.6)
    ramp = np.hanning(int(RATE * period * rng.uniform(0.02, 0.2)))
    sound = source(length, rng) * np.convolve(on, ramp / ramp.sum(), "same")
    return (sound + _noise(length, rng) * 10 ** rng.uniform(-3.5, -0.7)).astype(np.float32)


def _noise(length: int, rng: Generator) -> np.ndarray:
    hertz = np.fft.rfftfreq(length, 1 / RATE)
    colour = (hertz + 15) ** -rng.choice([0, rng.uniform(0, 2)])
    noise = np.fft.irfft(np.fft.rfft(rng.standard_normal(length)) * colour, length)
    return noise / noise.std()


def _wander(length: int, per_second: float, rng: Generator) -> np.ndarray:
    knots = rng.standard_normal(int(length / RATE * per_second) + 2)
    return np.interp(np.linspace(0, len(knots) - 1, length), np.arange(len(knots)), knots)


def _speech(length: int, rng: Generator) -> np.ndarray:
    pitch = rng.uniform(75, 280) * np.exp(rng.uniform(0.02, 0.15) * _wander(length, 4, rng))
    formant = 480 * np.exp(0.3 * _wander(length, 7, rng))
    phase, tilt = 2 * np.pi * np.cumsum(pitch) / RATE, rng.uniform(0, 1.5)
    voice = np.zeros(length)
    for harmonic in range(1, 13):
        hertz = harmonic * pitch
        gain = (0.3 + 1 / (1 + ((hertz - formant) / 90) ** 2)) / harmonic**tilt
        voice += gain * (hertz < RATE / 2) * np.sin(harmonic * phase)
    syllables = np.clip(_wander(length, rng.uniform(6, 16), rng) + rng.uniform(0, 1), 0, 1.5)
    return voice * syllables * (_wander(length, 1.5, rng) > -1)


def _tones(length: int, rng: Generator) -> np.ndarray:
    notes = rng.uniform(45, 700, int(rng.choice([1, int(rng.integers(4, 40))])))
    hertz = notes[np.arange(length) * len(notes) // length]
    phase = 2 * np.pi * np.cumsum(hertz) / RATE
    return np.sin(phase) + rng.random() * (hertz < RATE / 4) * np.sin(2 * phase)


def _breath(length: int, rng: Generator) -> np.ndarray:
    swell = np.exp(rng.uniform(0.3, 1.5) * _wander(length, rng.uniform(0.5, 10), rng))
    return _noise(length, rng) * swell


def _handling(length: int, rng: Generator) -> np.ndarray:
    envelope = np.zeros(length)
    for start in rng.integers(0, length, rng.poisson(length / RATE * rng.uniform(0.2, 3)) + 1):
        decay = np.arange(length - start) / (RATE * 10 ** rng.uniform(-2.5, -0.8))
        envelope[start:] += rng.lognormal() * np.exp(-np.minimum(decay, 30))
    return _noise(length, rng) * envelope


_KINDS: tuple[Callable[[int, Generator], np.ndarray], ...] = (
    _noise,
    _speech,
    _breath,
    _handling,
    _speech,
    _tones,
)
