"""From per-frame state probabilities to intervals that respect state order and durations."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from heart_kedro.audio.segmentation.states import DIASTOLE, NONE, S1, S2, SYSTOLE, Segmentation

FRAME_RATE = 50
# In frames. The shortest cycle is 0.24 s and the longest pause 2 s.
_SHORTEST = 3
_LONGEST = np.array([_SHORTEST * 2, 13, 25, 12, 100])
_LENGTHS = np.arange(_LONGEST.max(), 0, -1)
_ALLOWED = np.where((_LENGTHS >= _SHORTEST) & (_LONGEST[:, None] >= _LENGTHS), 0.0, -np.inf)
# Log-probability cost of losing or finding the beat: more than one faint sound can earn.
_GAP_COST = 12.0
_RHYTHM_WEIGHT = 6.0

_MOVES = np.full((5, 5), -np.inf)
_MOVES[[S1, SYSTOLE, S2, DIASTOLE], [SYSTOLE, S2, DIASTOLE, S1]] = 0
_MOVES[NONE, :] = _MOVES[:, NONE] = -_GAP_COST
_MOVES[NONE, NONE] = 0


def decode_states(probabilities: np.ndarray, seconds: float) -> Segmentation:
    """The most probable legal path through probabilities shaped (frames, 5).

    Durations like those of the recording's plainest cycles are preferred, which carries the
    rhythm through noisy beats.
    """
    path = likeliest_path(probabilities)
    return path_intervals(path, probabilities[np.arange(len(path)), path], seconds)


def likeliest_path(probabilities: np.ndarray) -> np.ndarray:
    durations = _rhythm(probabilities.argmax(axis=1))
    return _best_path(np.log(np.maximum(probabilities, 1e-4)), durations)


def path_intervals(path: np.ndarray, along_path: np.ndarray, seconds: float) -> Segmentation:
    """Intervals from each frame's state, and how probable that state is there."""
    firsts = _run_starts(path)
    # Which frame an edge falls in is always in doubt, so a state is as sure as its surest frame.
    certainty = np.maximum.reduceat(along_path, firsts).astype(float)
    edges = np.append(np.clip((firsts - 0.5) / FRAME_RATE, 0, seconds), seconds)
    return Segmentation(np.column_stack([edges[:-1], edges[1:], path[firsts]]), certainty)


def _run_starts(path: np.ndarray) -> np.ndarray:
    return np.concatenate([[0], np.flatnonzero(np.diff(path)) + 1])


def _rhythm(likeliest: np.ndarray) -> np.ndarray:
    """Scores for each state and duration, with tails heavy enough for ectopic beats."""
    firsts = _run_starts(likeliest)
    if len(firsts) < 5:
        return _ALLOWED
    in_order = sliding_window_view(likeliest[firsts], 5) == [S1, SYSTOLE, S2, DIASTOLE, S1]
    frames = np.diff(sliding_window_view(firsts, 5)[in_order.all(axis=1)])
    if len(frames) < 3:
        return _ALLOWED
    usual = np.median(frames, axis=0)[:, None]
    spread = np.maximum(1.5 * np.median(np.abs(frames - usual.T), axis=0)[:, None], 1 + 0.1 * usual)
    scores = _ALLOWED.copy()
    scores[1:] -= _RHYTHM_WEIGHT * np.log1p(((_LENGTHS - usual) / spread) ** 2 / 2)
    return scores


def _best_path(scores: np.ndarray, durations: np.ndarray) -> np.ndarray:
    """Semi-Markov Viterbi. No state is shorter than three frames, so three are settled a step."""
    frames, reach = len(scores), len(_LENGTHS)
    totals = np.cumsum(np.pad(scores.T, ((0, 0), (1, _SHORTEST))), axis=1, dtype=float)
    # The best score on entering a state, less that state's running total. Entries before the
    # first frame are free, since a recording begins partway through a state.
    entry = np.zeros((5, reach + totals.shape[1]))
    leaving = np.zeros_like(totals)
    before = sliding_window_view(entry, reach, axis=1)
    for now in range(1, frames, _SHORTEST):
        step = slice(now, now + _SHORTEST)
        leaving[:, step] = (before[:, step] + durations[:, None]).max(axis=2) + totals[:, step]
        entering = (leaving[:, None, step] + _MOVES[:, :, None]).max(axis=0)
        entry[:, reach + now : reach + now + _SHORTEST] = entering - totals[:, step]

    path = np.empty(frames, dtype=int)
    endings = before[:, frames] + np.maximum.accumulate(durations, axis=1)
    state = int((endings.max(axis=1) + totals[:, frames]).argmax())
    now, start = frames, frames - _LENGTHS[endings[state].argmax()]
    while start > 0:
        path[start:now] = state
        state, now = int((leaving[:, start] + _MOVES[:, state]).argmax()), start
        start = now - _LENGTHS[(before[state, now] + durations[state]).argmax()]
    path[:now] = state
    return path
