"""Synthetic sounds that are no heart: noise, speech, breath, handling, beeps and music."""

from collections.abc import Callable

import numpy as np

RATE = 2_000
Generator = np.random.Generator


def not_a_heart(kind: int, length: int, rng: Generator) -> np.ndarray:
    """``length`` samples at 2 kHz; successive ``kind`` numbers go through all the kinds."""
    turn, place = divmod(kind, 4)
    if place < 3:
        return distractor(kind - turn, length, rng)
    if turn % 4 == 3:
        return pulsed_distractor(turn // 4, length, rng)
    sound = (_music, _ticking, _music)[turn % 4](length, rng)
    room = coloured_noise(length, rng.uniform(30, 600), rng.uniform(0.3, 2), rng)
    return (sound / (sound.std() + 1e-9) + room * 10 ** rng.uniform(-2.5, -0.2)).astype(np.float32)


def is_speech(kind: int) -> bool:
    """Whether ``not_a_heart`` makes a voice for this ``kind``."""
    turn, place = divmod(kind, 4)
    return place < 3 and _KINDS[(kind - turn) % len(_KINDS)] is speech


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


def shaped_noise(length: int, gain: np.ndarray, rng: Generator) -> np.ndarray:
    """Unit noise with the amplitude ``gain`` at each frequency of a real FFT of ``length``."""
    noise = np.fft.irfft(np.fft.rfft(rng.standard_normal(length)) * gain, length)
    return noise / noise.std()


def coloured_noise(length: int, knee_hz: float, order: float, rng: Generator) -> np.ndarray:
    """Unit noise that falls by ``order`` times 6 dB an octave above ``knee_hz``."""
    hertz = np.fft.rfftfreq(length, 1 / RATE)
    return shaped_noise(length, 1 / (1 + (hertz / knee_hz) ** order), rng)


def _noise(length: int, rng: Generator) -> np.ndarray:
    hertz = np.fft.rfftfreq(length, 1 / RATE)
    return shaped_noise(length, (hertz + 15) ** -rng.choice([0, rng.uniform(0, 2)]), rng)


def _wander(length: int, per_second: float, rng: Generator) -> np.ndarray:
    knots = rng.standard_normal(int(length / RATE * per_second) + 2)
    return np.interp(np.linspace(0, len(knots) - 1, length), np.arange(len(knots)), knots)


def speech(length: int, rng: Generator) -> np.ndarray:
    """A buzz with the pitch, first formant and syllables of a voice."""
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


_KINDS: tuple[Callable[[int, Generator], np.ndarray], ...] = (
    _noise,
    speech,
    _breath,
    _handling,
    speech,
    _tones,
)
