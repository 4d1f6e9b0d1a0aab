"""A sound's loudness over time, in the bands that the examination reads."""

from typing import NamedTuple

import numpy as np

from heart_kedro.audio.bands import RATE
from heart_kedro.audio.spectra import moving_mean

ENVELOPE_RATE = 1_000
# Below the high band, the thump of S1 and handling noise would dwarf any murmur.
LOW_HZ, HIGH_HZ, WHOLE_HZ = (25, 90), (70, 600), (25, 600)
_SMOOTHING = 16  # In milliseconds.
_PITCH_FFT = 1_024


class Envelopes(NamedTuple):
    """Amplitudes, one a millisecond. S3 and S4 lie in the ``low`` band, murmurs in the ``high``."""

    low: np.ndarray
    high: np.ndarray
    whole: np.ndarray


def band_envelopes(samples: np.ndarray) -> Envelopes:
    """Of samples at 2 kHz. The bands' edges are gentle, since a steep one rings like an S4."""
    length = (len(samples) // 4_096 + 2) * 4_096
    # Differences have no offset, which would be a click at each end.
    spectrum = np.fft.rfft(np.diff(samples, prepend=samples[0]), length)[:-1]
    hertz = np.maximum(np.fft.rfftfreq(length, 1 / RATE)[:-1], 1e-3).astype(np.float32)
    spectrum /= np.sin(np.pi * hertz / RATE)

    def envelope(low_hz: float, high_hz: float) -> np.ndarray:
        gain = 1 / (1 + (low_hz / hertz) ** 6) / (1 + (hertz / high_hz) ** 6)
        # With the positive frequencies alone, the inverse is the analytic signal at half the rate.
        analytic = np.fft.ifft(spectrum * gain)[: (len(samples) + 1) // 2]
        return np.sqrt(np.maximum(moving_mean(np.abs(analytic) ** 2, _SMOOTHING), 1e-30))

    return Envelopes(envelope(*LOW_HZ), envelope(*HIGH_HZ), envelope(*WHOLE_HZ))


def read_at(envelope: np.ndarray, seconds: np.ndarray) -> np.ndarray:
    return envelope[np.clip(np.rint(seconds * ENVELOPE_RATE).astype(int), 0, len(envelope) - 1)]


def pitch(
    samples: np.ndarray, middles: np.ndarray, seconds: float, band_hz: tuple[int, int]
) -> float:
    """The mean frequency, by power, of the median spectrum of ``seconds`` around each middle."""
    length = min(round(seconds * RATE), _PITCH_FFT)
    places = np.rint(middles * RATE).astype(int)[:, None] + np.arange(length) - length // 2
    pieces = samples[np.clip(places, 0, len(samples) - 1)]
    pieces = (pieces - pieces.mean(axis=1, keepdims=True)) * np.hanning(length)
    power = np.median(np.abs(np.fft.rfft(pieces, _PITCH_FFT)) ** 2, axis=0) + 1e-30
    hertz = np.fft.rfftfreq(_PITCH_FFT, 1 / RATE)
    inside = (hertz >= band_hz[0]) & (hertz <= band_hz[1])
    return float(np.average(hertz[inside], weights=power[inside]))


def ratio_in_db(amplitude: np.ndarray | float) -> np.ndarray:
    return 20 * np.log10(np.maximum(amplitude, 1e-10))
