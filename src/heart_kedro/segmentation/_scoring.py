"""F1 of S1 and S2 detection against a publisher's marks."""

import numpy as np

from heart_kedro.segmentation._states import NONE, S1, S2, Segmentation


def count_hits(found: Segmentation, marks: Segmentation, *, tolerance_s: float) -> np.ndarray:
    """(hits, detections, marked sounds). Detections outside annotated spans are ignored."""
    counts = np.zeros(3, dtype=int)
    for sound in (S1, S2):
        detected, marked = found.centres(sound), marks.centres(sound)
        detected = detected[marks.states_at(detected) != NONE]
        counts += (match_times(detected, marked, tolerance_s), len(detected), len(marked))
    return counts


def match_times(detected: np.ndarray, marked: np.ndarray, tolerance_s: float) -> int:
    """Size of the largest one-to-one matching of two sorted lists of times."""
    hits = position = 0
    for time in detected:
        while position < len(marked) and marked[position] < time - tolerance_s:
            position += 1
        if position < len(marked) and marked[position] <= time + tolerance_s:
            hits, position = hits + 1, position + 1
    return hits


def f1_score(counts: np.ndarray) -> np.ndarray:
    """F1 from ``count_hits`` totals on the last axis."""
    return 2 * counts[..., 0] / np.maximum(counts[..., 1] + counts[..., 2], 1)
