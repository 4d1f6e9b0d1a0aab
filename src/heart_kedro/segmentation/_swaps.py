"""Decoding that keeps two doubts apart: whether there are beats, and which sound is S1."""

from dataclasses import replace

import numpy as np

from heart_kedro.runtime.portable import sigmoid
from heart_kedro.segmentation._decoder import LENT, SWAPPED, likeliest_path, path_intervals
from heart_kedro.segmentation._states import NONE, Segmentation

# Certainty is higher with the swap left aside, so a lone cycle needs more of it to show a heart.
_CONVINCING = 0.9
# A logistic model of swaps, fitted on CirCor patients that the network had not heard.
_INTERCEPT, _PER_LOG_ODDS, _PER_SYSTOLIC_SHARE = -21.5, 0.43, 41.0


def decode_weighing_swaps(probabilities: np.ndarray, seconds: float) -> Segmentation:
    """Each state's certainty leaves the swap aside, which ``swap_probability`` then gives."""
    twins = probabilities[:, SWAPPED]
    path = likeliest_path((1 - LENT) * probabilities + LENT * twins)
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
