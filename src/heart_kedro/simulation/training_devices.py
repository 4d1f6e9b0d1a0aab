"""Simulated stethoscopes, phones and rooms, applied to band power while the network trains."""

import numpy as np

from heart_kedro.audio.spectra import moving_mean, resize_rows
from heart_kedro.segmentation import S1, S2

Generator = np.random.Generator
_TOP_PLACE = 23


def shift_pitch(power: np.ndarray, bands: float, rng: Generator) -> np.ndarray:
    """Move the sound up by about ``bands`` places."""
    places = _places(power)
    shifted = places - bands + rng.normal(0, 0.7) + rng.normal(0, 0.05) * (places - _TOP_PLACE / 2)
    return resize_rows(power.T, shifted / places[1]).T


def hush_pauses(power: np.ndarray, states: np.ndarray, rng: Generator) -> None:
    """Leave next to nothing between S1 and S2, as a teaching recording does. Changes ``power``."""
    is_sound = (states == S1) | (states == S2)
    sounds = np.convolve(is_sound, [0.1, 1, 1, 1, 0.1], "same").clip(0, 1)
    power *= np.maximum(sounds, 10 ** rng.uniform(-2.5, -0.5))[:, None]


def add_noise_floor(power: np.ndarray, texture: np.ndarray, rng: Generator) -> np.ndarray:
    """Steady noise, which can bury the upper bands, and now and then mains hum."""
    spectrum = power.mean(axis=0) + 1e-9
    follows = rng.uniform(0, 1)
    level = rng.uniform(-4.5, -1.5) * (1 - follows) + rng.uniform(-2, -0.3) * follows
    floor = spectrum**follows * spectrum.max() ** (1 - follows) * 10**level
    noisy = power + floor * _curve(power, 0.7, rng) * texture
    if rng.random() < 0.1:
        hum = np.exp(-(((_places(power) - rng.uniform(1, 12)) / 1.2) ** 2))
        noisy += hum * spectrum * 10 ** rng.uniform(-1.5, 0.3)
    return noisy


def add_interference(power: np.ndarray, other: np.ndarray, rng: Generator) -> np.ndarray:
    """Mix in ``other``, a voice, breath or rubbing, as the chest or the air would colour it."""
    return power + interference(power, other, rng)


def interference(power: np.ndarray, other: np.ndarray, rng: Generator) -> np.ndarray:
    """``other`` as it would sound beside ``power``: by air as it is, through the chest muffled."""
    muffling = rng.choice([0, 0, rng.uniform(0, 1)])
    colour = (power.mean(axis=0) / (other.mean(axis=0) + 1e-9) + 1e-9) ** muffling
    coloured = other * colour * _curve(power, 1, rng)
    return coloured * (power.mean() / (coloured.mean() + 1e-12) * 10 ** rng.uniform(-3, 0.2))


def add_breathing(power: np.ndarray, texture: np.ndarray, rng: Generator) -> np.ndarray:
    """Noise with a murmur's pitch that keeps its own, slower time."""
    turns = np.arange(len(power)) / rng.uniform(60, 220) + rng.random()
    swell = np.maximum(np.sin(2 * np.pi * turns) + rng.uniform(-0.5, 0.5), 0) ** 2
    hump = np.exp(-(((_places(power) - rng.uniform(8, 20)) / rng.uniform(3, 8)) ** 2))
    level = power.mean(axis=0) * hump * 10 ** rng.uniform(-1.2, 0.6)
    return power + swell[:, None].astype(np.float32) * level * texture


def through_device(power: np.ndarray, texture: np.ndarray, rng: Generator) -> np.ndarray:
    """A random device's dynamics, frequency response and noise, at unit mean."""
    return digitise(through_sensor(power, texture, rng), texture, rng)


def through_sensor(power: np.ndarray, texture: np.ndarray, rng: Generator) -> np.ndarray:
    """A random chest piece's dynamics and frequency response, at unit mean."""
    power = _with_dynamics(power / (power.mean() + 1e-12), texture, rng) * _response(power, rng)
    return power / (power.mean() + 1e-12)


def digitise(power: np.ndarray, texture: np.ndarray, rng: Generator) -> np.ndarray:
    """A converter's noise. Of a muffled sound, it can bury all but the lowest bands."""
    if rng.random() < 0.1:  # Rounding to few levels, whose hiss stops where the sound is faint.
        hiss, loudness = 10 ** rng.uniform(-4.2, -1.9), power.mean(axis=1, keepdims=True)
        power = power + hiss * texture * (1 + loudness / (loudness + 10 * hiss))
    return power + texture * 10 ** rng.uniform(-8, -3.5)


def _with_dynamics(power: np.ndarray, texture: np.ndarray, rng: Generator) -> np.ndarray:
    if rng.random() < 0.15:  # Ringing.
        kept, echo = 10 ** rng.uniform(-1.5, -0.6), power.copy()
        for delay in range(1, 5):
            echo[delay:] += power[:-delay] * kept**delay * texture[delay:]
        power = echo
    if rng.random() < 0.15:  # Gain control.
        loudness = moving_mean(power.mean(axis=1, keepdims=True), int(rng.integers(3, 40)))
        power = power / (loudness + 0.05) ** rng.uniform(0.2, 0.6)
    if rng.random() < 0.25:  # Noise suppression.
        usual = np.sort(power, axis=0)[int(0.3 * len(power))] * rng.uniform(1, 4) + 1e-12
        power = power * (power / (power + usual)) ** rng.uniform(0.5, 2.5)
    if rng.random() < 0.1:  # Clipping, which splashes the loudest moments over all bands.
        loudness = power.mean(axis=1, keepdims=True)
        excess = np.maximum(loudness - loudness.max() * rng.uniform(0.1, 0.6), 0)
        splash = np.exp(-_places(power) * 0.2) * 10 ** rng.uniform(-2, -0.7)
        power = power + excess * texture * splash
    return power


def _response(power: np.ndarray, rng: Generator) -> np.ndarray:
    places = _places(power)
    gain = _curve(power, 1.3, rng) * np.exp(rng.normal(0, 0.1) * places)
    if rng.random() < 0.3:  # An adult's chest wall, with no filter to make up for it.
        gain *= np.exp(-places * rng.uniform(0.25, 0.8))
    elif rng.random() < 0.15:  # A bell.
        gain *= np.exp(-np.minimum(places, rng.uniform(4, 14)) * rng.uniform(0.2, 0.7))
    if rng.random() < 0.3:  # A low-pass filter.
        gain *= np.exp(-np.maximum(places - rng.uniform(9, 20), 0) * rng.uniform(0.7, 3))
    if rng.random() < 0.25:  # A high-pass filter.
        gain *= np.exp(-np.maximum(rng.uniform(1, 8) - places, 0) * rng.uniform(0.4, 1.5))
    return gain


def _curve(power: np.ndarray, spread: float, rng: Generator) -> np.ndarray:
    knots = rng.normal(0, spread, 5)
    return np.exp(np.interp(_places(power), (0, 6, 12, 18, _TOP_PLACE), knots)).astype(np.float32)


def _places(power: np.ndarray) -> np.ndarray:
    """Each band's pitch on one scale, from 0 (about 30 Hz) to 23 (800 Hz), however many bands."""
    bands = power.shape[-1]
    return np.arange(bands, dtype=np.float32) * (_TOP_PLACE / (bands - 1))
