"""The input of the segmenters that older bundles hold, which have 16 bands and five outputs."""

from pathlib import Path

import numpy as np

from heart_kedro.audio.segmentation.decoder import FRAME_RATE
from heart_kedro.audio.spectra import moving_mean
from heart_kedro.ready.murmur.bands import CHANNELS
from heart_kedro.runtime.portable import PortableNetwork

# The first murmur bundle holds no segmenter, and takes some heart rates from this one.
WEIGHTS = Path(__file__).with_name("first_segmenter.npz")
# The network halves the frame rate four times.
STRIDE = 16
_CONTEXT_FRAMES = 3 * FRAME_RATE


def is_first_kind(network: PortableNetwork) -> bool:
    return network.layer_weights(1)[0].shape[1] != CHANNELS


def network_input(power: np.ndarray) -> np.ndarray:
    """Each band against its own surroundings, so that gain and device drop out."""
    loudness = np.sqrt(power.mean(axis=1, keepdims=True)) + 1e-4
    usual = moving_mean(loudness, _CONTEXT_FRAMES)
    level = np.log(power / usual**2 + 1e-5)
    background = moving_mean(level, _CONTEXT_FRAMES)
    coarse_spectrum = background.reshape(len(power), -1, 4).mean(axis=2)
    return np.hstack([(level - background) / 2, coarse_spectrum / 4 + 1, np.sqrt(loudness / usual)])


def state_probabilities(power: np.ndarray, network: PortableNetwork) -> np.ndarray:
    padded = np.pad(network_input(power), ((0, -len(power) % STRIDE), (0, 0)))
    return network(padded)[: len(power)]
