"""Running the murmur networks over a recording, a few seconds at a time."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from heart_kedro.models.murmur import heads
from heart_kedro.models.murmur.bands import network_input
from heart_kedro.runtime.portable import PortableNetwork, sigmoid, softmax

_WINDOW_FRAMES = 224
_WINDOWS_AT_ONCE = 32


class Hearing(NamedTuple):
    """``answers`` are the recording's logits, and ``frames`` each frame's; see ``heads``."""

    answers: np.ndarray
    frames: np.ndarray


def listen(power: np.ndarray, networks: Sequence[PortableNetwork]) -> Hearing:
    """Average the networks, and then the windows, each by how surely it holds a heart."""
    count = -(-len(power) // _WINDOW_FRAMES)
    length = min(-(-len(power) // (count * heads.STRIDE)) * heads.STRIDE, len(power))
    index = np.linspace(0, len(power) - length, count).astype(int)[:, None] + np.arange(length)
    parts = [
        _run(network_input(power[index[first : first + _WINDOWS_AT_ONCE]]), networks)
        for first in range(0, count, _WINDOWS_AT_ONCE)
    ]
    windows, outputs = (np.concatenate(each) for each in zip(*parts, strict=True))
    frames = np.empty((len(power), heads.OUTPUTS), np.float32)
    frames[index] = outputs
    weights = sigmoid(windows[:, heads.HEART]) ** 2 + 1e-6
    answers = weights @ windows / weights.sum()
    # A poor stretch tells against the recording's quality, though not against its murmur.
    answers[heads.UNKNOWN] = windows[:, heads.UNKNOWN].mean()
    answers[heads.HEART] = np.sort(windows[:, heads.HEART])[-min(-(-count // 2), 3) :].mean()
    return Hearing(answers, frames)


def _run(inputs: np.ndarray, networks: Sequence[PortableNetwork]) -> tuple[np.ndarray, np.ndarray]:
    length = inputs.shape[1]
    padded = np.pad(inputs, ((0, 0), (0, -length % heads.STRIDE), (0, 0)))
    outputs = np.stack([network(padded)[:, :length] for network in networks])
    attention = softmax(outputs[..., heads.ATTENTION])[..., None, :]
    windows = (attention @ outputs[..., : heads.ANSWERS])[..., 0, :]
    windows[..., : heads.MURMUR] = outputs[..., : heads.MURMUR].mean(axis=2)
    return windows.mean(axis=0), outputs.mean(axis=0)
