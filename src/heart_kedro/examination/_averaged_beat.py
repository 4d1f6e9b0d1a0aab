"""The averaged beat: a recording's typical loudness from one S1 to the next."""

from dataclasses import dataclass, field

import numpy as np

from heart_kedro.audio.bands import RATE
from heart_kedro.audio.decoding import resample
from heart_kedro.examination._beats import Beats, time_beats
from heart_kedro.examination._envelopes import HIGH_HZ, Envelopes, band_envelopes, read_at
from heart_kedro.segmentation import Segmentation

FEWEST_BEATS = 3
BAND_HZ = HIGH_HZ
_POINTS = 200
# An S3 keeps its distance from S2, and an S4 from S1, so only the middle of diastole is stretched.
_HELD_AFTER_S2, _HELD_BEFORE_S1 = 0.55, 0.35


@dataclass(frozen=True)
class Beat:
    """``edges`` are the seconds at which S1, systole, S2 and diastole start, and the beat ends.

    At each of ``seconds``, ``level`` is the median amplitude of ``count`` beats, with a peak of 1,
    and ``upper`` is their upper quartile. Both are of 70 to 600 Hz. ``low`` is the median at 25 to
    90 Hz, on the same scale. ``moments`` has, for each beat, the recording's time at each point.
    """

    seconds: np.ndarray
    level: np.ndarray
    upper: np.ndarray
    edges: np.ndarray
    count: int
    low: np.ndarray = field(default_factory=lambda: np.empty(0))
    moments: np.ndarray = field(default_factory=lambda: np.empty((0, 0)), repr=False)

    def peak(self, curve: np.ndarray, start: float, end: float) -> int:
        """The point between two times at which ``curve`` is highest. The beat repeats."""
        is_inside = (self.seconds - start) % self.edges[-1] <= end - start
        return int(np.where(is_inside, curve, -np.inf).argmax())


def average_beat(samples: np.ndarray, rate: int, cycles: Segmentation) -> Beat | None:
    """None with fewer than ``FEWEST_BEATS`` confident cycles."""
    envelopes = band_envelopes(resample(samples, rate, RATE))
    return average_envelopes(envelopes, cycles, time_beats(envelopes.whole, cycles))


def average_envelopes(envelopes: Envelopes, marks: Segmentation, beats: Beats) -> Beat | None:
    """A murmur is noise and would cancel in a mean of waveforms, so envelopes are averaged.

    Each beat is stretched to the median one, which keeps S2 sharp in an uneven rhythm.
    """
    if len(beats) < FEWEST_BEATS:
        return None
    s1_length, _, s2_length, _ = np.median(np.diff(np.array(marks.followed_cycles)[:, :5]), axis=0)
    to_s2, from_s2 = np.median(beats.s2 - beats.s1), np.median(beats.next_s1 - beats.s2)
    end = to_s2 + from_s2
    edges = np.array([0, min(s1_length, to_s2), to_s2, min(to_s2 + s2_length, end), end])
    seconds = np.linspace(0, end, _POINTS)

    def times_in(s1: float, s2: float, next_s1: float) -> np.ndarray:
        held = max(min(next_s1 - s2, from_s2), 0)
        after, before = _HELD_AFTER_S2 * held, _HELD_BEFORE_S1 * held
        return np.interp(
            seconds,
            [0, to_s2, to_s2 + after, end - before, end],
            [s1, s2, s2 + after, next_s1 - before, next_s1],
        )

    moments = np.stack([*map(times_in, beats.s1, beats.s2, beats.next_s1)])
    level, upper = np.percentile(read_at(envelopes.high, moments), [50, 75], axis=0)
    low, peak = np.median(read_at(envelopes.low, moments), axis=0), level.max()
    return Beat(seconds, level / peak, upper / peak, edges, len(beats), low / peak, moments)
