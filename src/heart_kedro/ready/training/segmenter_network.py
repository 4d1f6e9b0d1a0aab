"""The segmenter's network: the murmur network's shape, with its own mix of crops and its loss."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from heart_kedro.audio import bands
from heart_kedro.ready.training.crops import (
    SYNTHETIC,
    UNTAUGHT,
    Batch,
    CropMaker,
    Kind,
    Recipe,
    Source,
    Take,
    known_answers,
)
from heart_kedro.ready.training.intruders import NOISE, RoomSounds
from heart_kedro.ready.training.loop import fit_unet
from heart_kedro.ready.training.murmur_network import SHAPE, frame_loss
from heart_kedro.ready.training.unet import Shape
from heart_kedro.runtime.portable import PortableNetwork
from heart_kedro.segmentation import (
    DIASTOLE,
    NONE,
    SYSTOLE,
    Segmentation,
    SixteenBandSegmenter,
    weigh_swaps,
)
from heart_kedro.simulation.rhythm import state_paces

_MARKED = "marked"
_RECIPE = Recipe(
    bands.band_power,
    bands.network_input,
    lengths=(224, 224, 224, 96, 224),
    kinds={
        _MARKED: Kind(0.84, hushed=0.15, added_murmur=0.25, extra_sound=0.1, premature=0.25),
        SYNTHETIC: Kind(0.07, added_murmur=0.3, extra_sound=0.2, premature=0.5),
        NOISE: Kind(0.09),
    },
    paces=state_paces,
    buried=0.35,
    gaps=0.07,
)
_FAST_BEATS_A_MINUTE = 135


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
        # In the bands from about 150 Hz up, where a murmur stands out.
        loudness = self.power[:, 3 * self.power.shape[1] // 8 :].sum(axis=1)
        systole, diastole = loudness[states == SYSTOLE], loudness[states == DIASTOLE]
        has_both = len(systole) > 0 and len(diastole) > 0
        murmur = has_both and np.median(systole) > 3 * np.median(diastole)
        fast = self.marks.heart_rate > _FAST_BEATS_A_MINUTE
        marked = np.count_nonzero(self.marks.intervals[:, 2] != NONE)
        return float(np.sqrt(marked) * (2 if murmur or fast else 1))


def train_segmenter(
    recordings: Sequence[Annotated],
    *,
    steps: int,
    seed: int,
    start: PortableNetwork | None = None,
    sounds: RoomSounds | None = None,
) -> PortableNetwork:
    """Train from scratch, or more gently onwards from ``start``."""
    crops = segmenter_crops(recordings, np.random.default_rng(seed), sounds)
    _, shape, loss = _DESIGNS[recordings[0].power.shape[1]]
    return weigh_swaps(fit_unet(shape, loss, crops, steps=steps, seed=seed, start=start))


def segmenter_crops(
    recordings: Sequence[Annotated], rng: np.random.Generator, sounds: RoomSounds | None = None
) -> CropMaker:
    # A publisher's share grows as the root of its size, so that a small one is still heard.
    corpus = np.unique([each.layout for each in recordings], return_inverse=True)[1]
    emphasis = np.array([each.emphasis for each in recordings])
    weights = emphasis / np.sqrt(np.bincount(corpus, emphasis))[corpus]
    sources = [
        Source(_MARKED, [Take.of(each.power, each.marks)], each.marks, known_answers(), weight)
        for each, weight in zip(recordings, weights, strict=True)
    ]
    return CropMaker(sources, _DESIGNS[recordings[0].power.shape[1]][0], rng, sounds)


def _five_state_loss(ops: Any, outputs: Any, batch: Batch) -> Any:
    errors = ops.sparse_categorical_crossentropy(ops.maximum(batch.states, 0), outputs)
    return ops.mean(ops.where(ops.equal(batch.states, UNTAUGHT), 0, errors))


# By the number of bands, since training may go on from an older bundle's segmenter.
_DESIGNS: dict[int, tuple[Recipe, Shape, Any]] = {
    bands.BANDS: (_RECIPE, SHAPE, partial(frame_loss, state_weight=4)),
    SixteenBandSegmenter.layout.bands: (
        _RECIPE._replace(
            band_power=SixteenBandSegmenter.band_power,
            network_input=SixteenBandSegmenter.network_input,
        ),
        Shape(21, 5, (32, 40, 56, 64, 64), middle_dilation=2, softmax=True),
        _five_state_loss,
    ),
}
