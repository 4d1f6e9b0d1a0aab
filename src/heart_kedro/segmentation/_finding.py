"""Finding the heart in a sound: its channel, and its cycles."""

from functools import lru_cache

import numpy as np

from heart_kedro.audio.channels import SECONDS_TO_CHOOSE, pick_channel
from heart_kedro.audio.decoding import Sound
from heart_kedro.parameters import AugmentationParameters
from heart_kedro.segmentation._envelope import segment_envelope
from heart_kedro.segmentation._network import Segmenter
from heart_kedro.segmentation._states import S1, Segmentation
from heart_kedro.segmentation._weights import load_segmenter


def heart_channel(sound: Sound, channel: int | None) -> Sound:
    """The ``channel`` asked for, or the one in which the shipped segmenter follows a heart best."""
    return pick_channel(sound, channel, _clarity)


def find_cycles(
    samples: np.ndarray, rate: int, options: AugmentationParameters, *, is_hum_free: bool = False
) -> Segmentation:
    """By the configured method. A new recording has no annotation, so there it is the learned."""
    segmenter = (
        None if options.segmenter == "envelope" else load_segmenter(options.segmenter_weights)
    )
    return _segment(samples.astype(np.float32, copy=False).tobytes(), rate, segmenter, is_hum_free)


def _clarity(sound: Sound) -> float:
    """From 0 to 1: how surely each frame holds a heart, and a known state of its cycle."""
    segmenter = load_segmenter()
    power = segmenter.band_power(sound.samples[: SECONDS_TO_CHOOSE * sound.rate], sound.rate)
    return float(segmenter.state_probabilities(power)[:, S1:].max(axis=1).mean())


# Several features ask for the same recording's cycles in turn.
@lru_cache(maxsize=1)
def _segment(
    content: bytes, rate: int, segmenter: Segmenter | None, is_hum_free: bool
) -> Segmentation:
    samples = np.frombuffer(content, np.float32)
    if segmenter is None:
        return segment_envelope(samples, rate)
    power = segmenter.band_power(samples, rate, is_hum_free=is_hum_free)
    return segmenter.segment(power, len(samples) / rate)
