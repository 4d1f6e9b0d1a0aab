"""Latifi et al.'s periodogram and the features that they compare it with."""

import warnings

import numpy as np

from heart_kedro.audio.spectra import moving_mean, power_spectrogram
from heart_kedro.features.descriptors import mfcc_statistics
from heart_kedro.parameters import FeatureOptions

_FILTERS = 26
_TINY = 1e-12


def smoothed_welch(samples: np.ndarray, rate: int, parameters: FeatureOptions) -> np.ndarray:
    """Welch's density in dB (Hann frames, half overlapping), averaged over 5 bins."""
    from scipy.signal import welch

    frame = parameters.features.welch_frame
    density = welch(samples, rate, nperseg=min(frame, len(samples)), nfft=frame)[1]
    return moving_mean(10 * np.log10(density + _TINY), 5)


def wavelet_statistics(samples: np.ndarray, _: int, __: FeatureOptions) -> np.ndarray:
    """Log energy, log mean magnitude and entropy at each of six db4 levels and the remainder."""
    import pywt

    with warnings.catch_warnings(action="ignore"):  # Short clips have edge effects at level 6.
        levels = pywt.wavedec(np.array(samples), "db4", level=6)
    rows = [
        (np.log(np.mean(c**2) + _TINY), np.log(np.abs(c).mean() + _TINY), _entropy(c**2))
        for c in levels
    ]
    return np.ravel(rows)


def linear_gabor_bank(samples: np.ndarray, rate: int, _: FeatureOptions) -> np.ndarray:
    """Our reading of MEGFB: 26 evenly spaced Gabor filters."""
    return _gabor_features(samples, rate, linear_edges(rate))


def mel_gabor_bank(samples: np.ndarray, rate: int, _: FeatureOptions) -> np.ndarray:
    """The filters of MEGFB, evenly spaced in mel. It was released as ``memfb``, which it is not."""
    return _gabor_features(samples, rate, mel_edges(rate))


def gabor_bank_and_mfcc(samples: np.ndarray, rate: int, options: FeatureOptions) -> np.ndarray:
    """The paper's MEMFB: MEGFB combined with MFCC."""
    parts = (linear_gabor_bank, mfcc_statistics)
    return np.concatenate([part(samples, rate, options) for part in parts])


def linear_edges(rate: int) -> np.ndarray:
    return np.linspace(0, rate / 2, _FILTERS + 2)


def mel_edges(rate: int) -> np.ndarray:
    return np.geomspace(700, 700 + rate / 2, _FILTERS + 2) - 700


def _gabor_features(samples: np.ndarray, rate: int, edges: np.ndarray) -> np.ndarray:
    """Each Gaussian band's log energy, and the entropy of that energy over time."""
    n_fft = 2 * round(0.064 * rate)
    hertz = np.fft.rfftfreq(n_fft, 1 / rate)[:, None]
    bank = np.exp(-(((hertz - edges[1:-1]) / ((edges[2:] - edges[:-2]) / 4)) ** 2) / 2)
    power = power_spectrogram(samples, n_fft=n_fft, hop=n_fft // 4, bank=bank)
    return np.concatenate([np.log(power.mean(axis=0) + _TINY), _entropy(power)])


def _entropy(energy: np.ndarray) -> np.ndarray:
    shares = energy / (energy.sum(axis=0) + _TINY)
    return -(shares * np.log(shares + _TINY)).sum(axis=0) / np.log(len(energy) + 1)
