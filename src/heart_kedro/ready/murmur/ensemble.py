"""Running the murmur networks over a recording, a few seconds at a time."""

from collections.abc import Callable, Sequence

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from heart_kedro.audio.bands import network_input
from heart_kedro.ready.murmur.output import NetworkOutput, drowned_frames
from heart_kedro.runtime import heads
from heart_kedro.runtime.portable import sigmoid, softmax

_WINDOWS_AT_ONCE = 32
# In frames: from 4 to 8 s of sound, and beats from 176 down to 38 a minute.
_FEWEST_FOR_RHYTHM, _MOST_FOR_RHYTHM, _SHORTEST_BEAT, _LONGEST_BEAT = 200, 400, 17, 80
_S1_TO_S2, _SYSTOLE_DISCOUNT = range(8, 24), 0.2

# From inputs shaped (windows, frames, channels) to logits shaped (windows, frames, outputs).
Network = Callable[[np.ndarray], np.ndarray]


def run_networks(
    power: np.ndarray, networks: Sequence[Network], *, leave_out: bool = True
) -> NetworkOutput:
    """Average the networks' answers in each window, and pool the windows.

    With ``leave_out``, the frames in which the heart is drowned out have no say on the murmur.
    """
    index = window_index(len(power))
    outputs = np.concatenate(
        [
            np.stack([network(inputs) for network in networks])
            for first in range(0, len(index), _WINDOWS_AT_ONCE)
            for inputs in [network_input(power[index[first : first + _WINDOWS_AT_ONCE]])]
        ],
        axis=1,
    )
    frames = np.empty((len(power), outputs.shape[-1]), np.float32)
    frames[index] = outputs.mean(axis=0)
    kept = ~drowned_frames(frames)[index] if leave_out else np.ones(index.shape, bool)
    attention = softmax(outputs[..., heads.ATTENTION] + np.where(kept, 0, -50))[..., None, :]
    answers = (attention.astype(np.float32) @ outputs[..., : heads.ANSWERS])[..., 0, :]
    answers[..., : heads.MURMUR] = outputs[..., : heads.MURMUR].mean(axis=2)
    return NetworkOutput(pool_windows(answers.mean(axis=0), kept.mean(axis=1)), frames)


def regularity(frames: np.ndarray, *, counts_systoles: bool = False) -> float:
    """From 0 to 1: how well the states repeat after one beat, in the seconds most like a heart.

    A fibrillating heart repeats only its systole. With ``counts_systoles`` that counts too, though
    for less. It is NaN for a clip that is too short to tell.
    """
    if len(frames) < _FEWEST_FOR_RHYTHM:
        return np.nan
    length = min(len(frames), _MOST_FOR_RHYTHM)
    first = sliding_window_view(frames[:, heads.HEART], length).sum(axis=1).argmax()
    states = softmax(frames[first : first + length, heads.STATES])
    states -= states.mean(axis=0)
    correlation = np.array(
        [_cosine(states[lag:], states[:-lag]) for lag in range(1, _LONGEST_BEAT)]
    )
    # States that merely change slowly correlate too, but with no dip before the peak.
    rise = correlation - np.minimum.accumulate(correlation)
    of_beats = np.minimum(correlation, rise)[_SHORTEST_BEAT - 1 :].max(initial=0)
    s1, _, s2, _ = states.T
    of_systoles = max(_cosine(s1[:-lag], s2[lag:]) for lag in _S1_TO_S2) - _SYSTOLE_DISCOUNT
    return float(max(of_beats, of_systoles) if counts_systoles else of_beats)


def _cosine(one: np.ndarray, other: np.ndarray) -> float:
    return float(np.vdot(one, other) / np.sqrt(np.vdot(one, one) * np.vdot(other, other) + 1e-9))


def window_index(frames: int) -> np.ndarray:
    """The frames of each window: as few as cover the recording, evenly spread, in whole strides."""
    count = -(-frames // heads.WINDOW_FRAMES)
    strides = min(-(-frames // (count * heads.STRIDE)), frames // heads.STRIDE)
    length = strides * heads.STRIDE
    firsts = np.linspace(0, frames - length, -(-frames // length)).round().astype(int)
    return firsts[:, None] + np.arange(length)


def pool_windows(windows: np.ndarray, kept: np.ndarray | float = 1) -> np.ndarray:
    """One row of answers. A window counts by its ``kept`` share, and how surely it is a heart."""
    weights = sigmoid(windows[:, heads.HEART]) ** 2 * np.float32(kept) + 1e-6
    answers = weights @ windows / weights.sum()
    # A poor stretch tells against the recording's quality, though not against its murmur.
    answers[heads.UNKNOWN] = windows[:, heads.UNKNOWN].mean()
    best = min(-(-len(windows) // 2), 3)
    answers[heads.HEART] = np.sort(windows[:, heads.HEART])[-best:].mean()
    return answers
