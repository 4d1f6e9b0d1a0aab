"""A murmur network: its shape, its mix of crops and its loss."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from heart_kedro.audio.bands import CHANNELS, RATE, band_power, network_input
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
from heart_kedro.ready.training.recordings import Auscultation
from heart_kedro.ready.training.unet import Shape, build_unet
from heart_kedro.runtime import heads
from heart_kedro.runtime.portable import PortableNetwork
from heart_kedro.runtime.tensorflow import load_keras
from heart_kedro.segmentation import S1
from heart_kedro.simulation.rhythm import adult_paces

SHAPE = Shape(CHANNELS, heads.OUTPUTS, (40, 48, 64, 64), first_blocks=2, middle_taps=7)
# From 1 to 4.5 s, so that a clip of two beats is as familiar as a long window.
CROP_FRAMES = (48, 160, 224, 96, 160, 224, 96)
_KINDS = {
    "Present": Kind(0.24, anywhere=0.1),
    "Absent": Kind(0.46, anywhere=0.25, hushed=0.2, added_murmur=0.35, extra_sound=0.15),
    "Unknown": Kind(0.04, unaltered=0.8, anywhere=0.5),
    SYNTHETIC: Kind(0.14, added_murmur=0.55, extra_sound=0.2),
    NOISE: Kind(0.12),
}
_RECIPE = Recipe(
    band_power, network_input, CROP_FRAMES, _KINDS, adult_paces, 0.08, 0.06, other_site="Absent"
)
# Playing speeds that bring a child's heart to an adult's rate, and its pitch down with it.
_SPEEDS = (1.0, 0.85, 0.72)
# In the order of the answers: heart, unknown, murmur, systolic, diastolic, loud, and the parts.
_ANSWER_WEIGHTS = np.array([0.8, 0.5, 1, 0.5, 0.5, 0.3, 0.5, 0.5, 0.2, 0.5], np.float32)
_SMOOTHING = 0.01


def train_network(crops: CropMaker, *, steps: int, seed: int) -> PortableNetwork:
    return fit_unet(SHAPE, _loss, crops, steps=steps, seed=seed)


def murmur_crops(
    recordings: Sequence[Auscultation], rng: np.random.Generator, sounds: RoomSounds | None = None
) -> CropMaker:
    # A site where the murmur was not heard is neither a murmur nor surely free of one.
    sources = [_source(each) for each in recordings if each.label != "Present" or each.audible]
    return CropMaker(sources, _RECIPE, rng, sounds)


def joined_network(networks: Sequence[PortableNetwork]) -> Any:
    """A Keras model from one window, of any length in whole strides, to the mean answers."""
    keras = load_keras()
    inputs = keras.Input((None, CHANNELS))
    answers = [window_answers(keras.ops, build_unet(SHAPE, each)(inputs)) for each in networks]
    return keras.Model(inputs, sum(answers) / len(answers))


def window_answers(ops: Any, outputs: Any) -> Any:
    """The frames' answers pooled, as ``ensemble.run_networks`` pools them."""
    attention = ops.softmax(outputs[:, :, heads.ATTENTION : heads.ATTENTION + 1], axis=1)
    plain = ops.mean(outputs[:, :, : heads.MURMUR], axis=1)
    attended = ops.sum(attention * outputs[:, :, heads.MURMUR : heads.ANSWERS], axis=1)
    return ops.concatenate([plain, attended], axis=1)


def _source(recording: Auscultation) -> Source:
    if recording.label == "Present":
        answers = known_answers(
            murmur=True,
            systolic=bool(recording.part),
            diastolic=recording.diastolic,
            part=recording.part,
            loud=recording.loud,
        )
        if recording.shape == "diamond":
            # Mid stands for the diamond of an ejection murmur, which may also fill systole.
            answers[heads.PART][heads.PARTS_OF_SYSTOLE.index("mid")] = 1
    else:
        answers = known_answers(murmur=False if recording.label == "Absent" else None)
    takes = [
        Take.of(band_power(recording.samples, RATE * speed), recording.marks, speed)
        for speed in _SPEEDS
    ]
    return Source(recording.label, takes, recording.marks, answers)


def frame_loss(ops: Any, outputs: Any, batch: Batch, *, state_weight: float) -> Any:
    """Of what is said about each frame."""
    states = ops.sparse_categorical_crossentropy(
        ops.maximum(batch.states - S1, 0), outputs[..., heads.STATES], from_logits=True
    )
    return (
        state_weight * ops.mean(ops.where(batch.states >= S1, states, 0))
        + ops.mean(_yes_or_no(ops, batch.sounding, outputs[..., heads.SOUNDING]))
        + 2 * ops.mean(_yes_or_no(ops, batch.voice, outputs[..., heads.VOICE]))
        + 0.5 * ops.mean(_yes_or_no(ops, batch.drowned, outputs[..., heads.DROWNED]))
    )


def _loss(ops: Any, outputs: Any, batch: Batch) -> Any:
    answers = _yes_or_no(ops, batch.answers, window_answers(ops, outputs))
    about_frames = frame_loss(ops, outputs, batch, state_weight=0.7)
    return ops.mean(ops.sum(answers * _ANSWER_WEIGHTS, axis=1)) + about_frames


def _yes_or_no(ops: Any, truth: Any, logits: Any) -> Any:
    softened = truth * (1 - 2 * _SMOOTHING) + _SMOOTHING
    return ops.where(ops.equal(truth, UNTAUGHT), 0, ops.softplus(logits) - softened * logits)
