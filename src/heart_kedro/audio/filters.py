"""Preprocessing steps, applied in the order that ``preprocessing.steps`` names them.

A step is a function ``step(samples, options)`` with an entry in ``STEPS``. It sees one whole
recording, and must not change ``samples`` in place.

Parameters
----------
samples : ndarray of shape (n_samples,)
    Mono sound at ``options.sample_rate`` Hz, as the step before left it. Full scale is 1.
options : PreprocessingParameters
    The ``preprocessing`` parameters.

Returns
-------
ndarray of shape (n_samples_out,)
    Finite samples at the same rate.

Raises
------
AudioError
    If the recording cannot be used. It is then left out, with the error's reason.

Examples
--------
>>> def remove_offset(samples, options):
...     return samples - samples.mean()
>>> remove_offset(np.array([1.0, 2.0, 6.0]), Options())
array([-2., -1.,  3.])
>>> STEPS["fix_length"](np.array([1.0, 2.0]), Options(length_samples=4))
array([1., 2., 0., 0.])
"""

from collections.abc import Callable

import numpy as np

from heart_kedro.audio.butterworth import Butterworth, Cutoff
from heart_kedro.audio.hum import without_hum
from heart_kedro.audio.quality import snr_db
from heart_kedro.errors import AudioError
from heart_kedro.parameters import PreprocessingParameters as Options

_TINY = 1e-9


def clean(samples: np.ndarray, options: Options) -> tuple[np.ndarray, float]:
    """The cleaned samples and the raw samples' SNR in dB. Raises ``AudioError`` if too noisy."""
    ratio = snr_db(samples, options.sample_rate)
    if options.min_snr_db is not None and ratio < options.min_snr_db:
        raise AudioError(
            "low_snr", f"its SNR is {ratio:.1f} dB, below the {options.min_snr_db:g} dB required"
        )
    for name in options.steps:
        samples = STEPS[name](samples, options)
    return samples.astype(np.float32), ratio


def _filter(samples: np.ndarray, cutoff: Cutoff, options: Options) -> np.ndarray:
    return Butterworth(options.filter_order, cutoff, options.sample_rate).apply(samples)


def lowpass(samples: np.ndarray, options: Options) -> np.ndarray:
    return _filter(samples, options.lowpass_hz, options)


def bandpass(samples: np.ndarray, options: Options) -> np.ndarray:
    return _filter(samples, (options.highpass_hz, options.lowpass_hz), options)


def peak_normalise(samples: np.ndarray, _: Options) -> np.ndarray:
    return samples / (np.abs(samples).max() + _TINY)


def volume_normalise(samples: np.ndarray, _: Options) -> np.ndarray:
    """Scale to an RMS level of -20 dBFS."""
    return 0.1 * samples / (np.sqrt(np.mean(samples**2)) + _TINY)


def z_score(samples: np.ndarray, _: Options) -> np.ndarray:
    return (samples - samples.mean()) / (samples.std() + _TINY)


def noise_gate(samples: np.ndarray, options: Options) -> np.ndarray:
    """Zero the samples below ``gate`` times the peak."""
    return np.where(np.abs(samples) < options.gate * np.abs(samples).max(), 0, samples)


def median_filter(samples: np.ndarray, options: Options) -> np.ndarray:
    from scipy import ndimage

    return ndimage.median_filter(samples, options.median_samples, mode="constant")


def trim_silence(samples: np.ndarray, _: Options) -> np.ndarray:
    """Drop trailing silence, keeping at least half a second at 4 kHz."""
    sounding = np.flatnonzero(np.abs(samples) > 1e-6)
    return samples[: max(sounding.max(initial=0) + 1, 2_000)]


def remove_silence(samples: np.ndarray, options: Options) -> np.ndarray:
    """Drop each 25 ms that is 60 dB under the loudest, unless under half a second would remain."""
    starts = np.arange(0, len(samples), round(0.025 * options.sample_rate))
    lengths = np.diff(starts, append=len(samples))
    power = np.add.reduceat(np.square(samples, dtype=float), starts) / lengths
    kept = samples[np.repeat(power > 1e-6 * power.max(), lengths)]
    return kept if len(kept) >= options.sample_rate / 2 else samples


def fix_length(samples: np.ndarray, options: Options) -> np.ndarray:
    kept = samples[: options.length_samples]
    return np.pad(kept, (0, options.length_samples - len(kept)))


def spectral_subtraction(samples: np.ndarray, options: Options) -> np.ndarray:
    """Subtract the mean spectrum of the quietest fifth of the frames, down to a 5% floor."""
    from scipy.signal import istft, stft

    frame = round(0.064 * options.sample_rate)
    spectrum = stft(samples, nperseg=frame)[2]
    magnitude = np.abs(spectrum)
    energy = (magnitude**2).sum(axis=0)
    noise = magnitude[:, energy <= np.quantile(energy, 0.2)].mean(axis=1, keepdims=True)
    gain = np.maximum(1 - noise / (magnitude + 1e-20), 0.05)
    return istft(spectrum * gain, nperseg=frame)[1][: len(samples)]


def remove_hum(samples: np.ndarray, options: Options) -> np.ndarray:
    """Subtract mains hum of 50 or 60 Hz with its harmonics, where there is any."""
    return without_hum(samples, options.sample_rate)


STEPS: dict[str, Callable[[np.ndarray, Options], np.ndarray]] = {
    "lowpass": lowpass,
    "bandpass": bandpass,
    "peak_normalise": peak_normalise,
    "volume_normalise": volume_normalise,
    "z_score": z_score,
    "noise_gate": noise_gate,
    "median_filter": median_filter,
    "trim_silence": trim_silence,
    "remove_silence": remove_silence,
    "renormalise": peak_normalise,
    "fix_length": fix_length,
    "spectral_subtraction": spectral_subtraction,
    "remove_hum": remove_hum,
}
