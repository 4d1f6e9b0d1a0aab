"""Where a recording is cut into segments."""

from typing import NamedTuple

import numpy as np

from heart_kedro.parameters import AugmentationParameters
from heart_kedro.segmentation._finding import find_cycles
from heart_kedro.segmentation._states import Cycle, Segmentation

FALLBACK = "fallback_window"
# The cut of a whole recording that stands beside its segments, and the balancer that trains on it.
UNCUT = "uncut"
_NO_MARKS = Segmentation.from_intervals(np.empty((0, 3)))


class Span(NamedTuple):
    """Seconds from the start of the recording, and how they were chosen."""

    start: float
    end: float
    cut: str


def slice_span(samples: np.ndarray, rate: int, start: float, end: float) -> np.ndarray:
    return samples[round(start * rate) : round(end * rate)]


def find_spans(
    samples: np.ndarray,
    rate: int,
    options: AugmentationParameters,
    marks: Segmentation | None = None,
) -> list[Span]:
    """Of cleaned sound. A publisher's ``marks`` take the place of the segmenter's."""
    if marks is None:
        marks = find_cycles(samples, rate, options) if options.cut == "cycles" else _NO_MARKS
    return cut_spans(len(samples) / rate, marks, options)


def cut_spans(seconds: float, cycles: Segmentation, options: AugmentationParameters) -> list[Span]:
    if options.cut == "whole":
        return [Span(0, seconds, "whole")]
    if options.cut == "windows":
        return _windows(seconds, options.window_seconds, "window")
    runs = _unbroken_runs(cycles.confident_cycles(options.min_confidence))
    if not runs:
        return _windows(seconds, options.window_seconds, FALLBACK)
    # A clip too short for a full segment still gives its longest run of cycles.
    size = min(options.cycles, max(map(len, runs)))
    return [
        Span(run[first].start, float(run[first + size - 1].end), "cycles")
        for run in runs
        for first in range(0, len(run) - size + 1, size)
    ]


def _unbroken_runs(cycles: list[Cycle]) -> list[list[Cycle]]:
    runs: list[list[Cycle]] = []
    for cycle in cycles:
        if runs and abs(runs[-1][-1].end - cycle.start) < 1e-3:
            runs[-1].append(cycle)
        else:
            runs.append([cycle])
    return runs


def _windows(seconds: float, width: float, cut: str) -> list[Span]:
    count = max(int(seconds / width + 1e-6), 1)
    return [Span(n * width, min((n + 1) * width, seconds), cut) for n in range(count)]
