"""The demo's synthetic patients, with each lesion's murmur in its own phase and shape."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from heart_kedro.segmentation import DIASTOLE, NONE, S1, S2, SYSTOLE, Segmentation
from heart_kedro.simulation.noises import shaped_noise

RATE = 4_000


@dataclass(frozen=True)
class Murmur:
    """``shape`` gives the loudness from 0 to 1 through the phase."""

    phase: int
    shape: Callable[[np.ndarray], np.ndarray]
    pitch_hz: float
    loudest_at: str
    follows_breath: bool = False


def _diamond(t: np.ndarray) -> np.ndarray:
    return 1 - np.abs(2 * t - 1)


def _plateau(t: np.ndarray) -> np.ndarray:
    return np.full_like(t, 0.7)


def _decrescendo(t: np.ndarray) -> np.ndarray:
    return np.exp(-3 * t)


def _rumble(t: np.ndarray) -> np.ndarray:
    """Mid-diastolic, rising again when the atria contract."""
    return 0.7 * np.exp(-(((t - 0.4) / 0.18) ** 2)) + t**8


# Right-sided murmurs swell on inspiration.
MURMURS = {
    "aortic_stenosis": Murmur(SYSTOLE, _diamond, 190, "aortic"),
    "pulmonic_stenosis": Murmur(SYSTOLE, _diamond, 150, "pulmonic", True),
    "mitral_regurgitation": Murmur(SYSTOLE, _plateau, 260, "mitral"),
    "tricuspid_regurgitation": Murmur(SYSTOLE, _plateau, 170, "tricuspid", True),
    "aortic_regurgitation": Murmur(DIASTOLE, _decrescendo, 300, "aortic"),
    "pulmonary_regurgitation": Murmur(DIASTOLE, _decrescendo, 200, "pulmonic", True),
    "mitral_stenosis": Murmur(DIASTOLE, _rumble, 80, "mitral"),
    "tricuspid_stenosis": Murmur(DIASTOLE, _rumble, 110, "tricuspid", True),
}
_FLOW_MURMUR = Murmur(SYSTOLE, _diamond, 120, "pulmonic")


@dataclass(frozen=True)
class Heart:
    """One synthetic patient. ``grade`` is the murmur's amplitude beside S1's."""

    murmur: Murmur | None = None
    beats_per_minute: float = 72
    irregularity: float = 0.03
    grade: float = 0.2
    pitch: float = 1
    s2_gain: float = 0.8
    noise: float = 0.02

    @classmethod
    def draw(cls, diagnosis: str, rng: np.random.Generator) -> "Heart":
        innocent = diagnosis not in MURMURS
        return cls(
            murmur=MURMURS.get(diagnosis, _FLOW_MURMUR if rng.random() < 0.3 else None),
            beats_per_minute=rng.uniform(55, 110),
            irregularity=0.15 if rng.random() < 0.12 else 0.03,
            grade=rng.lognormal(-3.6 if innocent else -2.6, 0.6),
            pitch=rng.lognormal(0, 0.2),
            s2_gain=rng.lognormal(-0.25, 0.3),
            noise=rng.lognormal(-3.5, 0.5),
        )


def synthesise(
    heart: Heart, *, seconds: float, rng: np.random.Generator, site: str = "mitral"
) -> tuple[np.ndarray, Segmentation]:
    """Samples at 4 kHz, and the true states."""
    length = round(seconds * RATE)
    truth = _rhythm(heart, seconds, rng)
    breath = 1 + 0.5 * np.sin(
        2 * np.pi * (np.arange(length) / RATE / rng.uniform(3, 5) + rng.random())
    )
    sounds, loudness = np.zeros(length), np.zeros(length)
    gains = {S1: 1, S2: heart.s2_gain * (1.3 if site in ("aortic", "pulmonic") else 0.8)}
    for start, end, state in truth.intervals:
        span = slice(round(start * RATE), round(end * RATE))
        t = np.linspace(0, 1, span.stop - span.start)
        if state in gains:
            hertz = heart.pitch * (48 if state == S1 else 68) * rng.lognormal(0, 0.04)
            turns = 2 * np.pi * hertz * (end - start) * t * (1.2 - 0.3 * t)
            tone = np.sin(turns) + 0.35 * np.sin(2.1 * turns + rng.uniform(0, 6))
            sounds[span] = (
                gains[state] * rng.lognormal(0, 0.12) * np.sin(np.pi * t**0.8) ** 2 * tone
            )
        elif heart.murmur and state == heart.murmur.phase:
            loudness[span] = heart.murmur.shape(t)
    if murmur := heart.murmur:
        carried = 1 if site == murmur.loudest_at else rng.uniform(0.25, 0.7)
        turbulence = _band_noise(length, murmur.pitch_hz * heart.pitch, 0.35, rng)
        sounds += (
            heart.grade * carried * loudness * turbulence * (breath if murmur.follows_breath else 1)
        )
    room = _band_noise(length, rng.uniform(30, 90), 1.2, rng)
    lungs = 0.4 * breath**2 * _band_noise(length, 250, 0.5, rng)
    sounds += heart.noise * rng.lognormal(0, 0.3) * (room + lungs * rng.random())
    return (0.8 * sounds / np.abs(sounds).max()).astype(np.float32), truth


def _rhythm(heart: Heart, seconds: float, rng: np.random.Generator) -> Segmentation:
    period = 60 / heart.beats_per_minute
    s1_to_s2 = min(0.35 * period**0.6, 0.48 * period)
    s1, s2 = min(0.12, 0.55 * s1_to_s2), min(0.09, 0.45 * s1_to_s2)
    now = rng.uniform(0.05, 0.5) * period
    rows = [(0.0, now, NONE)]
    while now < seconds:
        pause = (period - s1_to_s2 - s2) * rng.lognormal(0, 2 * heart.irregularity)
        for state, width in ((S1, s1), (SYSTOLE, s1_to_s2 - s1), (S2, s2), (DIASTOLE, pause)):
            rows.append((now, min(now + width, seconds), state))
            now += width
    return Segmentation.from_intervals(np.array([row for row in rows if row[0] < seconds]))


def _band_noise(
    length: int, centre_hz: float, width: float, rng: np.random.Generator
) -> np.ndarray:
    distance = np.log((np.fft.rfftfreq(length, 1 / RATE) + 1) / centre_hz) / width
    return shaped_noise(length, np.exp(-(distance**2) / 2), rng)
