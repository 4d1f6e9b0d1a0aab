"""The learned segmenter: a network of the murmur model's kind, run in NumPy, and its decoder."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from heart_kedro.audio import bands
from heart_kedro.audio.decoding import resample
from heart_kedro.audio.hum import without_hum
from heart_kedro.audio.spectra import BandLayout
from heart_kedro.runtime import heads
from heart_kedro.runtime.portable import PortableNetwork, sigmoid, softmax
from heart_kedro.segmentation._decoder import decode_states, decode_weighing_swaps
from heart_kedro.segmentation._states import Segmentation


@dataclass(frozen=True, eq=False)
class Segmenter:
    """One that ``weighs_swaps`` keeps the doubt of which sound is S1 apart from the others."""

    network: PortableNetwork
    weighs_swaps: bool
    layout: ClassVar[BandLayout] = bands.LAYOUT
    # Each frame is near the middle of some window.
    hop_frames: ClassVar[int] = 160

    @staticmethod
    def band_power(samples: np.ndarray, rate: int, *, is_hum_free: bool = False) -> np.ndarray:
        slow = resample(samples, rate, bands.RATE)
        return bands.band_power(slow if is_hum_free else without_hum(slow, bands.RATE), bands.RATE)

    def state_probabilities(self, power: np.ndarray) -> np.ndarray:
        """Shaped (frames, 5): no heart, S1, systole, S2 and diastole."""
        logits = self._frame_logits(power)
        no_heart = sigmoid(logits[:, [heads.DROWNED]])
        return np.hstack([no_heart, (1 - no_heart) * softmax(logits[:, heads.STATES])])

    def segment(self, power: np.ndarray, seconds: float | None = None) -> Segmentation:
        decode = decode_weighing_swaps if self.weighs_swaps else decode_states
        return decode(self.state_probabilities(power), seconds or len(power) / bands.FRAME_RATE)

    def _frame_logits(self, power: np.ndarray) -> np.ndarray:
        """From windows that overlap, each counting most in its middle."""
        length = min(len(power), heads.WINDOW_FRAMES)
        count = 1 + -(-(len(power) - length) // self.hop_frames)
        starts = np.linspace(0, len(power) - length, count).round().astype(int)
        taper = np.hanning(length + 2)[1:-1, None]
        logits, weights = np.zeros((len(power), heads.OUTPUTS)), np.zeros((len(power), 1))
        for some in np.array_split(starts, count // 32 + 1):
            inputs = bands.network_input(power[some[:, None] + np.arange(length)])
            outputs = self.network(np.pad(inputs, ((0, 0), (0, -length % heads.STRIDE), (0, 0))))
            for start, window in zip(some, outputs, strict=True):
                logits[start : start + length] += taper * window[:length]
                weights[start : start + length] += taper
        return logits / weights
