"""Brief heart sounds other than S1 and S2, added to band power. None of them is a murmur."""

from typing import NamedTuple

import numpy as np

from heart_kedro.audio.spectra import heart_band_edges
from heart_kedro.segmentation import S1, S2
from heart_kedro.simulation.rhythm import seconds_since, seconds_until

Generator = np.random.Generator


class ExtraSound(NamedTuple):
    """Ranges of its delay from the start of ``after`` (negative: before), length and pitch."""

    after: int
    delay_seconds: tuple[float, float]
    seconds: tuple[float, float]
    hertz: tuple[float, float]


EXTRA_SOUNDS = {
    "S3": ExtraSound(S2, (0.14, 0.21), (0.04, 0.08), (25, 65)),
    "S4": ExtraSound(S1, (-0.11, -0.06), (0.035, 0.06), (25, 60)),
    "split S2": ExtraSound(S2, (0.05, 0.11), (0.035, 0.05), (50, 160)),
    "systolic click": ExtraSound(S1, (0.08, 0.2), (0.03, 0.04), (100, 300)),
    "opening snap": ExtraSound(S2, (0.07, 0.14), (0.03, 0.045), (80, 260)),
}
# What a heart without a murmur is given. A click or a snap alone is no murmur either, but is rare.
WITHOUT_A_MURMUR = ("S3", "S3", "S4", "S4", "split S2", "split S2", "systolic click")


def add_extra_sound(power: np.ndarray, phase: np.ndarray, name: str, rng: Generator) -> None:
    """Change ``power`` in place, in every beat. ``phase`` is from ``rhythm.cycle_phase``."""
    sound = EXTRA_SOUNDS[name]
    delay, seconds, hertz = (rng.uniform(*limits) for limits in sound[1:])
    time = seconds_since(phase, sound.after) if delay > 0 else -seconds_until(phase, sound.after)
    envelope = np.exp(-(((time - delay) / (seconds / 2)) ** 2)) * (phase >= 0)
    beat = np.sort(power.sum(axis=1))[int(0.95 * len(power))]
    level = beat * 10 ** rng.uniform(-1.5, 0) * rng.lognormal(0, 0.3, len(power))
    power += (level * envelope**2)[:, None] * hump(hertz, power.mean(axis=0) + 1e-9, rng)


def hump(hertz: float, heart: np.ndarray, rng: Generator) -> np.ndarray:
    """A spectrum around ``hertz`` that sums to 1, partly coloured as the ``heart``'s own is."""
    distance = np.log2(heart_band_edges(len(heart), 25, 850)[1:-1] / hertz)
    width = np.where(distance < 0, rng.uniform(0.4, 1.4), rng.uniform(0.3, 0.9))
    ripple = rng.normal(0, rng.choice([0.2, 0.2, 0.7]), len(heart))
    shape = np.exp(ripple - np.hypot(1, distance / width) * rng.uniform(1.5, 4.5))
    shape *= heart ** rng.uniform(0, 0.5)
    return (shape / shape.sum()).astype(np.float32)
