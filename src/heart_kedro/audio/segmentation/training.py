"""Training the learned segmenter on annotated recordings."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from heart_kedro.audio.segmentation.decoder import FRAME_RATE
from heart_kedro.audio.segmentation.distractors import distractor
from heart_kedro.audio.segmentation.learned import BANDS, RATE, band_power, network_input
from heart_kedro.audio.segmentation.states import DIASTOLE, NONE, SYSTOLE, Segmentation
from heart_kedro.audio.spectra import resize_rows
from heart_kedro.runtime.portable import PortableNetwork
from heart_kedro.runtime.tensorflow import graph_function, load_keras

_CROP, _BATCH = 320, 16
_WIDTHS = (32, 40, 56, 64, 64)
_UNKNOWN = -1


@dataclass(frozen=True)
class Annotated:
    """One recording's band power and its publisher's marks."""

    power: np.ndarray
    marks: Segmentation
    corpus: str


def train_segmenter(
    recordings: Sequence[Annotated], *, steps: int, seed: int, start: PortableNetwork | None = None
) -> PortableNetwork:
    """Train from scratch, or more gently onwards from ``start``."""
    keras = load_keras()
    keras.utils.set_random_seed(seed)
    crops = _CropMaker(recordings, np.random.default_rng(seed))
    model = _build_network(keras, channels=network_input(recordings[0].power).shape[1])
    for index, layer in enumerate(model.layers):
        layer.set_weights(start.layer_weights(index) if start else layer.get_weights())
    peak, warmup = 1e-3 if start else 4e-3, steps // 20
    rate = keras.optimizers.schedules.CosineDecay(
        peak / 20, steps - warmup, alpha=0.01, warmup_target=peak, warmup_steps=warmup
    )
    model.compile(keras.optimizers.AdamW(rate, 0.05), "sparse_categorical_crossentropy")
    step = graph_function(model.train_step)
    for _ in range(steps):
        inputs, states = map(np.stack, zip(*(crops.draw() for _ in range(_BATCH)), strict=True))
        step((inputs, np.maximum(states, 0), (states != _UNKNOWN).astype(np.float32)))
    return PortableNetwork.from_keras(model)


def _build_network(keras: Any, channels: int) -> Any:
    layers = keras.layers

    def block(tensor: Any, width: int, dilation: int = 1) -> Any:
        convolve = layers.Conv1D(width, 3, padding="same", dilation_rate=dilation, use_bias=False)
        return layers.ReLU()(layers.BatchNormalization(momentum=0.95)(convolve(tensor)))

    inputs = keras.Input((None, channels))
    tensor, skips = block(inputs, _WIDTHS[0]), []
    for width in _WIDTHS[1:]:
        skips.append(tensor)
        tensor = block(layers.MaxPooling1D()(tensor), width)
        tensor = layers.Add()([tensor, block(tensor, width)])
    tensor = layers.Add()([tensor, block(tensor, _WIDTHS[-1], dilation=2)])
    for skip in reversed(skips):
        width = skip.shape[-1]
        coarse = layers.UpSampling1D()(layers.Dense(width)(tensor))
        tensor = block(layers.Add()([coarse, skip]), width)
    outputs = layers.Conv1D(5, 3, padding="same", activation="softmax")(tensor)
    return keras.Model(inputs, outputs)


class _CropMaker:
    """Random crops, altered as other hearts, devices and rooms would alter them."""

    def __init__(self, recordings: Sequence[Annotated], rng: np.random.Generator) -> None:
        self.recordings, self.rng = recordings, rng
        self.distractors = [band_power(distractor(n, 8 * RATE, rng), RATE) for n in range(360)]
        # Each corpus gets an equal share, in which longer annotations count for somewhat more.
        corpus = np.unique([each.corpus for each in recordings], return_inverse=True)[1]
        sizes = np.sqrt([len(each.marks.intervals) for each in recordings])
        shares = sizes / np.bincount(corpus, sizes)[corpus]
        self.cumulative_share = np.cumsum(shares / shares.sum())[:-1]

    def draw(self) -> tuple[np.ndarray, np.ndarray]:
        rng = self.rng
        if rng.random() < 0.08:
            power, states = self._distractor(), np.full(_CROP, NONE)
        else:
            power, states = self._heart()
            self._disturb(power, states)
        length = _CROP if rng.random() < 0.85 else int(rng.integers(45, 200))
        inputs = network_input(self._through_device(power[:length]))
        states[length:] = _UNKNOWN
        return np.pad(inputs, ((0, _CROP - length), (0, 0))), states.astype(np.int32)

    def _distractor(self) -> np.ndarray:
        power = self.distractors[self.rng.integers(len(self.distractors))]
        first = self.rng.integers(len(power) - _CROP)
        return power[first : first + _CROP].copy()

    def _heart(self) -> tuple[np.ndarray, np.ndarray]:
        rng = self.rng
        recording = self.recordings[int(np.searchsorted(self.cumulative_share, rng.random()))]
        marks, frames = recording.marks, len(recording.power)
        marked = marks.intervals[marks.intervals[:, 2] != NONE]
        pace = np.full(frames, np.exp(rng.normal(0, 0.17)))
        if rng.random() < 0.4:
            # Heart rate and rhythm vary mostly through diastole.
            spread, bias = rng.choice([0.05, 0.4]), rng.normal(0, 0.35)
            for start, end, _ in marked[marked[:, 2] == DIASTOLE] * FRAME_RATE:
                pace[int(start) + 1 : int(end)] *= np.exp(rng.normal(bias, spread))
        clock = np.cumsum(pace)
        middle = np.interp(marked[rng.integers(len(marked)), 0] * FRAME_RATE, range(frames), clock)
        first = np.clip(middle - _CROP * rng.uniform(0.3, 0.7), 0, max(clock[-1] - _CROP, 0))
        positions = np.interp(first + np.arange(_CROP), clock, np.arange(frames))
        states = marks.states_at(positions / FRAME_RATE)
        # Unannotated audio usually holds beats too, so it teaches nothing.
        states[(states == NONE) | (positions >= frames - 1)] = _UNKNOWN
        power = resize_rows(recording.power, positions)
        return power / (power.mean() + 1e-12), states

    def _disturb(self, power: np.ndarray, states: np.ndarray) -> None:
        rng = self.rng
        if rng.random() < 0.2:
            phase = states == rng.choice([SYSTOLE, SYSTOLE, SYSTOLE, DIASTOLE])
            # A loud murmur spills over the sounds on either side of it.
            spill = np.hanning(rng.choice([5, 7, 11]))
            where = np.convolve(phase, spill / spill.sum(), "same")
            shape = np.exp(-(((np.arange(BANDS) - rng.uniform(3, 11)) / rng.uniform(2, 6)) ** 2))
            murmur = where[:, None] * shape * rng.gamma(2, 0.5, power.shape)
            power += murmur * 10 ** rng.uniform(-2, 1)
        if rng.random() < 0.4:
            noise = self._distractor()
            # Half the time the noise is set against each band, and so covers all of them.
            colour = power.mean(axis=0) / noise.mean(axis=0) if rng.random() < 0.5 else 1
            power += noise * colour * 10 ** rng.uniform(-2.5, -0.1)
        if rng.random() < 0.08:
            first = rng.integers(-60, _CROP - 60)
            gap = slice(max(first, 0), first + rng.integers(90, 220))
            power[gap] = self._distractor()[gap] * rng.choice([0, 10 ** rng.uniform(-4, 1)])
            states[gap] = NONE

    def _through_device(self, power: np.ndarray) -> np.ndarray:
        rng, bands = self.rng, np.arange(BANDS)
        shifted = resize_rows(power.T, bands * rng.uniform(0.85, 1.15) + rng.normal(0, 0.5)).T
        gain = np.interp(bands, np.linspace(0, BANDS, 4), rng.normal(0, 1.3, 4))
        if rng.random() < 0.25:
            gain -= np.maximum(bands - rng.uniform(6, 14), 0) * rng.uniform(1, 3)
        if rng.random() < 0.2:
            gain -= np.maximum(rng.uniform(1, 6) - bands, 0) * rng.uniform(0.5, 2)
        coloured = shifted * np.exp(gain)
        return (coloured / (coloured.mean() + 1e-12)).astype(np.float32)
