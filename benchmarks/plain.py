"""The scripts that a researcher would write, to compare with."""

from pathlib import Path

import librosa
import numpy as np
from PIL import Image
from scipy import signal, stats
from sklearn.cluster import KMeans
from sklearn.metrics import silhouette_samples

from heart_kedro.parameters import FeatureParameters


def mel_image(path: Path) -> np.ndarray:
    samples, rate = librosa.load(path, sr=4000)
    samples = signal.sosfiltfilt(signal.butter(4, 600, fs=rate, output="sos"), samples)
    mel = librosa.feature.melspectrogram(
        y=samples, sr=rate, n_fft=1024, hop_length=256, n_mels=40, fmax=800
    )
    level = Image.fromarray(librosa.power_to_db(mel, ref=np.max).astype(np.float32))
    image = np.asarray(level.resize((224, 224), Image.Resampling.BILINEAR))[::-1]
    return np.rint(255 * (image - image.min()) / np.ptp(image)).astype(np.uint8)


def librosa_descriptors(
    samples: np.ndarray, rate: int, options: FeatureParameters
) -> dict[str, np.ndarray]:
    each = librosa.feature
    shared = {"y": samples, "sr": rate, "n_fft": options.n_fft, "hop_length": options.hop}
    framing = {"y": samples, "frame_length": options.n_fft, "hop_length": options.hop}
    mfcc = each.mfcc(n_mfcc=40, n_mels=options.mel_bands, **shared)
    return {
        "mfcc": mfcc,
        "delta": each.delta(mfcc),
        "zero_crossing_rate": each.zero_crossing_rate(**framing),
        "rolloff": each.spectral_rolloff(**shared),
        "centroid": each.spectral_centroid(**shared),
        "contrast": each.spectral_contrast(fmin=min(200, rate / 80), **shared),
        "bandwidth": each.spectral_bandwidth(**shared),
        "chroma": each.chroma_stft(tuning=0, **shared),
        "rms": each.rms(**framing),
        "mel": each.melspectrogram(n_mels=options.mel_bands, **shared),
    }


def descriptor_vector(samples: np.ndarray, rate: int, options: FeatureParameters) -> np.ndarray:
    rows = np.vstack(list(librosa_descriptors(samples, rate, options).values()))
    return np.concatenate([rows.mean(1), rows.std(1), np.median(rows, 1), stats.skew(rows, 1)])


def silhouette_selection(points: np.ndarray, size: int) -> np.ndarray:
    chosen = np.arange(len(points))
    while len(chosen) > size:
        sides = KMeans(2, n_init=1, random_state=0).fit_predict(points[chosen])
        values = silhouette_samples(points[chosen], sides)
        best = np.argmax([values[sides == side].mean() for side in (0, 1)])
        kept, rest = chosen[sides == best], chosen[sides != best]
        nearest = np.argsort(np.linalg.norm(points[rest] - points[kept].mean(axis=0), axis=1))
        chosen = np.sort(np.append(kept, rest[nearest[: max(size - len(kept), 0)]]))
    return chosen
