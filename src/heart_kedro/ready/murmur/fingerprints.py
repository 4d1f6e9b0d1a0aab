"""Telling by its sound whether a recording is one that the model trained on.

A fingerprint is the exact times of a waveform's peaks. Gain, polarity, resampling and trimming
leave the gaps between them as they were, and no sound can be rebuilt from them.
"""

from collections.abc import Iterable
from functools import cache
from itertools import product

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from heart_kedro.audio.bands import RATE
from heart_kedro.audio.decoding import resample
from heart_kedro.runtime.portable import pack_arrays, unpack_arrays

_LOW_HZ, _HIGH_HZ, _TAPS = 50, 250, 129
# In samples. A peak is the largest within _APART on either side.
_APART, _LONGEST_GAP = 100, 2**16 - 1
_PEAKS_ASKED, _PLACES_TRIED = 400, 12
# A match shares this part of the peaks asked about, but never fewer than 10; 60 always suffice.
_FEWEST_SHARED, _SHARE, _PLENTY = 10, 0.6, 60


def peak_times(samples: np.ndarray, rate: float) -> np.ndarray:
    """About ten a second, in samples at 2 kHz."""
    slow = resample(samples - samples.mean(), rate, RATE)
    if len(slow) <= _TAPS + 2 * _APART:
        return np.empty(0, int)
    size = np.abs(np.convolve(slow, _band_pass(), "valid"))
    tops = np.flatnonzero((size[1:-1] > size[:-2]) & (size[1:-1] >= size[2:])) + 1
    tops = tops[(tops >= _APART) & (tops < len(size) - _APART)]
    around = sliding_window_view(size, 2 * _APART + 1)[tops - _APART]
    return tops[size[tops] >= around.max(axis=1)]


def pack_fingerprints(recordings: Iterable[np.ndarray]) -> bytes:
    """Of recordings at 2 kHz, end to end and without their names."""
    gaps = [np.diff(peak_times(each, RATE), prepend=-_LONGEST_GAP) for each in recordings]
    return pack_arrays({"gaps": np.concatenate(gaps).clip(max=_LONGEST_GAP).astype(np.uint16)})


class Fingerprints:
    def __init__(self, content: bytes) -> None:
        self.times = np.cumsum(unpack_arrays(content)["gaps"], dtype=np.int64)
        keys = _keys(self.times, 0, 0)
        self._order = np.argsort(keys, kind="stable")
        self._keys = keys[self._order]

    def holds(self, samples: np.ndarray, rate: float) -> bool:
        """Whether this is a stored recording, or a piece of one that lasts 2 s or more."""
        asked = peak_times(samples, rate)[:_PEAKS_ASKED]
        if len(asked) < _FEWEST_SHARED:
            return False
        # Each two successive gaps propose where in the stored recordings this one would start.
        keys = np.concatenate([_keys(asked, *slack) for slack in product((-1, 0, 1), repeat=2)])
        firsts, lasts = (np.searchsorted(self._keys, keys, side) for side in ("left", "right"))
        counts = lasts - firsts
        found = np.arange(counts.sum()) + np.repeat(lasts - np.cumsum(counts), counts)
        starts = self.times[self._order[found]] - np.tile(asked[:-2], 9).repeat(counts)
        places, votes = np.unique(starts, return_counts=True)
        needed = np.clip(_SHARE * len(asked), _FEWEST_SHARED, _PLENTY)
        likeliest = places[np.argsort(-votes, kind="stable")[:_PLACES_TRIED]]
        return any(self._shared(asked + place) >= needed for place in likeliest)

    def _shared(self, times: np.ndarray) -> int:
        after = np.searchsorted(self.times, times - 1).clip(max=len(self.times) - 1)
        return int((np.abs(self.times[after] - times) <= 1).sum())


def _keys(times: np.ndarray, first_slack: int, second_slack: int) -> np.ndarray:
    gaps = np.diff(times)
    return (gaps[:-1] + first_slack) * (_LONGEST_GAP + 2) + gaps[1:] + second_slack


@cache
def _band_pass() -> np.ndarray:
    time = (np.arange(_TAPS) - _TAPS // 2) / RATE
    high, low = (hertz * np.sinc(2 * hertz * time) for hertz in (_HIGH_HZ, _LOW_HZ))
    return ((high - low) * np.hanning(_TAPS)).astype(np.float32)
