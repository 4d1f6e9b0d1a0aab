"""The band power of the envelope segmenter, and of the learned ones in older bundles."""

import numpy as np

from heart_kedro.audio.decoding import resample
from heart_kedro.audio.segmentation.decoder import FRAME_RATE
from heart_kedro.audio.spectra import heart_bank, power_spectrogram

RATE, BANDS = 2_000, 16


def band_power(samples: np.ndarray, rate: int) -> np.ndarray:
    """Power in 16 bands from 20 to 800 Hz, 50 frames a second, at unit mean."""
    centred = resample(samples - samples.mean(), rate, RATE)
    bank = heart_bank(RATE, 128, BANDS, 20, 800)
    power = power_spectrogram(centred, n_fft=128, hop=RATE // FRAME_RATE, window=112, bank=bank)
    return power / max(float(power.mean()), 1e-30)
