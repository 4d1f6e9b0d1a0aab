"""Turning an annotated heart into another: faster, slower, cleaner or with a murmur."""

import numpy as np

from heart_kedro.audio.segmentation.bands import BANDS
from heart_kedro.audio.segmentation.states import DIASTOLE, S1, S2, SYSTOLE

Generator = np.random.Generator

# A murmur's amplitude through the cycle, on which S1 begins at 0, systole at 1, S2 at 2 and
# diastole at 3. Each is (share of murmurs, places, amplitudes).
_MURMURS = {
    "holosystolic": (0.16, [0, 0.6, 2.3, 2.8, 4], [0, 1, 1, 0, 0]),
    "engulfing": (0.18, [0, 0.2, 2.8, 3.05, 3.95, 4], [0.4, 1, 1, 0, 0, 0.4]),
    "ejection": (0.16, [0, 0.8, 1.45, 2.1, 4], [0, 0.1, 1, 0, 0]),
    "late_systolic": (0.08, [0, 1.3, 2.1, 2.6, 4], [0, 0, 1, 0, 0]),
    "early_diastolic": (0.1, [0, 2.3, 2.9, 3.9, 4], [0, 0, 1, 0, 0]),
    "presystolic": (0.1, [0, 0.5, 3.1, 3.3, 3.7, 4], [1, 0, 0, 0.7, 0.4, 1]),
    "to_and_fro": (0.08, [0, 0.8, 1.5, 2.2, 3, 4], [0, 0.2, 1, 0.2, 0.7, 0]),
    "continuous": (0.14, [0, 1, 2.2, 3.2, 4], [0.2, 0.45, 1, 0.6, 0.2]),
}
_SHARES, _PLACES, _AMPLITUDES = zip(*_MURMURS.values(), strict=True)
_CUMULATIVE_SHARE = np.cumsum(_SHARES)[:-1]


def state_paces(state_seconds: np.ndarray, rng: Generator) -> np.ndarray:
    """By how much to stretch each of the five states, given how long the four of a cycle last."""
    cycle, systolic = state_seconds.sum(), state_seconds[:2].sum()
    if rng.random() < 0.25:
        # Another heart rate: diastole gives most, until it is about as short as systole.
        beats_a_minute = rng.uniform(125, 205) if rng.random() < 0.65 else rng.uniform(40, 85)
        whole = np.clip(60 / beats_a_minute / cycle, 0.5, 2)
        pace = whole ** (rng.uniform(0.7, 1) if whole < 1 else rng.uniform(0.35, 0.75))
        rest = (whole * cycle - pace * (systolic + state_seconds[2])) / max(state_seconds[3], 0.02)
        return np.array([whole, pace, pace, pace, max(rest, 0.06 / max(state_seconds[3], 0.06))])
    paces = np.full(5, np.exp(rng.normal(0, 0.12)))
    if rng.random() < 0.25:
        paces[DIASTOLE] *= np.exp(rng.normal(0, 0.3))
    return paces


def hush_pauses(power: np.ndarray, states: np.ndarray, rng: Generator) -> None:
    """Quieten diastole, and at times systole, as in a denoised or teaching recording."""
    pauses = (states == DIASTOLE) | ((states == SYSTOLE) & (rng.random() < 0.7))
    depth = np.convolve(pauses, [0.25, 0.5, 0.25], "same") ** 2
    power *= 10 ** (-rng.uniform(0.5, 3) * depth[:, None])


def add_murmur(power: np.ndarray, states: np.ndarray, rng: Generator) -> None:
    """Add a murmur to band power of unit mean, from faint to louder than S1 and S2."""
    kind = int(np.searchsorted(_CUMULATIVE_SHARE, rng.random()))
    amplitude = np.interp(_cycle_places(states), _PLACES[kind], _AMPLITUDES[kind]) * (states >= S1)
    spectrum = np.exp(-(((np.arange(BANDS) - rng.uniform(2, 11)) / rng.uniform(2, 6)) ** 2))
    loudness = 10 ** rng.uniform(-1.7, 1.3)
    if rng.random() < 0.35:
        # A harsh murmur covers every band, and can bury both sounds.
        spectrum = np.exp(-np.abs(np.arange(BANDS) - rng.uniform(1, 8)) * rng.uniform(0.15, 0.7))
        loudness = 10 ** rng.uniform(0.8, 3)
    if rng.random() < 0.3:
        # A diseased valve closes softly.
        muffled = np.convolve(states == rng.choice([S1, S2]), [0.25, 0.5, 0.25], "same")
        power *= 10 ** (-rng.uniform(0.3, 1.3) * muffled[:, None])
    steadiness = rng.uniform(1.2, 3)
    flutter = rng.gamma(steadiness, 1 / steadiness, power.shape)
    flutter *= rng.gamma(12, 1 / 12, (len(power), 1))
    power += amplitude[:, None] ** 2 * spectrum * flutter * loudness
    power /= power.mean()


def _cycle_places(states: np.ndarray) -> np.ndarray:
    """Each frame's place in its cycle, from 0 to 4."""
    edges = np.concatenate([[0], np.flatnonzero(np.diff(states)) + 1, [len(states)]])
    runs_passed = np.interp(np.arange(len(states)) + 0.5, edges, np.arange(len(edges)))
    return states - S1 + runs_passed % 1
