"""How far heart sound stands above a recording's noise, and above its samples' rounding."""

from typing import NamedTuple

import numpy as np

from heart_kedro.audio.decoding import Sound, resample
from heart_kedro.audio.spectra import power_spectrogram

_RATE, _FRAME = 2_000, 128
# In steps of the file's samples. Under either, rounding hides a soft murmur or mimics one.
_LEAST_PEAK, _LEAST_RMS = 56, 4


def snr_db(samples: np.ndarray, rate: int) -> float:
    """Signal-to-noise ratio from 30 to 600 Hz.

    Heart sounds come in bursts, so the quietest 30% of 64 ms frames stand for the noise, and the
    rest of the mean power for the signal. Steady noise scores about -4 dB.
    """
    centred = resample(samples - samples.mean(), rate, _RATE)
    hertz = np.fft.rfftfreq(_FRAME, 1 / _RATE)
    band = ((hertz >= 30) & (hertz <= 600)).astype(np.float32)
    power = np.sort(power_spectrogram(centred, n_fft=_FRAME, hop=_FRAME, bank=band))
    power = power[power >= 1e-8 * power.mean()]  # Digital silence is padding, not quiet.
    noise = max(float(power[: max(int(0.3 * len(power)), 1)].mean()), 1e-30)
    return float(10 * np.log10(max(power.mean() / noise - 1, 1e-3)))


def is_too_quiet(sound: Sound) -> bool:
    """Whether its samples take few values. Turning such a file up afterwards does not help."""
    peak, rms = np.ptp(sound.samples) / 2, sound.samples.std()
    return bool(peak < _LEAST_PEAK * sound.step or rms < _LEAST_RMS * sound.step)


def cover_rounding(sound: Sound) -> np.ndarray:
    """The samples with a steady hiss over that of rounding, which comes and goes with beats."""
    hiss = np.random.default_rng(0).standard_normal(len(sound.samples), np.float32)
    in_band = min(sound.rate / min(sound.native_rate, 4_000), 1)
    return sound.samples + hiss * np.float32(sound.step * np.sqrt(in_band / 12))


class Listenable(NamedTuple):
    samples: np.ndarray
    too_quiet: bool


def listenable(sound: Sound) -> Listenable:
    """The samples as they are, unless the sound is so quiet that its rounding must be covered."""
    too_quiet = is_too_quiet(sound)
    return Listenable(cover_rounding(sound) if too_quiet else sound.samples, too_quiet)
