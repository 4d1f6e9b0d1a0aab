"""Small spectrogram features that need no download and no heavy import."""

import numpy as np

from heart_kedro.audio.decoding import resample
from heart_kedro.audio.spectra import BandLayout
from heart_kedro.parameters import FeatureOptions

RATE, BANDS, WINDOW = 2_000, 24, 96
LOW_HZ, HIGH_HZ = 20, 950
MODULATION_EDGES_HZ = (0.5, 2, 4, 8, 16, 32)


def band_levels(
    samples: np.ndarray, rate: int, *, frame_rate: int, window: int = WINDOW, bands: int = BANDS
) -> np.ndarray:
    """Natural log of each band's power, shaped (frames, bands), at any gain the same.

    ``window`` is in samples at 2 kHz.
    """
    layout = BandLayout(RATE, RATE // frame_rate, window, bands, LOW_HZ, HIGH_HZ)
    power = layout.power(resample(samples - samples.mean(), rate, RATE))
    # Against a high quantile rather than the mean, which one knock on the stethoscope can set.
    loud = max(np.quantile(power.mean(axis=1), 0.9), 1e-3 * power.mean(), 1e-30)
    return np.log(power / np.float32(loud) + 1e-7)


def log_mel(samples: np.ndarray, rate: int, _: FeatureOptions) -> np.ndarray:
    """50 frames a second."""
    return band_levels(samples, rate, frame_rate=50)


def band_statistics(samples: np.ndarray, rate: int, _: FeatureOptions) -> np.ndarray:
    """Each band's percentiles and spread, how fast it fluctuates, and how bands move together."""
    level = band_levels(samples, rate, frame_rate=100)
    percentiles = np.percentile(level, [10, 30, 50, 70, 90, 98], axis=0)
    coarse = level.reshape(len(level), -1, 3).mean(axis=2)
    coarse = (coarse - coarse.mean(axis=0)) / (coarse.std(axis=0) + 1e-3)
    size = max(len(coarse), 200)
    modulation = np.abs(np.fft.rfft(coarse, size, axis=0)) ** 2 / (size * len(coarse))
    firsts = np.searchsorted(np.fft.rfftfreq(size, 1 / 100), MODULATION_EDGES_HZ)
    together = (coarse.T @ coarse / len(coarse))[np.triu_indices(coarse.shape[1], 1)]
    parts = (
        percentiles[2],
        np.delete(percentiles, 2, axis=0) - percentiles[2],
        level.std(axis=0),
        np.log(np.add.reduceat(modulation, firsts) + 1e-4),
        together,
    )
    return np.concatenate([part.ravel() for part in parts])
