"""The training crops of the first two releases, on top of today's ``CropMaker``."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from heart_kedro.audio.bands import FRAME_RATE
from heart_kedro.ready.training import murmur_network, segmenter_network
from heart_kedro.segmentation import NONE, S1, Segmentation

Generator = np.random.Generator


class Batch(NamedTuple):
    inputs: np.ndarray
    answers: np.ndarray
    states: np.ndarray
    sounding: np.ndarray


class Material(NamedTuple):
    """The crop maker now prepares its own."""

    takes: Any = None
    hearts: Any = None
    noises: Any = None
    texture: Any = None

    @classmethod
    def prepare(cls, recordings: Sequence[Any], seed: int) -> "Material":
        return cls()


class MurmurCropMaker:
    def __init__(self, recordings: Sequence[Any], material: Material, rng: Generator) -> None:
        self._crops = murmur_network.murmur_crops(recordings, rng)

    def __getattr__(self, name: str) -> Any:
        return getattr(self._crops, name)

    def batch(self, size: int, frames: int) -> Batch:
        """Its states count from 0 for S1, and are -1 where there is none."""
        inputs, answers, states, sounding, *_ = self._crops.batch(size, frames)
        return Batch(inputs, answers, np.maximum(states, NONE) - S1, sounding)

    def draw(self, kind: str, frames: int) -> tuple[np.ndarray, ...]:
        power, answers, states, sounding = self._crops.draw(kind, frames)
        return power.astype(np.float32), answers, np.maximum(states, NONE), sounding


class SegmenterCropMaker:
    def __init__(self, recordings: Sequence[Any], rng: Generator) -> None:
        self._crops = segmenter_network.segmenter_crops(recordings, rng)

    def draw(self) -> tuple[np.ndarray, np.ndarray]:
        batch = self._crops.batch(1, 256)
        return batch.inputs[0], batch.states[0]


class Annotated(segmenter_network.Annotated):
    def __init__(
        self, power: np.ndarray, marks: Segmentation, corpus: str = "", **later: str
    ) -> None:
        super().__init__(power, marks, later.get("layout", corpus))


class OldAnnotated:
    corpus = property(lambda self: self.layout)
    marked = property(lambda self: self.marks.intervals[self.marks.intervals[:, 2] != NONE])
    state_seconds = property(lambda self: self.marks.usual_state_seconds())

    @property
    def rows(self: Any) -> np.ndarray:
        seconds = np.arange(len(self.power)) / FRAME_RATE
        return np.maximum(np.searchsorted(self.marks.intervals[:, 0], seconds, "right") - 1, 0)
