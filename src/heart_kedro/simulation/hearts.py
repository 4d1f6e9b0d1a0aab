"""Synthetic hearts with no murmur: adult, often very clean, with extra sounds that are not one."""

import numpy as np

from heart_kedro.segmentation import DIASTOLE, S1, S2, SYSTOLE, Segmentation
from heart_kedro.simulation.noises import RATE, coloured_noise

Generator = np.random.Generator


def synthetic_heart(seconds: float, rng: Generator) -> tuple[np.ndarray, Segmentation]:
    """Samples at 2 kHz, and their true states."""
    cycle = 60 / rng.uniform(48, 125)
    to_s2 = min(0.34 * cycle**0.5 * rng.uniform(0.85, 1.15), 0.5 * cycle)
    pitch = rng.uniform(35, 110)
    first = _valve_sound(pitch, rng.uniform(0.05, 0.13), rng)
    second = _valve_sound(pitch * rng.uniform(1, 1.7), rng.uniform(0.04, 0.1), rng)
    sounds = [(0.0, first), (to_s2, second * rng.lognormal(-0.2, 0.6))]
    for chance, onset, hertz, length in (
        (0.12, to_s2 + rng.uniform(0.12, 0.18), rng.uniform(25, 55), 0.06),  # S3
        (0.12, -rng.uniform(0.07, 0.11), rng.uniform(25, 55), 0.05),  # S4
        (0.2, to_s2 + rng.uniform(0.03, 0.07), pitch * 1.3, 0.04),  # A widely split S2
        (0.04, rng.uniform(0.05, 0.1), rng.uniform(100, 250), 0.02),  # An ejection click
    ):
        if rng.random() < chance:
            sounds.append((onset, _burst(hertz, length, rng) * rng.uniform(0.1, 0.6)))
    if rng.random() < 0.6:
        # The chest wall moves with each beat, below the pitch of any murmur.
        sway = coloured_noise(int(cycle * RATE), rng.uniform(20, 45), 4, rng)
        swell = np.interp(np.linspace(0, 7, len(sway)), range(8), [0, *rng.random(6) ** 2, 0])
        sounds.append((0.0, sway * swell * 10 ** rng.uniform(-2.3, -1.1)))
    samples, rows = np.zeros(int((seconds + 8) * RATE)), []
    # The most unsteady rhythm is atrial fibrillation's.
    start, unsteadiness = rng.uniform(0.5, 1.9), rng.choice([0, 0.03, 0.03, 0.12, 0.25])
    while start < seconds + 2:
        for onset, sound in sounds:
            at = int((start + onset) * RATE)
            samples[at : at + len(sound)] += sound * rng.lognormal(0, 0.05 + unsteadiness)
        end = start + max(cycle * rng.lognormal(0, unsteadiness), to_s2 + 0.22)
        edges = [0, len(first) / RATE, to_s2, to_s2 + len(second) / RATE, end - start]
        for state in (S1, SYSTOLE, S2, DIASTOLE):
            rows.append((start - 2 + edges[state - 1], start - 2 + edges[state], state))
        start = end
    samples = samples[2 * RATE : int((seconds + 2) * RATE)]
    noise = coloured_noise(len(samples), rng.uniform(20, 200), rng.uniform(0.5, 3), rng)
    samples += noise * 10 ** rng.uniform(-3.5, -1.3)
    if rng.random() < 0.2:
        limit = np.abs(samples).max() * rng.uniform(0.3, 0.9)
        samples = samples.clip(-limit, limit)
    return samples.astype(np.float32), Segmentation.from_intervals(np.array(rows))


def _valve_sound(hertz: float, seconds: float, rng: Generator) -> np.ndarray:
    sound = _burst(hertz, seconds, rng)
    for _ in range(rng.integers(1, 5)):
        ratio = rng.uniform(1, 4)
        part = _burst(hertz * ratio, seconds * rng.uniform(0.2, 0.7), rng)
        at = rng.integers(len(sound) - len(part))
        sound[at : at + len(part)] += part * rng.uniform(0.3, 1.2) / ratio ** rng.uniform(0.5, 2)
    return sound / np.abs(sound).max()


def _burst(hertz: float, seconds: float, rng: Generator) -> np.ndarray:
    progress = np.linspace(0, 1, int(seconds * RATE))
    envelope = np.sin(np.pi * progress ** rng.uniform(0.4, 1)) ** 2
    turns = hertz * seconds * progress * (1 - rng.uniform(0, 0.3) * progress)
    return envelope * np.sin(2 * np.pi * (turns + rng.random()))
