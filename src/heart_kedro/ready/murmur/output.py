"""What the murmur networks make of one sound, before any threshold is applied."""

from typing import NamedTuple

import numpy as np

from heart_kedro.audio.spectra import moving_mean
from heart_kedro.runtime import heads
from heart_kedro.runtime.portable import sigmoid

# About three beats: fewer cannot tell a murmur from a scrape.
PART_FRAMES = 110
CLEAR_ENOUGH = 0.7
SHORTEST_LEFT_OUT, DROWNED_ABOVE = 15, 0.6


class Parts(NamedTuple):
    """A row of ``answers`` for the seconds around each of ``frames``, where the heart is clear."""

    frames: np.ndarray
    answers: np.ndarray


class NetworkOutput(NamedTuple):
    """``answers`` are the whole recording's, and ``frames`` each frame's; see ``heads``."""

    answers: np.ndarray
    frames: np.ndarray

    def has_voice(self, in_a_frame: float, share: float) -> bool:
        """Whether a voice is likelier than ``in_a_frame`` in over this ``share`` of the frames.

        Those in which the heart is drowned out count only where next to no other is left.
        """
        voiced = sigmoid(self.frames[:, heads.VOICE]) > in_a_frame
        kept = ~drowned_frames(self.frames)
        return bool((voiced[kept] if kept.mean() > 0.25 else voiced).mean() > share)

    def parts(self) -> Parts:
        """The answers for each few seconds. A recording too short for two parts has none."""
        frames = self.frames
        if len(frames) < 2 * PART_FRAMES:
            return Parts(np.empty(0, int), np.empty((0, heads.ANSWERS)))
        clear = ~drowned_frames(frames)
        attention = np.exp(np.clip(frames[:, [heads.ATTENTION]], -10, 10)) * clear[:, None] + 1e-9
        answers = moving_mean(attention * frames[:, : heads.ANSWERS], PART_FRAMES)
        answers /= moving_mean(attention, PART_FRAMES)
        heard = moving_mean(clear * sigmoid(frames[:, heads.HEART]), PART_FRAMES) > CLEAR_ENOUGH
        heard[: PART_FRAMES // 2] = heard[-PART_FRAMES // 2 :] = False
        return Parts(np.flatnonzero(heard), answers[heard])


def drowned_frames(frames: np.ndarray) -> np.ndarray:
    """Whether the heart is absent or drowned out in each frame."""
    return moving_mean(sigmoid(frames[:, heads.DROWNED]), SHORTEST_LEFT_OUT) > DROWNED_ABOVE


def part_extremes(murmur: np.ndarray) -> tuple[float, float]:
    """The highest of the parts' murmur logits, and their lower quartile. NaN with no part."""
    if not len(murmur):
        return np.nan, np.nan
    return float(murmur.max()), float(np.sort(murmur)[len(murmur) // 4])
