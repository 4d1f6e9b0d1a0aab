"""A segmenter with no weights: envelope peaks, where the shorter gap is systole."""

from itertools import pairwise

import numpy as np

from heart_kedro.audio.bands import FRAME_RATE
from heart_kedro.segmentation._sixteen_bands import band_power
from heart_kedro.segmentation._states import NONE, S1, S2, Segmentation

_HALF_SOUND_S = 0.04
# Whether each edge of a cycle comes before or after its sound's centre.
_SIDES = np.array([-1, 1, -1, 1, -1])
_LOW_BANDS = 8


def segment_envelope(samples: np.ndarray, rate: int) -> Segmentation:
    """A cycle's confidence is how closely its length matches the recording's period."""
    from scipy.signal import find_peaks

    seconds = len(samples) / rate
    envelope = np.sqrt(band_power(samples, rate)[:, :_LOW_BANDS].sum(axis=1))
    envelope = np.minimum(envelope, np.quantile(envelope, 0.98))
    period, systole, periodicity = _rhythm(envelope - envelope.mean())
    rows, certainty, reached = [], [], 0.0
    if periodicity > 0.15:
        # A beat starts where a sound is followed by a second one a systole later.
        pairs = np.sqrt(envelope[:-systole] * envelope[systole:])
        beats = find_peaks(pairs, distance=max(0.7 * period, systole + 6))[0] / FRAME_RATE
        for first, following in pairwise(beats):
            second = first + systole / FRAME_RATE
            edges = np.add([first, first, second, second, following], _HALF_SOUND_S * _SIDES)
            if edges[0] > reached + 1e-6:
                rows.append((reached, edges[0], NONE))
                certainty.append(0.0)
            rows += zip(np.maximum(edges[:-1], 0), edges[1:], range(S1, S2 + 2), strict=True)
            mismatch = abs((following - first) * FRAME_RATE / period - 1)
            certainty += [max(1 - mismatch, 0)] * 4
            reached = edges[-1]
    return Segmentation(np.array([*rows, (reached, seconds, NONE)]), np.array([*certainty, 0.0]))


def _rhythm(envelope: np.ndarray) -> tuple[int, int, float]:
    """Period and systole in frames, and the autocorrelation at the period."""
    lags = min(int(1.5 * FRAME_RATE), len(envelope) - 1)
    echo = np.array([envelope[: len(envelope) - lag] @ envelope[lag:] for lag in range(lags + 1)])
    echo /= max(echo[0], 1e-20)
    shortest = int(0.4 * FRAME_RATE)
    period = shortest + int(echo[shortest:].argmax())
    earliest = int(0.16 * FRAME_RATE)
    systole = earliest + int(echo[earliest : min(period // 2, 22) + 1].argmax())
    return period, systole, float(echo[period])
