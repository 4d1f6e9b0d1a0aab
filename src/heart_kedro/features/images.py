"""Spectrograms as square images, with the lowest frequency in the bottom row."""

from typing import Literal

import numpy as np

from heart_kedro.audio.spectra import decibels, mel_bank, power_spectrogram
from heart_kedro.parameters import FeatureOptions, FeatureParameters


def mel_power(samples: np.ndarray, rate: int, options: FeatureParameters) -> np.ndarray:
    """Shaped (bands, frames), as librosa's ``melspectrogram``."""
    high = min(options.mel_high_hz or rate, rate / 2)
    n_fft, window = options.frame(rate)
    bank = mel_bank(rate, n_fft, options.mel_bands, 0, high)
    return power_spectrogram(samples, n_fft=n_fft, hop=options.hop, window=window, bank=bank).T


def mel_image(samples: np.ndarray, rate: int, parameters: FeatureOptions) -> np.ndarray:
    level = decibels(mel_power(samples, rate, parameters.features))
    return to_image(resize(level, parameters.features.image_size, "bilinear"))


def clipped_mel(samples: np.ndarray, rate: int) -> np.ndarray:
    """Sarker's mel feature: 60 bands from 20 to 1500 Hz, clipped at percentiles 1 and 99."""
    bank = mel_bank(rate, 512, 60, 20, min(1_500, rate / 2))
    level = decibels(power_spectrogram(samples, n_fft=512, hop=48, window=192, bank=bank).T)
    return np.clip(level, *np.percentile(level, [1, 99]))


def clipped_mel_image(samples: np.ndarray, rate: int, parameters: FeatureOptions) -> np.ndarray:
    return to_image(resize(clipped_mel(samples, rate), parameters.features.image_size))


def stft_image(samples: np.ndarray, _: int, parameters: FeatureOptions) -> np.ndarray:
    level = decibels(power_spectrogram(samples, n_fft=512, hop=16, window=128).T)
    return to_image(resize(level, parameters.features.image_size))


def resize(
    matrix: np.ndarray, size: int, method: Literal["bilinear", "bicubic"] = "bicubic"
) -> np.ndarray:
    from PIL import Image

    picture = Image.fromarray(np.ascontiguousarray(matrix, dtype=np.float32))
    return np.asarray(picture.resize((size, size), Image.Resampling[method.upper()]))


def to_image(matrix: np.ndarray) -> np.ndarray:
    low, high = matrix.min(), matrix.max()
    return ((matrix[::-1] - low) * (255 / (high - low + 1e-9)) + 0.5).astype(np.uint8)
