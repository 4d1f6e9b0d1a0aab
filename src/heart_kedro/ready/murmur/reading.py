"""All that the murmur networks make of one sound, before any threshold is applied."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from heart_kedro.audio.decoding import Sound
from heart_kedro.audio.hum import find_hum, subtract_hum
from heart_kedro.audio.quality import listenable
from heart_kedro.audio.spectra import moving_mean
from heart_kedro.ready.murmur import heads
from heart_kedro.ready.murmur.bands import RATE, band_power
from heart_kedro.ready.murmur.ensemble import Network, drowned_frames, run_networks
from heart_kedro.runtime.portable import sigmoid

# About three beats: fewer cannot tell a murmur from a scrape.
PART_FRAMES = 110
_CLEAR_ENOUGH = 0.7
# A voice is in the recording when it is this likely in this share of the frames that count.
_VOICE_IN_A_FRAME, _VOICED_SHARE = 0.2, 0.25


class Parts(NamedTuple):
    """A row of ``answers`` for the seconds around each of ``frames``, where the heart is clear."""

    frames: np.ndarray
    answers: np.ndarray


class Reading(NamedTuple):
    """``samples`` are at 2 kHz and free of hum. ``answers`` and ``frames`` follow ``heads``."""

    samples: np.ndarray
    answers: np.ndarray
    frames: np.ndarray
    hum_hz: float | None
    too_quiet: bool

    @property
    def has_voice(self) -> bool:
        """Among the frames that count, or among all where next to none does."""
        voiced = sigmoid(self.frames[:, heads.VOICE]) > _VOICE_IN_A_FRAME
        kept = ~drowned_frames(self.frames)
        return bool((voiced[kept] if kept.mean() > 0.25 else voiced).mean() > _VOICED_SHARE)

    def parts(self) -> Parts:
        """The answers for each few seconds. A recording too short for two parts has none."""
        frames = self.frames
        if len(frames) < 2 * PART_FRAMES:
            return Parts(np.empty(0, int), np.empty((0, heads.ANSWERS)))
        clear = ~drowned_frames(frames)
        attention = np.exp(np.clip(frames[:, [heads.ATTENTION]], -10, 10)) * clear[:, None] + 1e-9
        answers = moving_mean(attention * frames[:, : heads.ANSWERS], PART_FRAMES)
        answers /= moving_mean(attention, PART_FRAMES)
        heard = moving_mean(clear * sigmoid(frames[:, heads.HEART]), PART_FRAMES) > _CLEAR_ENOUGH
        heard[: PART_FRAMES // 2] = heard[-PART_FRAMES // 2 :] = False
        return Parts(np.flatnonzero(heard), answers[heard])


def read_sound(sound: Sound, networks: Sequence[Network]) -> Reading:
    """Take out of one channel at 2 kHz what can be taken out, and run the networks on the rest."""
    samples, too_quiet = listenable(sound)
    if hum_hz := find_hum(samples, RATE):
        samples = subtract_hum(samples, RATE, hum_hz)
    return Reading(samples, *run_networks(band_power(samples, RATE), networks), hum_hz, too_quiet)


def part_extremes(murmur: np.ndarray) -> tuple[float, float]:
    """The highest of the parts' murmur logits, and their lower quartile. NaN with no part."""
    if not len(murmur):
        return np.nan, np.nan
    return float(murmur.max()), float(np.sort(murmur)[len(murmur) // 4])
