"""Copies of one recording, also when rescaled or re-encoded, found without comparing all pairs."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from itertools import combinations

import numpy as np

from heart_kedro.audio.decoding import resample
from heart_kedro.audio.spectra import moving_mean

RATE = 1_000
_GRID, _PEAKS, _SHARED = 2**14, 8, 5
_LOW_HZ, _HIGH_HZ = 25, 300
_SAME = 0.85
# A key that this many recordings share is mains hum, or a pile of copies; either way, a
# comparison with the first few of them settles it.
_CROWD = 8


def landmarks(samples: np.ndarray, rate: int) -> list[int]:
    """The strongest peaks of the whole recording's spectrum, which ignore gain and delay."""
    slow = resample(samples - samples.mean(), rate, RATE)
    # Summing blocks samples the spectrum on one grid, whatever the recording's length.
    folded = np.pad(slow, (0, -len(slow) % _GRID)).reshape(-1, _GRID).sum(axis=0)
    band = np.abs(np.fft.rfft(folded))[_LOW_HZ * _GRID // RATE : _HIGH_HZ * _GRID // RATE]
    band *= np.sqrt(np.linspace(_LOW_HZ, _HIGH_HZ, len(band)))  # Spreads the peaks upwards.
    peaks = 1 + np.flatnonzero((band[1:-1] > band[:-2]) & (band[1:-1] >= band[2:]))
    return sorted(peaks[np.argsort(band[peaks])[-_PEAKS:]].tolist())


def candidate_pairs(marks: Mapping[str, Sequence[int]]) -> list[tuple[str, str]]:
    """Pairs that share most of their landmarks, found through the triples that they share."""
    holders = defaultdict(list)
    for name, peaks in marks.items():
        for key in combinations(peaks, 3):
            holders[key].append(name)
    pairs = {
        (first, other)
        for names in holders.values()
        for index, first in enumerate(names[:_CROWD])
        for other in names[index + 1 :]
    }
    return sorted(pair for pair in pairs if len({*marks[pair[0]]} & {*marks[pair[1]]}) >= _SHARED)


def similarity(first: np.ndarray, second: np.ndarray) -> float:
    """Peak normalised cross-correlation of two levelled signals at ``RATE``."""
    size = 1 << (len(first) + len(second)).bit_length()
    one, other = (np.fft.rfft(_levelled(each), size) for each in (first, second))
    scale = np.linalg.norm(one) * np.linalg.norm(other) * 2 / size
    # Twice oversampled, since a codec's delay is no whole number of samples.
    return float(2 * np.abs(np.fft.irfft(one * other.conj(), 2 * size)).max() / (scale + 1e-30))


def _levelled(samples: np.ndarray) -> np.ndarray:
    """Lift the quiet stretches: two recordings can share their beats and differ between them."""
    size = 1 << len(samples).bit_length()
    hertz = np.fft.rfftfreq(size, 1 / RATE)
    band = np.sqrt(hertz) * (hertz >= _LOW_HZ) * (hertz <= _HIGH_HZ)
    passed = np.fft.irfft(np.fft.rfft(samples - samples.mean(), size) * band)[: len(samples)]
    power = moving_mean(passed**2, RATE // 20)
    return passed / np.sqrt(power + 0.01 * power.mean() + 1e-30)


def find_duplicates(
    sample_hashes: Mapping[str, str],
    marks: Mapping[str, Sequence[int]],
    compare: Callable[[str, str], float],
) -> Iterator[tuple[str, str, float]]:
    """(first, copy, similarity). Identical samples score exactly 1 and need no ``compare``."""
    firsts: dict[str, str] = {}
    for name, value in sample_hashes.items():
        if firsts.setdefault(value, name) != name:
            yield firsts[value], name, 1.0
    for first, other in candidate_pairs({name: marks[name] for name in firsts.values()}):
        if (score := compare(first, other)) >= _SAME:
            yield first, other, min(score, 0.99999)
