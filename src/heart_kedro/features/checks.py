"""Warnings about feature settings. They come before every run, so librosa is not imported."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from heart_kedro.features.descriptors import MFCCS
from heart_kedro.parameters import FeatureParameters

# Slaney's mel scale is linear up to 1 kHz, which is 15 mels, and logarithmic above.
_KNEE_HZ, _KNEE_MELS, _LOG_STEP = 1_000, 15, np.log(6.4) / 27
_LONGEST_FFT = 2**18
_DESCRIPTORS = ("descriptors", "full_descriptors")


class MelBank(NamedTuple):
    """The arguments of ``mel_bank``."""

    rate: int
    n_fft: int
    bands: int
    low_hz: float
    high_hz: float


def feature_warnings(names: Sequence[str], options: FeatureParameters, rate: int) -> list[str]:
    """A message for each feature, or embedded image, that has empty mel bands at ``rate``."""
    banks = mel_banks(options, rate)
    messages = []
    for name in dict.fromkeys(name.rpartition(":")[2] for name in names):
        bank = banks.get(name)
        if bank and (empty := empty_bands(bank)):
            noun = "band" if empty == 1 else "bands"
            messages.append(
                f"{name} has {empty} empty mel {noun} out of {bank.bands}: at "
                f"{rate} Hz, an FFT of {bank.n_fft} samples has a bin every "
                f"{rate / bank.n_fft:.1f} Hz, and a band that lies between two bins holds nothing. "
                f"{_remedy(name, bank)}"
            )
    return messages


def mel_banks(options: FeatureParameters, rate: int) -> dict[str, MelBank]:
    """The mel filters of each feature that has them."""
    n_fft, _ = options.frame(rate)
    nyquist = rate / 2
    clipped = MelBank(rate, 512, 60, 20, min(1_500, nyquist))
    descriptors = MelBank(rate, n_fft, max(options.mel_bands, MFCCS), 0, nyquist)
    mfcc = MelBank(rate, 2 * round(0.064 * rate), 26, 0, nyquist)
    image_high_hz = min(options.mel_high_hz or rate, nyquist)
    return {
        "mel_image": MelBank(rate, n_fft, options.mel_bands, 0, image_high_hz),
        **dict.fromkeys(_DESCRIPTORS, descriptors),
        **dict.fromkeys(("mfcc", "megfb_mfcc"), mfcc),
        "clipped_mel_image": clipped,
        "fusion_image": clipped,
    }


def empty_bands(bank: MelBank) -> int:
    """How many triangles have no FFT bin between their feet."""
    mels = np.linspace(_to_mels(bank.low_hz), _to_mels(bank.high_hz), bank.bands + 2)
    above_knee = _KNEE_HZ * np.exp(_LOG_STEP * (mels - _KNEE_MELS))
    edges_hz = np.where(mels < _KNEE_MELS, mels * _KNEE_HZ / _KNEE_MELS, above_knee)
    # Rounded, since a bin that lies on a foot has no weight on any processor.
    edges = np.round(edges_hz * bank.n_fft / bank.rate, 6)
    return int((np.floor(edges[:-2]) + 1 >= edges[2:]).sum())


def _to_mels(hertz: float) -> float:
    if hertz < _KNEE_HZ:
        return hertz * _KNEE_MELS / _KNEE_HZ
    return _KNEE_MELS + np.log(hertz / _KNEE_HZ) / _LOG_STEP


def _remedy(name: str, bank: MelBank) -> str:
    if name not in ("mel_image", *_DESCRIPTORS):
        return "Its FFT has a fixed size, so lower preprocessing.sample_rate."
    n_fft = 1 << bank.n_fft.bit_length()
    while n_fft < _LONGEST_FFT and empty_bands(bank._replace(n_fft=n_fft)):
        n_fft *= 2
    fewest = MFCCS if name in _DESCRIPTORS else 4
    if empty_bands(bank._replace(bands=fewest)):
        return f"Raise features.n_fft to {n_fft}."
    return f"Raise features.n_fft to {n_fft}, or lower features.mel_bands."
