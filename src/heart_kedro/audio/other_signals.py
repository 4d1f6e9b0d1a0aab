"""Telling an ECG or a pulse wave from a sound, by the shape of its waveform."""

from typing import NamedTuple

import numpy as np

_SECONDS, _PIECE_SECONDS = 20, 2
_HIGH_HZ, _LOW_HZ, _MAINS_HZ = (45, 300), (1, 12), (50, 60)
# Some stethoscopes' heart sounds have a balance as low as an ECG's, but few as low as a pulse's.
_BELOW_ANY_HEART_DB, _ABOVE_ANY_ECG_DB, _LOPSIDED = -26, -10, 0.9


class Waveform(NamedTuple):
    """``balance_db`` is the power at 45 to 300 Hz over that at 1 to 12 Hz.

    A sound swings both ways, while an ECG's spikes and a pulse's peaks point one way. The skews
    say how lopsided the signal's swings are, and its sharpest bends.
    """

    balance_db: float
    skew_of_swings: float
    skew_of_bends: float


def describe_waveform(samples: np.ndarray, rate: int) -> Waveform:
    start = samples[: _SECONDS * rate].astype(float)
    spectrum = np.fft.rfft((start - start.mean()) * np.hanning(len(start)))
    hertz = np.fft.rfftfreq(len(start), 1 / rate)
    is_mains = np.abs(hertz[:, None] - _MAINS_HZ).min(axis=1) < 1
    power = np.abs(spectrum) ** 2 * ~is_mains + 1e-30
    high, low = (
        power[(hertz >= first) & (hertz < end)].sum() for first, end in (_HIGH_HZ, _LOW_HZ)
    )
    swings = np.fft.irfft(spectrum * ((hertz > 2) & (hertz < 40)))
    bends = np.fft.irfft(spectrum * hertz**2 * ((hertz < 60) & ~is_mains))
    return Waveform(10 * np.log10(high / low), _skew(swings, rate), _skew(bends, rate))


def is_ecg_or_pulse(samples: np.ndarray, rate: int) -> bool:
    balance_db, *skews = describe_waveform(samples, rate)
    is_lopsided = np.sqrt(np.prod(skews)) > _LOPSIDED
    return bool(balance_db < (_ABOVE_ANY_ECG_DB if is_lopsided else _BELOW_ANY_HEART_DB))


def _skew(values: np.ndarray, rate: int) -> float:
    """The median over pieces that each hold a beat, since one knock is lopsided too."""
    pieces = np.array_split(values, max(len(values) // (_PIECE_SECONDS * rate), 1))
    skews = [np.mean(each * each * each) / (each.std() ** 3 + 1e-30) for each in pieces]
    return abs(float(np.median(skews)))
