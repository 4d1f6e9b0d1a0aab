"""What a recording says about the device that made it, whatever its gain or file format."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from heart_kedro.audio.decoding import Sound

# A description holds these four values, and then the colour in decibels.
HEART_RATE, SAMPLE_RATE, BANDWIDTH, SECONDS = range(4)
COLOUR = slice(4, None)

# Narrow at the bottom, where each device's high-pass filter marks it. Sampling at 2 kHz keeps all
# of the heart's bands and none of the upper ones.
_HEART_EDGES_HZ = (
    *(3, 7, 11, 15, 19, 27, 35, 46, 58, 74, 93, 117),
    *(148, 185, 230, 285, 350, 420, 500, 580, 660, 740, 820, 890),
)
_UPPER_EDGES_HZ = (1_050, 1_250, 1_450, 1_600, 1_700, 1_800)
_COARSE_EDGES_HZ = (15, 45, 90, 150, 250, 400, 600, 890)
UPPER_BANDS = len(_UPPER_EDGES_HZ) - 1
# Levels are floored above the rounding noise of 16-bit files.
_HEART_FLOOR, _UPPER_FLOOR = 1e-8, 1e-7
_FIRST_AUDIBLE_BAND = 4
_WITHIN_BANDWIDTH_DB = -55


def describe(sound: Sound, heart_rate: float) -> np.ndarray:
    """Describe a recording as it was decoded, before any cleaning. ``heart_rate`` may be NaN."""
    centred = sound.samples - sound.samples.mean()
    samples = centred / max(float(np.abs(centred).max()), 1e-30)

    long_frames = _spectra(samples, sound.rate, seconds=0.256, most=80)
    heart, upper = (
        np.median(_band_means(long_frames, edges, seconds=0.256), axis=0)
        for edges in (_HEART_EDGES_HZ, _UPPER_EDGES_HZ)
    )
    peak = heart[_FIRST_AUDIBLE_BAND:].max()
    heart_db, upper_db = _decibels(heart, peak, _HEART_FLOOR), _decibels(upper, peak, _UPPER_FLOOR)

    # Frames short enough to fall between the heart's sounds show the noise floor.
    short_frames = _spectra(samples, sound.rate, seconds=0.064, most=240)
    coarse = np.sort(_band_means(short_frames, _COARSE_EDGES_HZ, seconds=0.064), axis=0)
    ranked = coarse[np.array([15, 50, 95]) * len(coarse) // 100]
    quiet_db, usual_db, loud_db = _decibels(ranked, ranked[1].max(), _HEART_FLOOR)

    tops_hz = np.array(_HEART_EDGES_HZ[1:] + _UPPER_EDGES_HZ[1:])
    bandwidth = tops_hz[np.append(heart_db, upper_db) > _WITHIN_BANDWIDTH_DB].max(initial=0)
    facts = [heart_rate, min(sound.rate, sound.native_rate), bandwidth, sound.seconds]
    return np.concatenate(
        [facts, heart_db, quiet_db - usual_db, (loud_db - usual_db) / 2, upper_db]
    )


def _spectra(samples: np.ndarray, rate: int, *, seconds: float, most: int) -> np.ndarray:
    """Power spectra of about ``most`` frames at most, spread over the whole recording."""
    width = round(seconds * rate)
    frames = sliding_window_view(np.pad(samples, (0, max(width - len(samples), 0))), width)
    frames = frames[:: max(width // 2, len(frames) // most)]
    # Digital silence is padding or a dropout, and says nothing about the device.
    live = np.ptp(frames, axis=1) > 1e-6
    frames = frames[live] if live.any() else frames
    return np.abs(np.fft.rfft(frames * np.hanning(width).astype(np.float32))) ** 2


def _band_means(spectra: np.ndarray, edges_hz: tuple[int, ...], *, seconds: float) -> np.ndarray:
    """Bands above half the sample rate hold nothing."""
    edges = np.ceil(np.array(edges_hz) * seconds).astype(int)
    bins = np.arange(spectra.shape[1])[:, None]
    return spectra @ (((bins >= edges[:-1]) & (bins < edges[1:])) / np.diff(edges))


def _decibels(power: np.ndarray, reference: float, floor: float) -> np.ndarray:
    return 10 * np.log10(power / max(reference, 1e-30) + floor)
