"""AudioLIME: which regions of time and frequency a prediction depends on."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from heart_kedro.audio.segmentation.states import STATE_NAMES, Segmentation

TOP_HZ = 1_000
_FRAME_S = 0.064
_KERNEL_WIDTH = 0.25


@dataclass(frozen=True)
class Explanation:
    """``regions`` numbers each cell of ``level_db`` (frequency by time); ``weights``
    follows those numbers.
    """

    level_db: np.ndarray
    hertz: np.ndarray
    seconds: np.ndarray
    regions: np.ndarray
    weights: np.ndarray
    r_squared: float

    def table(self, cycles: Segmentation) -> pd.DataFrame:
        """Each region's extent, main cardiac phase and weight, strongest first."""
        states, rows = cycles.states_at(self.seconds), []
        for number, weight in enumerate(self.weights):
            bins, frames = np.nonzero(self.regions == number)
            phase = STATE_NAMES[np.bincount(states[frames]).argmax()]
            extent = (
                *self.seconds[[frames.min(), frames.max()]],
                *self.hertz[[bins.min(), bins.max()]],
            )
            rows.append((number, *extent, phase, weight))
        table = pd.DataFrame(
            rows, columns=["region", "start_s", "end_s", "low_hz", "high_hz", "phase", "weight"]
        )
        return table.sort_values("weight", key=abs, ascending=False, ignore_index=True)

    def by_phase(self, cycles: Segmentation) -> pd.DataFrame:
        """The weight for and against the class, shared among phases by the cells in each."""
        per_cell = (self.weights / np.bincount(self.regions.ravel()))[self.regions]
        states = cycles.states_at(self.seconds)
        sides = {"supports": np.maximum(per_cell, 0), "opposes": np.maximum(-per_cell, 0)}
        return pd.DataFrame(
            {name: np.bincount(states, cells.sum(axis=0), 5) for name, cells in sides.items()},
            STATE_NAMES,
        )


def explain_sound(
    samples: np.ndarray,
    rate: int,
    probability: Callable[[np.ndarray], float],
    *,
    regions: int = 60,
    trials: int = 400,
    seed: int = 0,
) -> Explanation:
    """Mask random sets of SLIC regions, and fit a weighted linear model to ``probability``.

    The mask is applied to the sound itself, so any model can be explained.
    """
    from scipy.signal import istft, stft
    from skimage.segmentation import slic
    from sklearn.linear_model import Ridge

    frame = 4 * round(_FRAME_S * rate / 4)
    hertz, seconds, spectrum = stft(samples, rate, nperseg=frame, noverlap=frame * 3 // 4)
    shown = int(np.searchsorted(hertz, TOP_HZ, side="right"))
    magnitude = np.abs(spectrum[:shown]) + 1e-12
    level = np.maximum(20 * np.log10(magnitude / magnitude.max()), -80)
    labels = slic(level, regions, compactness=0.15, sigma=1, channel_axis=None, start_label=0)
    labels = np.unique(labels, return_inverse=True)[1].reshape(level.shape)
    # A masked cell sinks to its band's background: a hole of pure silence is a sound of its own.
    muted = np.minimum(np.quantile(magnitude, 0.2, axis=1, keepdims=True) / magnitude, 1)

    kept = np.random.default_rng(seed).random((trials, labels.max() + 1)) < 0.7
    kept[0] = True
    answers = []
    for mask in kept:
        masked = spectrum.copy()
        masked[:shown] *= np.where(mask[labels], 1, muted)
        sound = istft(masked, rate, nperseg=frame, noverlap=frame * 3 // 4)[1][: len(samples)]
        answers.append(probability(sound.astype(np.float32)))
    nearness = np.exp(-(((1 - np.sqrt(kept.mean(axis=1))) / _KERNEL_WIDTH) ** 2))
    local = Ridge(alpha=1.0).fit(kept, answers, nearness)
    return Explanation(
        level,
        hertz[:shown],
        seconds,
        labels,
        local.coef_,
        float(local.score(kept, answers, nearness)),
    )
