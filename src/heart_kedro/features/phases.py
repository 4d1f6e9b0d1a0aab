"""Features by cardiac phase: what sounds in systole and diastole, and how the rhythm runs."""

import numpy as np

from heart_kedro.audio.spectra import resize_rows
from heart_kedro.features.compact import band_levels
from heart_kedro.parameters import FeatureOptions
from heart_kedro.segmentation import DIASTOLE, NONE, S1, SYSTOLE, Segmentation, find_cycles

_FRAME_RATE = 100
# Slices of S1, systole, S2 and diastole; each slice is the mean of three instants.
SLICES = (2, 4, 2, 6)
_INSTANTS = 3
_PHASE = np.concatenate(
    [n + (np.arange(_INSTANTS * k) + 0.5) / (_INSTANTS * k) for n, k in enumerate(SLICES)]
)
_USUAL_EDGES = np.array([0, 0.15, 0.38, 0.5, 1])


def phase_sequence(samples: np.ndarray, rate: int, parameters: FeatureOptions) -> np.ndarray:
    """``log_mel`` with four more channels that mark S1, systole, S2 and diastole."""
    level = band_levels(samples, rate, frame_rate=50)
    found = find_cycles(samples, rate, parameters.augmentation)
    states = found.states_at(np.arange(len(level)) / 50)
    return np.hstack([level, np.eye(5)[states, 1:]])


def phase_statistics(samples: np.ndarray, rate: int, parameters: FeatureOptions) -> np.ndarray:
    """The median beat's spectrum in 14 slices, its contrasts and steadiness, and the rhythm."""
    found = find_cycles(samples, rate, parameters.augmentation)
    level = band_levels(samples, rate, frame_rate=_FRAME_RATE)
    edges = cycle_edges(found, len(samples) / rate)
    phase = _PHASE.astype(int)
    times = edges[:, phase] + np.diff(edges)[:, phase] * (_PHASE - phase)
    beats = resize_rows(level, times * _FRAME_RATE)
    beats = beats.reshape(len(beats), -1, _INSTANTS, level.shape[1] // 2, 2).mean(axis=(2, 4))

    low, beat, high = np.percentile(beats, [25, 50, 75], axis=0)
    s1, systole, s2, diastole = np.split(beat, np.cumsum(SLICES)[:-1])
    quiet = np.sort(diastole, axis=0)[:3].mean(axis=0)
    shapes = beats - beats.mean(axis=1, keepdims=True)
    parts = (
        s1.max(axis=0),
        systole[1:3].mean(axis=0),
        s2.max(axis=0),
        quiet,
        beat - quiet,
        systole[1:3].mean(axis=0) - s1.max(axis=0),
        s1.max(axis=0) - s2.max(axis=0),
        systole[:2].mean(axis=0) - systole[2:].mean(axis=0),
        (high - low).reshape(len(beat) // 2, 2, -1, 4).mean(axis=(1, 3)),
        np.log(shapes.mean(axis=0).var(axis=0) / (shapes.var(axis=(0, 1)) + 1e-3) + 0.02),
        _extra_sounds(level, found),
        confidence_measures(found),
        _rhythm(found),
    )
    return np.concatenate([np.ravel(part) for part in parts])


def cycle_edges(found: Segmentation, seconds: float) -> np.ndarray:
    """The five edges of each usable cycle.

    Without any, even beats stand in; ``confidence_measures`` says so.
    """
    cycles = found.confident_cycles()
    cycles = cycles if len(cycles) >= 3 else found.cycles
    if cycles:
        return np.array(cycles)[:, :5]
    states = found.intervals[:, 2]
    if len(starts := np.flatnonzero(states[:-3] == S1)):
        rows = found.intervals[starts[0] : starts[0] + 4]
        return np.append(rows[:, 0], rows[-1, 1])[None]
    count = max(int(seconds / 0.8), 1)
    return (np.arange(count)[:, None] + _USUAL_EDGES) * seconds / count


def _extra_sounds(level: np.ndarray, found: Segmentation) -> np.ndarray:
    """The loudest moment of systole and of diastole in any beat, which a median beat would miss."""
    bands = level.reshape(len(level), -1, 3).mean(axis=2)
    states = found.states_at(np.arange(len(level)) / _FRAME_RATE)
    parts = []
    for phase in (SYSTOLE, DIASTOLE):
        inside = (states == phase) & (np.roll(states, 2) == phase) & (np.roll(states, -2) == phase)
        frames = bands[inside] if inside.sum() > 4 else bands
        usual, high, peak = np.percentile(frames, [50, 90, 100], axis=0)
        parts += [peak - usual, peak - high, peak - np.percentile(bands, 90, axis=0)]
    return np.concatenate(parts)


def confidence_measures(found: Segmentation) -> list[float]:
    """Six measures of how clearly the segmenter heard the beats."""
    starts, ends, states = found.intervals.T
    return [
        found.confidence,
        np.log(1.002 - found.confidence),
        *np.log(1.002 - np.percentile(np.where(states == NONE, 0, found.certainty), [10, 50])),
        (ends - starts)[states == NONE].sum() / ends[-1],
        len(found.confident_cycles()) / max(len(found.cycles), 1),
    ]


def _rhythm(found: Segmentation) -> np.ndarray:
    edges = np.array(found.cycles)[:, :5] if found.cycles else 0.8 * _USUAL_EDGES[None]
    widths, periods = np.diff(edges), edges[:, 4] - edges[:, 0]
    relative = np.log(periods / np.median(periods))
    jumps = np.abs(np.diff(relative, prepend=relative[0]))
    irregularity = [relative.std(), -relative.min(), relative.max(), np.median(jumps), jumps.max()]
    return np.concatenate(
        [
            np.log(np.median(widths, axis=0)),
            np.log(widths.std(axis=0) / widths.mean(axis=0) + 0.03),
            np.log([np.median(periods), np.median(widths[:, :2].sum(axis=1) / periods)]),
            np.log(np.array(irregularity) + 0.02),
        ]
    )
