"""Sound for a browser to play."""

import numpy as np

from heart_kedro.audio.decoding import encode_wav, resample

_PLAYBACK_RATE = 8_000  # Some browsers play nothing slower.


def playable(samples: np.ndarray, rate: int) -> bytes:
    audible = resample(samples, rate, _PLAYBACK_RATE)
    return encode_wav(
        0.9 * audible / (np.abs(audible).max() + 1e-20), _PLAYBACK_RATE, subtype="PCM_16"
    )
