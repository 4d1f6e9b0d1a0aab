"""Sound for the page: what it draws, what it plays, and its synthetic examples."""

import base64
from typing import Any

import numpy as np

from heart_kedro.audio.decoding import decode, encode_wav, resample
from heart_kedro.audio.playback import playable
from heart_kedro.audio.spectra import moving_mean, power_spectrogram
from heart_kedro.ready.murmur.remarks import Stretches
from heart_kedro.segmentation import S1, S2, STATE_NAMES, Segmentation
from heart_kedro.simulation import demo_hearts

SHOWN_SECONDS = 120
# Laptop speakers give little below 200 Hz, where S1 and S2 lie.
RAISE_HZ = 200
EXAMPLES = {
    "murmur": demo_hearts.Heart(demo_hearts.MURMURS["aortic_stenosis"], 78, grade=0.25),
    "normal": demo_hearts.Heart(beats_per_minute=68),
}
_DRAWN_RATE, _TOP_HZ, _N_FFT, _SPAN_DB = 2_000, 700, 128, 48


def view_sound(
    samples: np.ndarray,
    rate: int,
    cycles: Segmentation | None,
    left_out: Stretches = (),
    murmur: Stretches = (),
    premature: tuple[float, ...] = (),
) -> dict[str, Any]:
    """The first ``SHOWN_SECONDS``: a WAV file, what to shade, and a spectrogram in bytes."""
    shown = samples[: SHOWN_SECONDS * rate]
    # Drift below about 15 Hz cannot be heard, and would bend the waveform.
    shown, seconds = shown - moving_mean(shown, rate // 20), len(shown) / rate
    # Differencing lifts 6 dB an octave; without it, rumble outshines any murmur.
    lifted = np.diff(resample(shown, rate, _DRAWN_RATE))
    bins = round(_TOP_HZ * _N_FFT / _DRAWN_RATE)
    power = power_spectrogram(lifted, n_fft=_N_FFT, hop=20, window=80)[:, :bins]
    level_db = 10 * np.log10(power + 1e-30)
    # One knock on the chest piece must not set the scale.
    loudest_db = np.percentile(level_db.max(axis=1), 98)
    shade = np.clip(1 + (level_db - loudest_db) / _SPAN_DB, 0, 1)
    return {
        "seconds": seconds,
        "whole_seconds": len(samples) / rate,
        "wav": _base64(playable(shown, rate)),
        "sounds": [
            (start, end, STATE_NAMES[int(state)])
            for start, end, state in ([] if cycles is None else cycles.intervals.tolist())
            if state in (S1, S2) and start < seconds
        ],
        "left_out": [each for each in left_out if each[0] < seconds],
        "murmur": [each for each in murmur if each[0] < seconds],
        "premature": [each for each in premature if each < seconds],
        "spectrogram": {
            "bins": bins,
            "top_hz": _TOP_HZ,
            "shades": _base64((255 * shade).astype(np.uint8).tobytes()),
        },
    }


def raise_pitch(content: bytes) -> bytes:
    """Every frequency moved up by ``RAISE_HZ``. The rhythm stays as it was."""
    from scipy.signal import hilbert

    sound = decode(content, allow_silence=True)
    samples = sound.samples[: SHOWN_SECONDS * sound.rate]
    turns = RAISE_HZ * np.arange(len(samples)) / sound.rate
    return playable((hilbert(samples) * np.exp(2j * np.pi * turns)).real, sound.rate)


def synthetic_example(name: str) -> bytes:
    rng = np.random.default_rng(0)
    samples, _ = demo_hearts.synthesise(EXAMPLES[name], seconds=10, rng=rng, site="aortic")
    return encode_wav(samples, demo_hearts.RATE, subtype="PCM_16")


def _base64(content: bytes) -> str:
    return base64.b64encode(content).decode()
