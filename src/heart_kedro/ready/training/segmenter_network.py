"""The segmenter's network: its shape, its mix of crops and its loss."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from heart_kedro.audio.segmentation.bands import BANDS, band_power
from heart_kedro.audio.segmentation.states import DIASTOLE, NONE, SYSTOLE, Segmentation
from heart_kedro.ready.segmenter import network_input, weigh_swaps
from heart_kedro.ready.training.crops import (
    NOISE,
    UNTAUGHT,
    Batch,
    CropMaker,
    Kind,
    Recipe,
    Source,
    Take,
    known_answers,
)
from heart_kedro.ready.training.loop import fit_unet
from heart_kedro.ready.training.unet import Shape
from heart_kedro.runtime.portable import PortableNetwork
from heart_kedro.simulation.rhythm import state_paces

_MARKED = "marked"
_SHAPE = Shape(BANDS + 5, 5, (32, 40, 56, 64, 64), middle_dilation=2, softmax=True)
_RECIPE = Recipe(
    band_power,
    network_input,
    lengths=(256, 256, 256, 96, 256),
    kinds={_MARKED: Kind(0.89, unaltered=0.15, hushed=0.12, added_murmur=0.35), NOISE: Kind(0.11)},
    paces=state_paces,
    buried=0.35,
    gaps=0.07,
)
_FAST_BEATS_A_MINUTE, _MURMUR_BANDS = 135, slice(6, None)


@dataclass(frozen=True)
class Annotated:
    """One recording's band power and its publisher's marks."""

    power: np.ndarray
    marks: Segmentation
    layout: str

    @property
    def emphasis(self) -> float:
        """Longer annotations are drawn somewhat more often, and so are the rare, hard hearts."""
        states = Take.of(self.power, self.marks).states
        loudness = self.power[:, _MURMUR_BANDS].sum(axis=1)
        systole, diastole = loudness[states == SYSTOLE], loudness[states == DIASTOLE]
        has_both = len(systole) > 0 and len(diastole) > 0
        murmur = has_both and np.median(systole) > 3 * np.median(diastole)
        fast = self.marks.heart_rate > _FAST_BEATS_A_MINUTE
        marked = np.count_nonzero(self.marks.intervals[:, 2] != NONE)
        return float(np.sqrt(marked) * (2 if murmur or fast else 1))


def train_segmenter(
    recordings: Sequence[Annotated], *, steps: int, seed: int, start: PortableNetwork | None = None
) -> PortableNetwork:
    """Train from scratch, or more gently onwards from ``start``."""
    crops = segmenter_crops(recordings, np.random.default_rng(seed))
    return weigh_swaps(fit_unet(_SHAPE, _loss, crops, steps=steps, seed=seed, start=start))


def segmenter_crops(recordings: Sequence[Annotated], rng: np.random.Generator) -> CropMaker:
    # A publisher's share grows as the root of its size, so that a small one is still heard.
    corpus = np.unique([each.layout for each in recordings], return_inverse=True)[1]
    emphasis = np.array([each.emphasis for each in recordings])
    weights = emphasis / np.sqrt(np.bincount(corpus, emphasis))[corpus]
    sources = [
        Source(_MARKED, [Take.of(each.power, each.marks)], each.marks, known_answers(), weight)
        for each, weight in zip(recordings, weights, strict=True)
    ]
    return CropMaker(sources, _RECIPE, rng)


def _loss(ops: Any, outputs: Any, batch: Batch) -> Any:
    errors = ops.sparse_categorical_crossentropy(ops.maximum(batch.states, 0), outputs)
    return ops.mean(ops.where(ops.equal(batch.states, UNTAUGHT), 0, errors))
