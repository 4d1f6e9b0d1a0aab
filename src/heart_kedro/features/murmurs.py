"""How far systole stands above diastole, beat by beat: a few features made for soft murmurs."""

import numpy as np

from heart_kedro.audio.spectra import resize_rows
from heart_kedro.features.compact import band_levels
from heart_kedro.features.phases import confidence_measures, cycle_edges
from heart_kedro.parameters import FeatureOptions
from heart_kedro.segmentation import DIASTOLE, S1, SYSTOLE, find_cycles

_FRAME_RATE, BANDS = 200, 8
# 28 ms, so that S1 and S2 do not spill into a child's short systole.
_WINDOW = 56


def murmur_contrasts(samples: np.ndarray, rate: int, parameters: FeatureOptions) -> np.ndarray:
    """Four contrasts in each of eight bands, how steady they are, and the segmenter's confidence.

    A murmur returns in every beat and noise does not, so each contrast is taken within a beat.
    """
    found = find_cycles(samples, rate, parameters.augmentation)
    level = band_levels(samples, rate, frame_rate=_FRAME_RATE, window=_WINDOW, bands=BANDS)
    edges = cycle_edges(found, len(samples) / rate)

    def during(state: int, first: float, last: float) -> np.ndarray:
        """Shaped (beats, instants, bands), with the quietest instants first."""
        start, end = edges[:, state - S1, None], edges[:, state - S1 + 1, None]
        times = start + (end - start) * np.linspace(first, last, 12)
        return np.sort(resize_rows(level, times * _FRAME_RATE), axis=1)

    systole, diastole = during(SYSTOLE, 0.1, 0.9), during(DIASTOLE, 0.1, 0.9)
    pause = during(DIASTOLE, 0.3, 0.7)
    differences = (
        systole - diastole,
        (systole - diastole)[:, :4],
        during(SYSTOLE, 0.1, 0.5) - pause,
        during(SYSTOLE, 0.5, 0.9) - pause,
    )
    contrasts = np.stack([each.mean(axis=1) for each in differences], axis=1)
    low, usual, high = np.percentile(contrasts, [25, 50, 75], axis=0)
    parts = (usual, usual / (high - low + 0.3), low[:2], high[:2], confidence_measures(found))
    return np.concatenate([np.ravel(part) for part in parts])
