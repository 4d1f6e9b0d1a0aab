"""Cleaning one recording, as it is or with added noise."""

from typing import Any

import numpy as np

from heart_kedro.audio import filters
from heart_kedro.audio.decoding import decode, encode_wav
from heart_kedro.audio.transforms import apply_transform
from heart_kedro.errors import AudioError
from heart_kedro.parameters import PreprocessingParameters
from heart_kedro.segmentation import heart_channel
from heart_kedro.storage.caching import Entries, Job, RawFile
from heart_kedro.storage.store import digest


def cleaning(options: PreprocessingParameters, channel: int | None) -> Job:
    """From a file to its verdict, with the cleaned audio beside it."""
    steps = Entries(filters, "STEPS", options.steps)
    return Job(
        _clean, "audio/*.json", beside=".wav", uses=[steps], options=options, channel=channel
    )


def cleaning_with_noise(options: PreprocessingParameters, channel: int | None, seed: int) -> Job:
    """From a file and a noise test's transform to audio, which is never refused."""
    steps = Entries(filters, "STEPS", options.steps)
    options = options.model_copy(update={"min_snr_db": None})
    return Job(
        _clean_with_noise, "audio/*.wav", uses=[steps], options=options, channel=channel, seed=seed
    )


def _read(file: RawFile, rate: int, channel: int | None) -> np.ndarray:
    sound = decode(file.unchanged_path(), rate=rate, sample_rate=file.sample_rate)
    return heart_channel(sound, channel).samples


def _clean(
    file: RawFile, options: PreprocessingParameters, channel: int | None
) -> tuple[dict[str, Any], bytes | None]:
    rate = options.sample_rate
    try:
        samples, snr_db = filters.clean(_read(file, rate, channel), options)
    except AudioError as error:
        return {"status": error.status, "reason": error.reason, "snr_db": None}, None
    return {"status": "ok", "reason": "", "snr_db": snr_db}, encode_wav(samples, rate)


def _clean_with_noise(
    file: RawFile, transform: str, options: PreprocessingParameters, channel: int | None, seed: int
) -> bytes:
    """Noise comes in where a microphone would let it: before the cleaning."""
    rate = options.sample_rate
    samples = _read(file, rate, channel)
    own_seed = int(digest(seed, file.content, transform)[:8], 16)
    noisy = apply_transform(samples, rate, transform, own_seed)
    return encode_wav(filters.clean(noisy, options)[0], rate)
