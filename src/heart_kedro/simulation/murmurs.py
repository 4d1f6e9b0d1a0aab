"""Synthetic murmurs, added to band power at the right moments of a known cycle."""

from typing import NamedTuple

import numpy as np

from heart_kedro.audio.segmentation.states import DIASTOLE, S1, S2, SYSTOLE
from heart_kedro.audio.spectra import heart_band_edges

Generator = np.random.Generator


class Added(NamedTuple):
    """What ``add_murmur`` added. ``sounding`` runs from 0 to 1 in each frame."""

    systolic: bool
    diastolic: bool
    part: str
    sounding: np.ndarray


class _Outline(NamedTuple):
    """One murmur's amplitude in each frame, its pitch, and its lowest level against the beat."""

    envelope: np.ndarray
    hertz: float
    faintest_db: float


def cycle_phase(states: np.ndarray) -> np.ndarray:
    """0 to 1 through S1, 1 to 2 through systole, and so on to 4; -1 where the state is unknown."""
    starts = np.flatnonzero(np.diff(states, prepend=states[0] - 1))
    lengths = np.diff(starts, append=len(states))
    progress = (np.arange(len(states)) - starts.repeat(lengths) + 0.5) / lengths.repeat(lengths)
    return np.where(states > 0, states - 1 + progress, -1).astype(np.float32)


def add_murmur(
    power: np.ndarray,
    phase: np.ndarray,
    texture: np.ndarray,
    rng: Generator,
    *,
    burying: bool = False,
) -> Added:
    """Change ``power`` in place. ``texture`` is the band power of white noise.

    A ``burying`` murmur is louder than S1 and S2.
    """
    timing = rng.choice(["systolic", "diastolic", "both", "continuous"], p=[0.45, 0.37, 0.12, 0.06])
    part, outlines = "", []
    if timing == "continuous":
        outlines.append(_Outline(_continuous(phase, rng), rng.uniform(100, 350), -14))
    if timing in ("systolic", "both"):
        part = str(rng.choice(["early", "mid", "late", "holo"], p=[0.15, 0.35, 0.17, 0.33]))
        outlines.append(_Outline(_systolic(phase, part, rng), 2 ** rng.uniform(6.4, 8.7), -28))
    if timing in ("diastolic", "both"):
        if rng.random() < 0.5:
            outlines.append(_Outline(_rumble(phase, rng), rng.uniform(50, 170), -22))
        else:
            outlines.append(_Outline(_blow(phase, rng), rng.uniform(130, 450), -28))

    spectrum = power.mean(axis=0) + 1e-9
    background = np.sort(power, axis=0)[int(0.4 * len(power))] + 1e-6 * spectrum.sum()
    beat = np.sort(power.sum(axis=1))[int(0.95 * len(power))]
    if rng.random() < 0.3:
        # Valve disease often muffles one of the two sounds.
        muffled = np.floor(phase) == rng.choice([S1, S2]) - 1
        quieter = power[muffled] * 10 ** rng.uniform(-1.5, -0.3) + background * texture[muffled]
        power[muffled] = np.minimum(power[muffled], quieter)

    sounding = np.zeros(len(power), np.float32)
    for outline in outlines:
        envelope = np.where(phase >= 0, outline.envelope, 0)
        shape = _spectrum(outline.hertz, spectrum, rng)
        level_db = rng.uniform(-3, 19) if burying else rng.uniform(outline.faintest_db, 3)
        # Whatever level is drawn, the murmur must stand clear of the background somewhere.
        clearance = np.sort(shape / background)[-5]
        level = max(beat * 10 ** (level_db / 10), rng.uniform(4, 10) / clearance)
        flutter = np.exp(rng.normal(0, rng.uniform(0, 0.6), len(power)))
        at_start, at_end = rng.normal(0, 0.3, 2)
        drift = np.exp(np.linspace(at_start, at_end, len(power)))
        power += (level * envelope**2 * flutter * drift)[:, None] * shape * texture
        sounding = np.maximum(sounding, envelope)
    return Added(timing != "diastolic", timing != "systolic", part, sounding)


def _continuous(phase: np.ndarray, rng: Generator) -> np.ndarray:
    """A patent ductus: through the whole cycle, and loudest around S2."""
    rise = [rng.uniform(0.1, 0.4), 0.5, 1, rng.uniform(0.4, 0.8)]
    return np.interp(phase, [0.3, 1.2, 2.2, 3.3], rise, period=4)


def _blow(phase: np.ndarray, rng: Generator) -> np.ndarray:
    """Aortic regurgitation: from S2, fading through diastole."""
    knots = [2.2, 2.9, rng.uniform(3.1, 3.3), rng.uniform(3.5, 4)]
    return np.interp(phase, knots, [0, 1, rng.uniform(0.6, 1), 0])


def _systolic(phase: np.ndarray, part: str, rng: Generator) -> np.ndarray:
    start, end = SYSTOLE - 1, SYSTOLE
    if part == "holo":
        knots = [start - rng.uniform(0.3, 0.8), start, end, end + rng.uniform(0.1, 0.8)]
        return np.interp(phase, knots, [0, rng.uniform(0.6, 1), rng.uniform(0.6, 1), 0])
    centre = {"early": (0.7, 1.15, 1.7), "mid": (0.95, 1.45, 2.0), "late": (1.35, 1.85, 2.3)}[part]
    return np.interp(phase, centre + rng.uniform(-0.12, 0.12, 3), [0, 1, 0]) ** rng.uniform(0.5, 1)


def _rumble(phase: np.ndarray, rng: Generator) -> np.ndarray:
    """Mitral stenosis: from the opening snap, fading, and often swelling again into S1."""
    opening = DIASTOLE - 1 + rng.uniform(0, 0.25)
    early, late = rng.permutation([1, rng.uniform(0, 1)])
    knots = [0, 0.4, opening, opening + 0.1, 3.65, 3.88, 4]
    return np.interp(phase, knots, [late, 0, 0, early, rng.uniform(0.15, 0.7), late, late])


def _spectrum(hertz: float, heart: np.ndarray, rng: Generator) -> np.ndarray:
    """A hump around ``hertz`` that sums to 1, partly coloured as the heart's own sounds are."""
    distance = np.log2(heart_band_edges(len(heart), 25, 850)[1:-1] / hertz)
    width = np.where(distance < 0, rng.uniform(0.4, 1.4), rng.uniform(0.3, 0.9))
    ripple = rng.normal(0, rng.choice([0.2, 0.2, 0.7]), len(heart))
    hump = np.exp(ripple - np.hypot(1, distance / width) * rng.uniform(1.5, 3.5))
    shape = hump * heart ** rng.uniform(0, 0.5)
    return (shape / shape.sum()).astype(np.float32)
