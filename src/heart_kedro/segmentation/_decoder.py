"""From per-frame state probabilities to intervals that respect state order and durations."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from heart_kedro.audio.bands import FRAME_RATE
from heart_kedro.runtime.portable import sigmoid
from heart_kedro.segmentation._states import DIASTOLE, NONE, S1, S2, SYSTOLE, Segmentation

# In frames. The shortest cycle is 0.24 s and the longest pause 2 s.
_SHORTEST = 3
_LONGEST = np.array([_SHORTEST * 2, 13, 25, 12, 100])
_LENGTHS = np.arange(_LONGEST.max(), 0, -1)
_ALLOWED = np.where((_LENGTHS >= _SHORTEST) & (_LONGEST[:, None] >= _LENGTHS), 0.0, -np.inf)
# Log-probability cost of losing or finding the beat: more than one faint sound can earn.
_GAP_COST = 12.0
_RHYTHM_WEIGHT = 6.0
_SWAPPED = np.array([NONE, S2, DIASTOLE, S1, SYSTOLE])
# Lending each state's twin this share caps what a frame can say about the swap. A whole run of
# beats then decides it, and a few misheard ones cannot break the run.
_LENT = 0.25
# Certainty is higher with the swap left aside, so a lone cycle needs more of it to show a heart.
_CONVINCING = 0.9
# A logistic model of swaps, fitted on CirCor patients that the network had not heard.
_INTERCEPT, _PER_LOG_ODDS, _PER_SYSTOLIC_SHARE = -21.5, 0.43, 41.0

_MOVES = np.full((5, 5), -np.inf)
_MOVES[[S1, SYSTOLE, S2, DIASTOLE], [SYSTOLE, S2, DIASTOLE, S1]] = 0
_MOVES[NONE, :] = _MOVES[:, NONE] = -_GAP_COST
_MOVES[NONE, NONE] = 0


class DecoderRules(NamedTuple):
    """For a decoder in another runtime. ``allowed`` scores each state's lengths, longest first."""

    allowed: np.ndarray = _ALLOWED
    moves: np.ndarray = _MOVES
    rhythm_weight: float = _RHYTHM_WEIGHT
    swapped: np.ndarray = _SWAPPED
    lent: float = _LENT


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
    totals = np.cumsum(np.pad(scores, ((1, _SHORTEST), (0, 0))), axis=0, dtype=float)
    # The best score on entering a state, less that state's running total. Entries before the
    # first frame are free, since a recording begins partway through a state.
    entry, leaving = np.zeros((reach + len(totals), 5)), np.zeros_like(totals)
    # NumPy is quickest on short flat arrays, so each step gathers the legal choices into one.
    starts, lasting, of_each_ending = _legal_choices(durations.T)
    origins, moving, of_each_entry = _legal_choices(_MOVES, from_every_state=True)
    flat_entry, flat_leaving, flat_totals = entry.ravel(), leaving.ravel(), totals.ravel()
    entered, best = flat_entry[5 * reach :], np.maximum.reduceat
    for now in range(5, 5 * frames, 5 * _SHORTEST):
        step = slice(now, now + 5 * _SHORTEST)
        total = flat_totals[step]
        flat_leaving[step] = left = best(flat_entry[now:][starts] + lasting, of_each_ending) + total
        entered[step] = best(left[origins] + moving, of_each_entry) - total

    path = np.empty(frames, dtype=int)
    endings = entry[frames : frames + reach].T + np.maximum.accumulate(durations, axis=1)
    state = int((endings.max(axis=1) + totals[frames]).argmax())
    now, start = frames, frames - _LENGTHS[endings[state].argmax()]
    while start > 0:
        path[start:now] = state
        state, now = int((leaving[start] + _MOVES[:, state]).argmax()), start
        start = now - _LENGTHS[(entry[now : now + reach, state] + durations[state]).argmax()]
    path[:now] = state
    return path


def _legal_choices(scores: np.ndarray, *, from_every_state: bool = False) -> tuple[np.ndarray, ...]:
    """For a step's frames and states in turn: where each choice is read, its score, and the firsts.

    ``scores`` is shaped (choices, states). A choice is an earlier frame of the same state, or with
    ``from_every_state`` another state of the same frame.
    """
    frame, state, choice = np.nonzero(np.tile(np.isfinite(scores.T), (_SHORTEST, 1, 1)))
    places = 5 * frame + (choice if from_every_state else 5 * choice + state)
    return places, scores[choice, state], _run_starts(state)


def decode_weighing_swaps(probabilities: np.ndarray, seconds: float) -> Segmentation:
    """Keeps two doubts apart: whether there are beats, and which sound is S1.

    Each state's certainty leaves the swap aside, which ``swap_probability`` then gives.
    """
    twins = probabilities[:, _SWAPPED]
    path = likeliest_path((1 - _LENT) * probabilities + _LENT * twins)
    frames, beating = np.arange(len(path)), path != NONE
    chosen, swapped = probabilities[frames, path], twins[frames, path] * beating
    found = path_intervals(path, np.minimum(chosen + swapped, 1), seconds)
    if not beating.any():
        return found
    log_odds = np.log((swapped.sum() + 1e-3) / (chosen[beating].sum() + 1e-3))
    logit = _INTERCEPT + _PER_LOG_ODDS * log_odds + _PER_SYSTOLIC_SHARE * _systolic_share(found)
    return replace(found, swap_probability=float(sigmoid(logit)), convincing=_CONVINCING)


def _systolic_share(found: Segmentation) -> float:
    """The share of a cycle from the middle of S1 to that of S2. At a half, timing tells nothing."""
    shares = [
        (cycle.s2 + cycle.diastole - cycle.start - cycle.systole) / 2 / (cycle.end - cycle.start)
        for cycle in found.cycles
    ]
    return float(np.mean(np.clip(shares, 0.35, 0.55))) if shares else 0.45
