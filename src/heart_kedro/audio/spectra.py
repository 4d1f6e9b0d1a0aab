"""Spectrograms. Those that prediction needs use NumPy alone, so that it starts quickly."""

from functools import cache
from typing import Literal, NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

# Frames are taken in groups that fit the processor's cache.
_SAMPLES_AT_ONCE = 2**16
# Up to this size a matrix product beats the FFT, and spares importing SciPy.
_SHORT_FFT = 128
Taper = Literal["hann", "hamming"]


class BandLayout(NamedTuple):
    """How sound is cut into frames and ``heart_bank``'s bands. Sizes are in samples."""

    rate: int
    hop: int
    window: int
    bands: int
    low_hz: float
    high_hz: float

    @property
    def n_fft(self) -> int:
        return 1 << (self.window - 1).bit_length()

    @property
    def bank(self) -> np.ndarray:
        return heart_bank(self.rate, self.n_fft, self.bands, self.low_hz, self.high_hz)

    def power(self, samples: np.ndarray) -> np.ndarray:
        """Shaped (frames, bands)."""
        return power_spectrogram(
            samples, n_fft=self.n_fft, hop=self.hop, window=self.window, bank=self.bank
        )


def power_spectrogram(
    samples: np.ndarray,
    *,
    n_fft: int,
    hop: int,
    window: int | None = None,
    bank: np.ndarray | None = None,
    taper: Taper = "hann",
) -> np.ndarray:
    """Windowed power, shaped (frames, bins), centred as librosa centres it.

    With ``bank``, shaped (bins, bands), the bins are summed into bands.
    """
    window = window or n_fft
    lead = n_fft // 2 - (n_fft - window) // 2
    padded = np.pad(samples.astype(np.float32, copy=False), (lead, window))
    frames = sliding_window_view(padded, window)[::hop][: 1 + len(samples) // hop]
    group = max(_SAMPLES_AT_ONCE // n_fft, 1)
    bins = n_fft // 2 + 1 if bank is None else _bins_in_use(bank)
    parts = []
    for first in range(0, len(frames), group):
        power = _power(frames[first : first + group], n_fft, bins, taper)
        parts.append(power if bank is None else power @ bank[:bins])
    return np.concatenate(parts)


@cache
def mel_bank(rate: int, n_fft: int, bands: int, low_hz: float, high_hz: float) -> np.ndarray:
    """librosa's mel filters, shaped (bins, bands)."""
    from librosa.filters import mel

    return mel(sr=rate, n_fft=n_fft, n_mels=bands, fmin=low_hz, fmax=high_hz).T


def heart_band_edges(bands: int, low_hz: float, high_hz: float) -> np.ndarray:
    """A mel-like scale with its knee at 100 Hz; the speech scale is linear where hearts sound."""
    return np.geomspace(low_hz + 100, high_hz + 100, bands + 2) - 100


@cache
def heart_bank(rate: int, n_fft: int, bands: int, low_hz: float, high_hz: float) -> np.ndarray:
    """Triangular filters of unit area on ``heart_band_edges``, shaped (bins, bands)."""
    edges = heart_band_edges(bands, low_hz, high_hz)
    hertz = np.fft.rfftfreq(n_fft, 1 / rate)
    bank = np.stack([np.interp(hertz, edges[i : i + 3], [0, 1, 0]) for i in range(bands)], axis=1)
    return (bank / bank.sum(axis=0)).astype(np.float32)


def decibels(power: np.ndarray, *, span_db: float = 80) -> np.ndarray:
    """Level below the loudest cell, from ``-span_db`` to 0."""
    relative = power / max(float(power.max()), 1e-30)
    return 10 * np.log10(np.maximum(relative, 10 ** (-span_db / 10)))


def moving_mean(values: np.ndarray, width: int) -> np.ndarray:
    """Centred mean along the first axis, over the part of the window that exists."""
    total = np.cumsum(values, axis=0, dtype=np.float64)
    total = np.concatenate([np.zeros_like(total[:1]), total])
    index = np.arange(len(values))
    first, last = np.maximum(index - width // 2, 0), np.minimum(index + width // 2 + 1, len(values))
    counts = (last - first).reshape(-1, *[1] * (values.ndim - 1))
    return ((total[last] - total[first]) / counts).astype(np.float32)


def resize_rows(values: np.ndarray, positions: np.ndarray) -> np.ndarray:
    """Interpolate rows at fractional ``positions``, holding the ends."""
    positions = np.clip(positions, 0, len(values) - 1)
    below = positions.astype(int)
    above = np.minimum(below + 1, len(values) - 1)
    share = (positions - below).astype(np.float32)[..., None]
    return values[below] * (1 - share) + values[above] * share


def _bins_in_use(bank: np.ndarray) -> int:
    return int(np.flatnonzero(bank.reshape(len(bank), -1).any(axis=1)).max(initial=0)) + 1


def _power(frames: np.ndarray, n_fft: int, bins: int, taper: Taper) -> np.ndarray:
    """Of the lowest ``bins`` frequencies."""
    if n_fft <= _SHORT_FFT:
        basis = _windowed_dft(frames.shape[1], n_fft, taper)
        parts = np.square(np.ascontiguousarray(frames) @ basis)
        return parts[:, :bins] + parts[:, n_fft // 2 + 1 :][:, :bins]
    from scipy.fft import rfft  # Three times as fast as NumPy's in single precision.

    spectrum = rfft(frames * _window(frames.shape[1], taper), n_fft)
    return np.square(np.abs(spectrum[:, :bins]))


@cache
def _windowed_dft(window: int, n_fft: int, taper: Taper) -> np.ndarray:
    basis = np.fft.rfft(np.diag(_window(window, taper)).astype(float), n_fft)
    return np.hstack([basis.real, basis.imag]).astype(np.float32)


@cache
def _window(length: int, taper: Taper) -> np.ndarray:
    symmetric = np.hanning if taper == "hann" else np.hamming
    return symmetric(length + 1)[:-1].astype(np.float32)
