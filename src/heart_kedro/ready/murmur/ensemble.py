"""Running the murmur networks over a recording, a few seconds at a time."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from heart_kedro.ready.murmur import heads
from heart_kedro.ready.murmur.bands import network_input
from heart_kedro.runtime.portable import sigmoid, softmax

WINDOW_FRAMES = 224
_WINDOWS_AT_ONCE = 32

# From inputs shaped (windows, frames, channels) to logits shaped (windows, frames, outputs).
Network = Callable[[np.ndarray], np.ndarray]


class Logits(NamedTuple):
    """``answers`` are the whole recording's, and ``frames`` each frame's; see ``heads``."""

    answers: np.ndarray
    frames: np.ndarray


def run_networks(power: np.ndarray, networks: Sequence[Network]) -> Logits:
    """Average the networks' answers in each window, and pool the windows."""
    index, windows = window_index(len(power)), []
    frames = np.empty((len(power), heads.OUTPUTS), np.float32)
    for first in range(0, len(index), _WINDOWS_AT_ONCE):
        group = index[first : first + _WINDOWS_AT_ONCE]
        inputs = network_input(power[group])
        outputs = np.stack([network(inputs) for network in networks])
        attention = softmax(outputs[..., heads.ATTENTION])[..., None, :]
        answers = (attention @ outputs[..., : heads.ANSWERS])[..., 0, :]
        answers[..., : heads.MURMUR] = outputs[..., : heads.MURMUR].mean(axis=2)
        windows.append(answers.mean(axis=0))
        frames[group] = outputs.mean(axis=0)
    return Logits(pool_windows(np.concatenate(windows)), frames)


def window_index(frames: int) -> np.ndarray:
    """The frames of each window: as few as cover the recording, evenly spread, in whole strides."""
    count = -(-frames // WINDOW_FRAMES)
    strides = min(-(-frames // (count * heads.STRIDE)), frames // heads.STRIDE)
    length = strides * heads.STRIDE
    firsts = np.linspace(0, frames - length, -(-frames // length)).round().astype(int)
    return firsts[:, None] + np.arange(length)


def pool_windows(windows: np.ndarray) -> np.ndarray:
    """One row of answers; each window counts by how surely it holds a heart."""
    weights = sigmoid(windows[:, heads.HEART]) ** 2 + 1e-6
    answers = weights @ windows / weights.sum()
    # A poor stretch tells against the recording's quality, though not against its murmur.
    answers[heads.UNKNOWN] = windows[:, heads.UNKNOWN].mean()
    best = min(-(-len(windows) // 2), 3)
    answers[heads.HEART] = np.sort(windows[:, heads.HEART])[-best:].mean()
    return answers
