"""The segmenters of bundle formats 1 and 2, whose 16 bands no change of weights can replace."""

import numpy as np

from heart_kedro.audio.bands import FRAME_RATE
from heart_kedro.audio.spectra import moving_mean
from heart_kedro.segmentation import _sixteen_bands
from heart_kedro.segmentation._network import Segmenter

# The network halves the frame rate four times.
STRIDE = 16
_CONTEXT_FRAMES = 3 * FRAME_RATE


class SixteenBandSegmenter(Segmenter):
    """It hears a recording whole, hum and all, and gives the five probabilities itself."""

    layout, stride, context_frames = _sixteen_bands.LAYOUT, STRIDE, _CONTEXT_FRAMES

    @staticmethod
    def band_power(samples: np.ndarray, rate: int, *, is_hum_free: bool = False) -> np.ndarray:
        return _sixteen_bands.band_power(samples, rate)

    @staticmethod
    def network_input(power: np.ndarray) -> np.ndarray:
        """Each band against its own surroundings, so that gain and device drop out."""
        loudness = np.sqrt(power.mean(axis=1, keepdims=True)) + 1e-4
        usual = moving_mean(loudness, _CONTEXT_FRAMES)
        level = np.log(power / usual**2 + 1e-5)
        background = moving_mean(level, _CONTEXT_FRAMES)
        coarse_spectrum = background.reshape(len(power), -1, 4).mean(axis=2)
        return np.hstack(
            [(level - background) / 2, coarse_spectrum / 4 + 1, np.sqrt(loudness / usual)]
        )

    def state_probabilities(self, power: np.ndarray) -> np.ndarray:
        padded = np.pad(self.network_input(power), ((0, -len(power) % STRIDE), (0, 0)))
        return self.network(padded)[: len(power)]
