"""Simulated stethoscopes, phones and rooms, applied to band power while the network trains."""

import numpy as np

from heart_kedro.audio.spectra import moving_mean, resize_rows
from heart_kedro.ready.murmur.bands import BANDS

Generator = np.random.Generator
_BAND = np.arange(BANDS, dtype=np.float32)


def shift_pitch(power: np.ndarray, bands: float, rng: Generator) -> np.ndarray:
    positions = _BAND - bands + rng.normal(0, 0.7) + rng.normal(0, 0.05) * (_BAND - BANDS / 2)
    return resize_rows(power.T, positions).T


def add_noise_floor(power: np.ndarray, texture: np.ndarray, rng: Generator) -> np.ndarray:
    """Steady noise, which can bury the upper bands, and now and then mains hum."""
    spectrum = power.mean(axis=0) + 1e-9
    follows = rng.uniform(0, 1)
    level = rng.uniform(-4.5, -1.5) * (1 - follows) + rng.uniform(-2, -0.3) * follows
    floor = spectrum**follows * spectrum.max() ** (1 - follows) * 10**level
    noisy = power + floor * _curve(0.7, rng) * texture
    if rng.random() < 0.1:
        hum = np.exp(-(((_BAND - rng.uniform(1, 12)) / 1.2) ** 2))
        noisy += hum * spectrum * 10 ** rng.uniform(-1.5, 0.3)
    return noisy


def add_interference(power: np.ndarray, other: np.ndarray, rng: Generator) -> np.ndarray:
    """Mix in ``other``, a voice, breath or rubbing, as the chest or the air would colour it."""
    colour = (power.mean(axis=0) / (other.mean(axis=0) + 1e-9) + 1e-9) ** rng.uniform(0.3, 1)
    coloured = other * colour * _curve(1, rng)
    return power + coloured * (
        power.mean() / (coloured.mean() + 1e-12) * 10 ** rng.uniform(-2.5, 0)
    )


def add_breathing(power: np.ndarray, texture: np.ndarray, rng: Generator) -> np.ndarray:
    """Noise with a murmur's pitch that keeps its own, slower time."""
    turns = np.arange(len(power)) / rng.uniform(60, 220) + rng.random()
    swell = np.maximum(np.sin(2 * np.pi * turns) + rng.uniform(-0.5, 0.5), 0) ** 2
    hump = np.exp(-(((_BAND - rng.uniform(8, 20)) / rng.uniform(3, 8)) ** 2))
    level = power.mean(axis=0) * hump * 10 ** rng.uniform(-1.2, 0.6)
    return power + swell[:, None].astype(np.float32) * level * texture


def through_device(power: np.ndarray, texture: np.ndarray, rng: Generator) -> np.ndarray:
    """Ringing, gain control, noise suppression, frequency response and band limits."""
    power = power / (power.mean() + 1e-12)
    if rng.random() < 0.15:
        kept, echo = 10 ** rng.uniform(-1.5, -0.6), power.copy()
        for delay in range(1, 5):
            echo[delay:] += power[:-delay] * kept**delay * texture[delay:]
        power = echo
    if rng.random() < 0.15:
        loudness = moving_mean(power.mean(axis=1, keepdims=True), int(rng.integers(3, 40)))
        power = power / (loudness + 0.05) ** rng.uniform(0.2, 0.6)
    if rng.random() < 0.25:
        usual = np.sort(power, axis=0)[int(0.3 * len(power))] * rng.uniform(1, 4) + 1e-12
        power = power * (power / (power + usual)) ** rng.uniform(0.5, 2.5)
    if rng.random() < 0.1:
        # Clipping splashes the loudest moments over all bands.
        loudness = power.mean(axis=1, keepdims=True)
        excess = np.maximum(loudness - loudness.max() * rng.uniform(0.1, 0.6), 0)
        power = power + excess * texture * np.exp(-_BAND * 0.2) * 10 ** rng.uniform(-2, -0.7)
    gain = _curve(1.3, rng) * np.exp(rng.normal(0, 0.1) * _BAND)
    if rng.random() < 0.15:
        gain *= np.exp(-np.minimum(_BAND, rng.uniform(4, 14)) * rng.uniform(0.2, 0.7))  # A bell.
    if rng.random() < 0.3:
        gain *= np.exp(-np.maximum(_BAND - rng.uniform(9, 20), 0) * rng.uniform(0.7, 3))
    if rng.random() < 0.25:
        gain *= np.exp(-np.maximum(rng.uniform(1, 8) - _BAND, 0) * rng.uniform(0.4, 1.5))
    power = power * gain
    power /= power.mean() + 1e-12
    return power + texture * 10 ** rng.uniform(-8, -3.5)


def _curve(spread: float, rng: Generator) -> np.ndarray:
    knots = rng.normal(0, spread, 5)
    return np.exp(np.interp(_BAND, (0, 6, 12, 18, 23), knots)).astype(np.float32)
