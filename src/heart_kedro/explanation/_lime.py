"""AudioLIME: which regions of time and frequency a prediction depends on."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from heart_kedro.audio.spectra import heart_band_edges, resize_rows
from heart_kedro.segmentation import STATE_NAMES, Segmentation

TOP_HZ = 1_000
_FRAME_S = 0.064
_KERNEL_WIDTH = 0.25
_SLIC_REGIONS = 60
_SLIC_SHAPE = (100, 375)
_BAND_EDGES_HZ = (80, 200, 400)


class Spectrogram(NamedTuple):
    """``level_db`` is shaped (frequencies, times)."""

    level_db: np.ndarray
    hertz: np.ndarray
    seconds: np.ndarray


@dataclass(frozen=True)
class Explanation:
    """``regions`` numbers each cell of the spectrogram, and ``weights`` follows those numbers."""

    spectrogram: Spectrogram
    regions: np.ndarray
    weights: np.ndarray
    r_squared: float

    @property
    def complexity(self) -> float:
        """The entropy of the weights' sizes, in nats: 0 if one region explains everything."""
        sizes = np.abs(self.weights[self.weights != 0])
        shares = sizes / sizes.sum()
        return float(np.sum(shares * np.log(1 / shares)))

    @property
    def greatest_complexity(self) -> float:
        return float(np.log(len(self.weights)))

    def table(self, cycles: Segmentation) -> pd.DataFrame:
        """Each region's extent, weight and cardiac phase, strongest first.

        The phase is ``several`` unless one holds three quarters of the region.
        """
        _, hertz, seconds = self.spectrogram
        states, rows = cycles.states_at(seconds), []
        for number, weight in enumerate(self.weights):
            bins, frames = np.nonzero(self.regions == number)
            shares = np.bincount(states[frames]) / len(frames)
            phase = STATE_NAMES[shares.argmax()] if shares.max() >= 0.75 else "several"
            extent = (*seconds[[frames.min(), frames.max()]], *hertz[[bins.min(), bins.max()]])
            rows.append((number, *extent, phase, weight))
        table = pd.DataFrame(
            rows, columns=["region", "start_s", "end_s", "low_hz", "high_hz", "phase", "weight"]
        )
        return table.sort_values("weight", key=abs, ascending=False, ignore_index=True)


def slic_regions(spectrogram: Spectrogram) -> np.ndarray:
    """Compact patches of like level, narrower at the low frequencies where hearts sound."""
    from skimage.segmentation import slic
    from skimage.transform import resize

    level, hertz, seconds = spectrogram
    height, width = _SLIC_SHAPE
    row_hertz = heart_band_edges(height - 2, 0, hertz[-1])
    picture = resize(resize_rows(level, row_hertz / hertz[1]), _SLIC_SHAPE)
    labels = slic(picture, _SLIC_REGIONS, compactness=0.3, sigma=1, channel_axis=None)
    rows = np.abs(hertz[:, None] - row_hertz).argmin(axis=1)
    return labels[np.ix_(rows, np.arange(len(seconds)) * width // len(seconds))]


def phase_regions(spectrogram: Spectrogram, cycles: Segmentation) -> np.ndarray:
    """One region for each cardiac phase and band, through all the beats.

    A murmur recurs in every beat, so muting it in one would change little.
    """
    bands = np.searchsorted(_BAND_EDGES_HZ, spectrogram.hertz)
    return bands[:, None] * len(STATE_NAMES) + cycles.states_at(spectrogram.seconds)


def explain_sound(
    samples: np.ndarray,
    rate: int,
    probability: Callable[[np.ndarray], float],
    *,
    divide: Callable[[Spectrogram], np.ndarray] = slic_regions,
    trials: int = 400,
    seed: int = 0,
) -> Explanation:
    """Mask random sets of regions, and fit a weighted linear model to ``probability``.

    The mask is applied to the sound itself, so any model can be explained.
    """
    from scipy.signal import istft, stft

    frame = 4 * round(_FRAME_S * rate / 4)
    hertz, seconds, spectrum = stft(samples, rate, nperseg=frame, noverlap=frame * 3 // 4)
    shown = int(np.searchsorted(hertz, TOP_HZ, side="right"))
    magnitude = np.abs(spectrum[:shown]) + 1e-12
    level = np.maximum(20 * np.log10(magnitude / magnitude.max()), -80)
    # The last frames are centred in the padding, past the end of the sound.
    picture = Spectrogram(level, hertz[:shown], np.minimum(seconds, (len(samples) - 1) / rate))
    labels = np.unique(divide(picture), return_inverse=True)[1].reshape(level.shape)
    # A masked cell sinks to its band's background: a hole of pure silence is a sound of its own.
    muted = np.minimum(np.quantile(magnitude, 0.2, axis=1, keepdims=True) / magnitude, 1)

    def answer(kept: np.ndarray) -> float:
        masked = spectrum.copy()
        masked[:shown] *= np.where(kept[labels], 1, muted)
        sound = istft(masked, rate, nperseg=frame, noverlap=frame * 3 // 4)[1][: len(samples)]
        return probability(sound.astype(np.float32))

    return Explanation(picture, labels, *_fit_locally(answer, labels.max() + 1, trials, seed))


def explain_image(
    image: np.ndarray,
    probability: Callable[[np.ndarray], float],
    *,
    trials: int = 400,
    seed: int = 0,
) -> Explanation:
    """As Sarker et al. do it: mask SLIC regions of the very image that a model reads.

    The axes of the result are shares of the image's height and width, from its bottom left.
    """
    from skimage.segmentation import slic

    labels = slic(image / 255, _SLIC_REGIONS, compactness=0.3, sigma=1, channel_axis=None)
    labels = np.unique(labels, return_inverse=True)[1].reshape(image.shape)
    background = np.quantile(image, 0.2, axis=1, keepdims=True).astype(image.dtype)
    muted = np.minimum(image, background)

    def answer(kept: np.ndarray) -> float:
        return probability(np.where(kept[labels], image, muted))

    axes = (np.linspace(0, 1, size) for size in image.shape)
    fit = _fit_locally(answer, labels.max() + 1, trials, seed)
    return Explanation(Spectrogram(image[::-1], *axes), labels[::-1], *fit)


def _fit_locally(
    answer: Callable[[np.ndarray], float], regions: int, trials: int, seed: int
) -> tuple[np.ndarray, float]:
    """Each region's weight, and the R squared. ``answer`` is told which regions are kept."""
    from sklearn.linear_model import Ridge

    kept = np.random.default_rng(seed).random((trials, regions)) < 0.7
    kept[0] = True
    answers = list(map(answer, kept))
    nearness = np.exp(-(((1 - np.sqrt(kept.mean(axis=1))) / _KERNEL_WIDTH) ** 2))
    local = Ridge(alpha=1.0).fit(kept, answers, nearness)
    return local.coef_, float(local.score(kept, answers, nearness))
