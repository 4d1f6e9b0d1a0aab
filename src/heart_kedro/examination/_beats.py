"""The time of each beat, finer than the segmenter's frames."""

from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from heart_kedro.examination._envelopes import ENVELOPE_RATE, ratio_in_db, read_at
from heart_kedro.segmentation import S1, Segmentation

# In milliseconds: the stretch from a sound's mark that is matched, and how far the mark may move.
_MATCHED, _REACH = np.arange(-40, 140), 40
_SURE, _ALIKE = 0.8, 0.5
# In usual intervals, and against the usual S1.
_PAUSE, _QUIET, _LONGEST_PAUSE_SECONDS = 1.75, 0.25, 4.5
_SOUND = np.arange(120) / ENVELOPE_RATE


@dataclass(frozen=True, eq=False)
class Beats:
    """The cycles that the segmenter followed. Each array has a value for each.

    ``s1``, ``s2`` and ``next_s1`` are the seconds at which those sounds start. ``likeness`` is how
    well the less typical of the two S1s correlates with the recording's median S1. ``pauses``
    counts the silences that are long enough to be a dropped beat, which no interval spans.
    """

    s1: np.ndarray
    s2: np.ndarray
    next_s1: np.ndarray
    s2_to_s1_db: np.ndarray
    confidence: np.ndarray
    likeness: np.ndarray
    pauses: int = 0

    def __len__(self) -> int:
        return len(self.s1)

    @property
    def intervals(self) -> np.ndarray:
        return self.next_s1 - self.s1

    @property
    def is_sure(self) -> np.ndarray:
        """Enough for the rhythm and its variability, which one stray mark would upset."""
        return (self.confidence >= _SURE) & (self.likeness >= _ALIKE)

    @property
    def sure_intervals(self) -> np.ndarray:
        """In order, with a NaN wherever a stretch was left out."""
        chosen = self.is_sure
        gaps = np.flatnonzero(self.s1[chosen][1:] != self.next_s1[chosen][:-1]) + 1
        return np.insert(self.intervals[chosen], gaps, np.nan)


def time_beats(envelope: np.ndarray, marks: Segmentation) -> Beats:
    cycles = np.array(marks.followed_cycles).reshape(-1, 6)
    start, _, second, _, end, confidence = cycles.T
    if not len(cycles):
        return Beats(*np.empty((6, 0)))
    # One cycle's end is the next one's start, and must move with it.
    firsts, place = np.unique([start, end], return_inverse=True)
    aligned, likeness = _align(envelope, firsts)
    (s1, next_s1), (s2, _) = aligned[place.reshape(2, -1)], _align(envelope, second)
    s1_peak, s2_peak = (read_at(envelope, each[:, None] + _SOUND).max(axis=1) for each in (s1, s2))
    least_alike = likeness[place.reshape(2, -1)].min(axis=0)
    beats = Beats(s1, s2, next_s1, ratio_in_db(s2_peak / s1_peak), confidence, least_alike)
    return replace(beats, pauses=_count_pauses(envelope / np.median(s1_peak), marks, beats))


def _count_pauses(loudness: np.ndarray, marks: Segmentation, beats: Beats) -> int:
    """A beat that the segmenter only missed can still be heard, and a dropped one cannot."""
    firsts = marks.intervals[marks.intervals[:, 2] == S1, 0]
    shortest, to_s2 = _PAUSE * np.median(beats.intervals), np.median(beats.s2 - beats.s1)
    # Where the device dropped out, the background is gone as well.
    background, count = 0.2 * np.median(loudness), 0
    for start, end in pairwise(firsts):
        silence = read_at(loudness, np.arange(start + to_s2 + 0.2, end - 0.1, 0.005))
        if shortest < end - start < _LONGEST_PAUSE_SECONDS and len(silence):
            count += bool(background < np.median(silence) and silence.max() < _QUIET)
    return count


def _align(envelope: np.ndarray, marks: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Move each mark to where its sound best matches the median one. Also gives the correlation."""
    around = np.arange(_MATCHED[0] - _REACH, _MATCHED[-1] + _REACH + 1) / ENVELOPE_RATE
    sounds = read_at(envelope, marks[:, None] + around)
    shifted = sliding_window_view(sounds / sounds.max(axis=1, keepdims=True), len(_MATCHED), axis=1)
    each, best = np.arange(len(marks)), np.full(len(marks), _REACH)
    for _ in range(2):
        median = np.median(shifted[each, best], axis=0)
        median -= median.mean()
        best = (shifted @ median).argmax(axis=1)
    matched = shifted[each, best]
    likeness = matched @ median / (len(median) * matched.std(axis=1) * median.std() + 1e-12)
    # Only the marks know where a sound starts, so on average they stay in place.
    return np.maximum(marks + (best - np.median(best)) / ENVELOPE_RATE, 0), likeness
