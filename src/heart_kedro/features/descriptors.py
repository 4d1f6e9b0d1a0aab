"""Abbas et al.'s feature vector. All descriptors share one STFT; each equals librosa's own."""

from functools import cache
from itertools import pairwise

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from heart_kedro.audio.spectra import Taper, mel_bank, power_spectrogram
from heart_kedro.parameters import FeatureOptions, FeatureParameters

MFCCS, CONTRAST_BANDS = 40, 6


def contrast_floor_hz(rate: int) -> float:
    """librosa's 200 Hz, or less where six octaves above it would pass half the sample rate."""
    return min(200, rate / 80)


def descriptor_tracks(
    samples: np.ndarray, rate: int, options: FeatureParameters, taper: Taper = "hann"
) -> dict[str, np.ndarray]:
    """Each descriptor, shaped (rows, frames)."""
    n_fft, window = options.frame(rate)
    hop = options.hop
    by_frame = power_spectrogram(samples, n_fft=n_fft, hop=hop, window=window, taper=taper)
    power = np.ascontiguousarray(by_frame.T)
    magnitude = np.sqrt(power)
    hertz = np.fft.rfftfreq(n_fft, 1 / rate)
    total = np.maximum(magnitude.sum(axis=0), 1e-30)
    centroid = hertz @ magnitude / total
    mel = mel_bank(rate, n_fft, max(options.mel_bands, MFCCS), 0, rate / 2).T @ power
    mfcc = _cepstrum(mel, MFCCS)
    chroma = _chroma_bank(rate, n_fft) @ power
    negative = np.pad(samples, n_fft // 2, mode="edge") < -1e-10
    crossings = np.diff(negative).astype(np.float32)
    squares = np.pad(samples, n_fft // 2) ** 2
    return {
        "mfcc": mfcc,
        "delta": _delta(mfcc),
        "zero_crossing_rate": _frame_sums(crossings, n_fft - 1, hop) / n_fft,
        "rolloff": hertz[_rolloff_bins(magnitude, 0.85 * total)][None],
        "centroid": centroid[None],
        "contrast": _contrast(magnitude, hertz, contrast_floor_hz(rate)),
        "bandwidth": np.sqrt(np.maximum(hertz**2 @ magnitude / total - centroid**2, 0))[None],
        "chroma": chroma / np.maximum(chroma.max(axis=0), 1e-30),
        "rms": np.sqrt(_frame_sums(squares, n_fft, hop) / n_fft),
        "mel": mel,
    }


def summarise(tracks: np.ndarray) -> np.ndarray:
    """The mean, standard deviation, median and skew of each row."""
    mean = tracks.mean(axis=1, dtype=float)
    centred = tracks - mean[:, None]
    # Sums of products need no array of squares or cubes, which would cost more than the rest.
    deviation = np.sqrt(np.einsum("rf,rf->r", centred, centred) / tracks.shape[1])
    cubes = np.einsum("rf,rf,rf->r", centred, centred, centred)
    skew = cubes / tracks.shape[1] / np.maximum(deviation**3, 1e-100)
    ordered = np.sort(tracks, axis=1)
    frames = tracks.shape[1]
    median = (ordered[:, (frames - 1) // 2] + ordered[:, frames // 2]) / 2
    return np.concatenate([mean, deviation, median, skew])


def descriptor_statistics(samples: np.ndarray, rate: int, parameters: FeatureOptions) -> np.ndarray:
    tracks = descriptor_tracks(samples, rate, parameters.features)
    return summarise(np.vstack(list(tracks.values()), dtype=np.float32))


def full_descriptor_statistics(
    samples: np.ndarray, rate: int, parameters: FeatureOptions
) -> np.ndarray:
    """With the paper's Hamming window, and with the MFCCs' second deltas as the last rows."""
    tracks = descriptor_tracks(samples, rate, parameters.features, "hamming")
    return summarise(np.vstack([*tracks.values(), _second_delta(tracks["mfcc"])], dtype=np.float32))


def mfcc_statistics(samples: np.ndarray, rate: int, _: FeatureOptions) -> np.ndarray:
    """Mean and standard deviation of 13 coefficients from 26 mel filters."""
    n_fft = 2 * round(0.064 * rate)
    bank = mel_bank(rate, n_fft, 26, 0, rate / 2)
    mfcc = _cepstrum(power_spectrogram(samples, n_fft=n_fft, hop=n_fft // 4, bank=bank).T, 13)
    return np.concatenate([mfcc.mean(axis=1), mfcc.std(axis=1)])


def _to_db(power: np.ndarray) -> np.ndarray:
    level = 10 * np.log10(np.maximum(power, 1e-10))
    return np.maximum(level, level.max() - 80)


def _cepstrum(mel: np.ndarray, count: int) -> np.ndarray:
    return _cosines(len(mel))[:count] @ _to_db(mel)


@cache
def _cosines(bands: int) -> np.ndarray:
    """The discrete cosine transform as a matrix, which is the faster for so few bands."""
    from scipy.fft import dct

    return dct(np.eye(bands), axis=0, norm="ortho").astype(np.float32)


def _delta(tracks: np.ndarray) -> np.ndarray:
    """The least-squares slope over nine frames, held at the ends."""
    frames = tracks.shape[1]
    padded = np.pad(tracks, ((0, 0), (0, max(9 - frames, 0))), mode="edge")
    inner = padded.shape[1] - 8
    slope = sum(
        k * (padded[:, 4 + k :][:, :inner] - padded[:, 4 - k :][:, :inner]) for k in range(1, 5)
    )
    return np.pad(slope / 60, ((0, 0), (4, 4)), mode="edge")[:, :frames]


def _second_delta(tracks: np.ndarray) -> np.ndarray:
    """The curvature of the least-squares parabola over nine frames, held at the ends."""
    frames, offsets = tracks.shape[1], np.arange(-4, 5)
    padded = np.pad(tracks, ((0, 0), (0, max(9 - frames, 0))), mode="edge")
    curvature = sliding_window_view(padded, 9, axis=1) @ ((3 * offsets**2 - 20) / 462)
    return np.pad(curvature, ((0, 0), (4, 4)), mode="edge")[:, :frames]


def _frame_sums(values: np.ndarray, width: int, hop: int) -> np.ndarray:
    return np.einsum("fs->f", sliding_window_view(values, width)[::hop])[None]


def _rolloff_bins(magnitude: np.ndarray, enough: np.ndarray) -> np.ndarray:
    """The first bin of each frame at which the sum from below is ``enough``; 0 in silence."""
    running, short = np.zeros_like(enough), np.zeros(len(enough), int)
    # A heart's sound is low, so most frames have enough long before the last bin.
    for row in magnitude:
        running += row
        is_short = running < enough
        if not is_short.any():
            break
        short += is_short
    return short % len(magnitude)


def _contrast(magnitude: np.ndarray, hertz: np.ndarray, floor_hz: float) -> np.ndarray:
    edges = [0, *(floor_hz * 2.0 ** np.arange(CONTRAST_BANDS)), np.inf]
    peaks, valleys = [], []
    for low, high in pairwise(edges):
        first = max(int(np.searchsorted(hertz, low)) - 1, 0)
        last = int(np.searchsorted(hertz, high, side="right"))
        extremes = max(round(0.02 * (last - first)), 1)
        end = last if high == np.inf else last - 1  # As in librosa, only the top band is whole.
        band = magnitude[first : max(end, first + 1)]
        ranked = np.sort(band, axis=0) if extremes > 1 else [band.min(axis=0), band.max(axis=0)]
        peaks.append(np.mean(ranked[-extremes:], axis=0))
        valleys.append(np.mean(ranked[:extremes], axis=0))
    return _to_db(np.array(peaks)) - _to_db(np.array(valleys))


@cache
def _chroma_bank(rate: int, n_fft: int) -> np.ndarray:
    from librosa.filters import chroma

    return chroma(sr=rate, n_fft=n_fft, tuning=0)
