"""The band power of the envelope segmenter, and of the learned ones in older bundles."""

import numpy as np

from heart_kedro.audio.bands import FRAME_RATE
from heart_kedro.audio.decoding import resample
from heart_kedro.audio.spectra import BandLayout

RATE, BANDS = 2_000, 16
LAYOUT = BandLayout(RATE, RATE // FRAME_RATE, 112, BANDS, 20, 800)


def band_power(samples: np.ndarray, rate: int) -> np.ndarray:
    """Power in 16 bands from 20 to 800 Hz, 50 frames a second, at unit mean."""
    power = LAYOUT.power(resample(samples - samples.mean(), rate, RATE))
    return power / max(float(power.mean()), 1e-30)
