"""Synthetic murmurs, added to band power at the right moments of a known cycle."""

from typing import NamedTuple

import numpy as np

from heart_kedro.segmentation import S1, S2, SYSTOLE
from heart_kedro.simulation.extra_sounds import add_extra_sound, hump
from heart_kedro.simulation.rhythm import seconds_since, seconds_until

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
    timing = rng.choice(["systolic", "diastolic", "both", "continuous"], p=[0.37, 0.39, 0.08, 0.16])
    part, outlines, is_level = "", [], False
    if timing == "continuous":
        outlines.append(_Outline(_continuous(phase, rng), rng.uniform(100, 400), -14))
        burying = burying or rng.random() < 0.6
    if timing in ("systolic", "both"):
        part = str(rng.choice(["early", "mid", "late", "holo"], p=[0.15, 0.34, 0.16, 0.35]))
        is_level = part == "holo" and rng.random() < (0.7 if burying else 0.3)
        envelope = _over_both_sounds(phase, rng) if is_level else _systolic(phase, part, rng)
        outlines.append(_Outline(envelope, 2 ** rng.uniform(6.4, 8.7), -28))
        burying = burying or is_level
        if part == "late" and rng.random() < 0.6:
            add_extra_sound(power, phase, "systolic click", rng)
    if timing in ("diastolic", "both"):
        if rng.random() < 0.68:
            outlines.append(_Outline(_rumble(phase, rng), 2 ** rng.uniform(5.5, 7.4), -24))
            _stiffen_mitral_valve(power, phase, rng)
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

    if burying and (timing == "continuous" or is_level) and rng.random() < 0.6:
        # Under the loudest of these, nothing is left of S1 and S2.
        hiss = background ** rng.uniform(0, 1)
        hiss *= beat * 10 ** rng.uniform(-7, -3) / hiss.sum()
        power[:] = power * 10 ** rng.uniform(-7, -2) + texture * hiss

    sounding = np.zeros(len(power), np.float32)
    for outline in outlines:
        envelope = np.where(phase >= 0, outline.envelope, 0)
        shape = hump(outline.hertz, spectrum, rng)
        level_db = rng.uniform(-3, 19) if burying else rng.uniform(outline.faintest_db, 3)
        # Whatever level is drawn, the murmur must stand clear of the background somewhere.
        clearance = np.sort(shape / background)[-5]
        level = max(beat * 10 ** (level_db / 10), rng.uniform(3, 10) / clearance)
        flutter = np.exp(rng.normal(0, rng.uniform(0, 0.6), len(power)))
        at_start, at_end = rng.normal(0, 0.3, 2)
        drift = np.exp(np.linspace(at_start, at_end, len(power)))
        power += (level * envelope**2 * flutter * drift)[:, None] * shape * texture
        sounding = np.maximum(sounding, envelope)
    return Added(timing != "diastolic", timing != "systolic", part, sounding)


def shape_as_diamond(power: np.ndarray, phase: np.ndarray, rng: Generator) -> None:
    """Make a real murmur that fills systole swell and fade, as an ejection murmur does."""
    during = (phase > 0.8) & (phase < 2.1)
    knots = [0.8, rng.uniform(0.95, 1.1), rng.uniform(1.35, 1.65), rng.uniform(1.9, 2), 2.1]
    edge = rng.uniform(0.1, 0.3)
    gain = np.interp(phase[during], knots, [0.7, edge, rng.uniform(1, 1.8), edge, 0.7])
    background = np.minimum(power[during], np.sort(power, axis=0)[int(0.25 * len(power))])
    power[during] = background + (power[during] - background) * gain[:, None] ** 2


def _stiffen_mitral_valve(power: np.ndarray, phase: np.ndarray, rng: Generator) -> None:
    """A stenotic valve that still moves shuts loudly, and opens with a snap."""
    if rng.random() < 0.5:
        power[np.floor(phase) == S1 - 1] *= 10 ** rng.uniform(0, 0.8)
    if rng.random() < 0.6:
        add_extra_sound(power, phase, "opening snap", rng)


def _continuous(phase: np.ndarray, rng: Generator) -> np.ndarray:
    """A patent ductus: through the whole cycle, and loudest around S2."""
    quietest, peak = rng.uniform(0.1, 0.55), rng.uniform(1.6, 2.7)
    rise = [quietest, rng.uniform(quietest, 0.7), 1, rng.uniform(quietest, 0.7)]
    return np.interp(phase, [rng.uniform(-0.2, 0.4), 1.1, peak, 3.3], rise, period=4)


def _blow(phase: np.ndarray, rng: Generator) -> np.ndarray:
    """Aortic regurgitation: from S2, fading through diastole."""
    knots = [2.2, 2.9, rng.uniform(3.1, 3.3), rng.uniform(3.5, 4)]
    return np.interp(phase, knots, [0, 1, rng.uniform(0.6, 1), 0])


def _systolic(phase: np.ndarray, part: str, rng: Generator) -> np.ndarray:
    start, end = SYSTOLE - 1, SYSTOLE
    if part == "holo":
        knots = [start - rng.uniform(0.05, 0.8), start, end, end + rng.uniform(0.05, 0.8)]
        return np.interp(phase, knots, [0, rng.uniform(0.6, 1), rng.uniform(0.6, 1), 0])
    # The tighter an aortic valve, the later its murmur peaks.
    ejection = (0.93, rng.uniform(1.35, 1.65), 2.05)
    centre = {"early": (0.7, 1.15, 1.7), "mid": ejection, "late": (1.35, 1.85, 2.3)}[part]
    return np.interp(phase, centre + rng.uniform(-0.12, 0.12, 3), [0, 1, 0]) ** rng.uniform(0.5, 1)


def _over_both_sounds(phase: np.ndarray, rng: Generator) -> np.ndarray:
    """The loudest holosystolic murmurs are level from the start of S1 to the end of S2."""
    knots = np.array([-0.15, 0.2, 2.75, 3.1]) + rng.uniform(-0.08, 0.08, 4)
    return np.interp(phase, knots, [0, 1, 1, 0], period=4)


def _rumble(phase: np.ndarray, rng: Generator) -> np.ndarray:
    """Mitral stenosis: from the valve's opening, fading; then swelling as the atrium contracts.

    Mild stenosis may have the swell alone, and a fibrillating atrium gives none.
    """
    middle, swell = [(1, rng.random()), (rng.random(), 1), (0, 1), (1, 0)][rng.integers(4)]
    opened = seconds_since(phase, S2) - rng.uniform(0.07, 0.16)
    fading = np.interp(opened, [0, 0.05, rng.uniform(0.25, 0.6)], [0, 1, rng.uniform(0, 0.6)])
    rising = np.clip(1 - seconds_until(phase, S1) / rng.uniform(0.14, 0.3), 0, 1)
    in_diastole = np.maximum(middle * fading, swell * rising ** rng.uniform(0.4, 1.3))
    into_s1 = swell * np.interp(phase, [0, 0.4], [1, 0])
    return np.where(phase >= S2 - 1, in_diastole, into_s1)
