"""What every segmenter returns."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

NONE, S1, SYSTOLE, S2, DIASTOLE = range(5)
STATE_NAMES = ("none", "S1", "systole", "S2", "diastole")
CONFIDENT = 0.7
# With no convincing cycle, there is still a heartbeat if the states are this sure on average.
_AUDIBLE = 0.5
# For a heart rate, confident cycles must fill this share of a recording, or this many seconds.
_FOLLOWED_SHARE, _FOLLOWED_SECONDS = 0.25, 5
_TOO_LONG = 1.72


class Cycle(NamedTuple):
    """One heartbeat, from S1 to the next S1. Times are in seconds."""

    start: float
    systole: float
    s2: float
    diastole: float
    end: float
    confidence: float


@dataclass(frozen=True)
class Segmentation:
    """Rows of (start, end, state) in seconds, with CirCor's state numbers, and their confidence.

    ``swap_probability`` is the chance that S1 and S2 are the wrong way round. It is 0 from a
    segmenter that does not estimate it. One cycle as confident as ``convincing`` shows a heartbeat.
    ``silent_seconds`` lie before and after the sound, and were not searched.
    """

    intervals: np.ndarray
    certainty: np.ndarray
    swap_probability: float = 0.0
    convincing: float = CONFIDENT
    silent_seconds: float = 0

    @classmethod
    def from_intervals(cls, intervals: np.ndarray) -> "Segmentation":
        return cls(np.asarray(intervals, float).reshape(-1, 3), np.ones(len(intervals)))

    @cached_property
    def cycles(self) -> list[Cycle]:
        """The complete cycles; one that is cut off by an end of the recording is left out."""
        starts, ends, states = self.intervals.T
        return [
            Cycle._make([*starts[i : i + 4], ends[i + 3], self.certainty[i : i + 4].mean()])
            for i in np.flatnonzero(states == S1)
            if states[i : i + 4].tolist() == [S1, SYSTOLE, S2, DIASTOLE]
            and starts[i] > 0
            and i + 4 < len(states)
        ]

    def confident_cycles(self, minimum: float = CONFIDENT) -> list[Cycle]:
        return [cycle for cycle in self.cycles if cycle.confidence >= minimum]

    @cached_property
    def followed_cycles(self) -> list[Cycle]:
        """The confident cycles that border on no gap, and are not so long as to hide a beat."""
        gaps = set(self.intervals[self.intervals[:, 2] == NONE, :2].ravel())
        cycles = [each for each in self.confident_cycles() if not {each.start, each.end} & gaps]
        lengths = np.array([cycle.end - cycle.start for cycle in cycles])
        if len(cycles) < 3:
            return cycles
        # Taken in pairs, a premature beat and its pause are as long as two usual beats.
        longest = _TOO_LONG * np.median(lengths[1:] + lengths[:-1]) / 2
        return [cycle for cycle, length in zip(cycles, lengths, strict=True) if length < longest]

    @property
    def heart_rate(self) -> float:
        """Beats a minute, from the mean followed cycle. NaN if those are too few to trust.

        Where the segmenter seldom finds the beat, it often skips one and gives half the rate.
        """
        lengths = [cycle.end - cycle.start for cycle in self.followed_cycles]
        is_annotation = (self.certainty == 1).all()
        if not lengths or not (is_annotation or sum(lengths) >= self._seconds_needed):
            return float("nan")
        return 60 / float(np.mean(lengths))

    @property
    def _seconds_needed(self) -> float:
        sounding = self.intervals[-1, 1] - self.silent_seconds
        return float(min(_FOLLOWED_SHARE * sounding, _FOLLOWED_SECONDS))

    def within(self, start: float, seconds: float) -> "Segmentation":
        """The same marks in a longer recording of ``seconds``, in which they begin at ``start``."""
        start = np.floor(100 * start) / 100  # Marks keep to steps of 10 ms.
        marked = self.intervals + np.array([start, start, 0])
        marked[-1, 1] = end = seconds if seconds - marked[-1, 1] < 0.02 else marked[-1, 1].round(2)
        intervals = np.vstack([[0, start, NONE], marked, [end, seconds, NONE]])
        lasts = intervals[:, 1] - intervals[:, 0] > 1e-6
        certainty = np.pad(self.certainty, 1, constant_values=1)
        return replace(
            self,
            intervals=intervals[lasts],
            certainty=certainty[lasts],
            silent_seconds=seconds - self.intervals[-1, 1],
        )

    @property
    def confidence(self) -> float:
        """How sure it is both that these are beats, and which sound is S1."""
        return self.audibility * (1 - self.swap_probability)

    @property
    def holds_heartbeat(self) -> bool:
        return bool(self.confident_cycles(self.convincing)) or self.audibility >= _AUDIBLE

    @property
    def audibility(self) -> float:
        """Mean certainty over the recording, counting state 0 as none."""
        starts, ends, states = self.intervals.T
        seconds = ends - starts
        return float((self.certainty * seconds)[states != NONE].sum() / max(seconds.sum(), 1e-9))

    def usual_state_seconds(self) -> np.ndarray:
        """How long S1, systole, S2 and diastole last in the median cycle, or in a typical heart."""
        if not self.cycles:
            return np.array([0.1, 0.2, 0.1, 0.4])
        return np.median(np.diff(np.array(self.cycles)[:, :5]), axis=0)

    def centres(self, state: int) -> np.ndarray:
        return self.intervals[self.intervals[:, 2] == state, :2].mean(axis=1)

    def states_at(self, seconds: np.ndarray, *, outside: int = NONE) -> np.ndarray:
        if len(self.intervals) == 0:
            return np.full(np.shape(seconds), outside)
        starts, ends, states = self.intervals.T
        row = np.searchsorted(starts, seconds, side="right") - 1
        return np.where((row >= 0) & (seconds < ends[row]), states[row], outside).astype(int)

    def to_tsv(self, *, names: bool = False) -> str:
        """CirCor's format, or with ``names`` an Audacity label track."""
        return "".join(
            f"{start:.6f}\t{end:.6f}\t{STATE_NAMES[int(state)] if names else int(state)}\n"
            for start, end, state in self.intervals
        )
