"""The averaged beat: a recording's typical loudness from one S1 to the next."""

from dataclasses import dataclass
from functools import cache

import numpy as np

from heart_kedro.audio.spectra import moving_mean
from heart_kedro.segmentation import Segmentation

FEWEST_BEATS = 3
# Below this band, the thump of S1 and handling noise would dwarf any murmur.
BAND_HZ = (70, 600)
_SMOOTHING_SECONDS = 0.016
_POINTS = 200


@dataclass(frozen=True)
class Beat:
    """``edges`` are the seconds at which S1, systole, S2 and diastole start, and the beat ends.

    At each of ``seconds``, ``level`` is the median amplitude of ``count`` beats, with a peak of 1,
    and ``upper`` is their upper quartile.
    """

    seconds: np.ndarray
    level: np.ndarray
    upper: np.ndarray
    edges: np.ndarray
    count: int


def average_beat(samples: np.ndarray, rate: int, cycles: Segmentation) -> Beat | None:
    """None with fewer than ``FEWEST_BEATS`` confident cycles.

    A murmur is noise and would cancel in a mean of waveforms, so envelopes are averaged. Each phase
    is stretched to its median length, which keeps S2 sharp in an uneven rhythm.
    """
    from scipy.signal import sosfiltfilt

    marks = np.array([cycle[:5] for cycle in cycles.confident_cycles()])
    if len(marks) < FEWEST_BEATS:
        return None
    power = np.square(sosfiltfilt(_band_pass(rate), samples))
    envelope = np.sqrt(np.maximum(moving_mean(power, round(_SMOOTHING_SECONDS * rate)), 0))
    edges = np.concatenate([[0], np.cumsum(np.median(np.diff(marks), axis=0))])
    seconds = np.linspace(0, edges[-1], _POINTS)
    moments = np.stack([np.interp(seconds, edges, each) for each in marks])
    beats = envelope[np.minimum(np.round(moments * rate).astype(int), len(envelope) - 1)]
    level, upper = np.percentile(beats, [50, 75], axis=0)
    peak = max(level.max(), 1e-20)
    return Beat(seconds, level / peak, upper / peak, edges, len(marks))


@cache
def _band_pass(rate: int) -> np.ndarray:
    from scipy.signal import butter

    low, high = BAND_HZ
    return butter(3, (low, min(high, 0.45 * rate)), "bandpass", fs=rate, output="sos")
