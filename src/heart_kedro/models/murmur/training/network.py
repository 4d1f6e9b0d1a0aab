"""Fitting one murmur network: a small U-Net over time, with an answer in every frame."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from heart_kedro.models.murmur import heads
from heart_kedro.models.murmur.bands import CHANNELS
from heart_kedro.models.murmur.training.circor import Auscultation
from heart_kedro.models.murmur.training.crops import UNTAUGHT, Batch, CropMaker, Material
from heart_kedro.runtime.portable import PortableNetwork
from heart_kedro.runtime.tensorflow import graph_function, load_keras

_WIDTHS = (40, 48, 64, 64)
_FRAMES_A_BATCH = 4_096
# From 1.3 to 5.1 s, so that a clip of two beats is as familiar as a long window.
_CROP_FRAMES = (64, 128, 192, 256, 96, 160, 192)
# In the order of the answers: heart, unknown, murmur, systolic, diastolic, loud, and the parts.
_ANSWER_WEIGHTS = np.array([0.5, 0.5, 1, 0.5, 0.5, 0.3, 0.2, 0.2, 0.2, 0.2], np.float32)
_SMOOTHING = 0.01


def train_network(
    recordings: Sequence[Auscultation], material: Material, *, steps: int, seed: int
) -> PortableNetwork:
    keras = load_keras()
    import tensorflow as tf

    keras.utils.set_random_seed(seed)
    crops = CropMaker(recordings, material, np.random.default_rng(seed))
    model, warmup = _build_network(keras), steps // 20
    rate = keras.optimizers.schedules.CosineDecay(
        2e-4, steps - warmup, alpha=0.01, warmup_target=5e-3, warmup_steps=warmup
    )
    optimiser = keras.optimizers.AdamW(rate, 0.08, beta_2=0.99)
    optimiser.build(model.trainable_variables)

    @graph_function
    def step(batch: Batch) -> None:
        with tf.GradientTape() as tape:
            loss = _loss(keras.ops, model(batch.inputs, training=True), batch)
        optimiser.apply(tape.gradient(loss, model.trainable_variables))

    for number in range(steps):
        frames = _CROP_FRAMES[number % len(_CROP_FRAMES)]
        step(crops.batch(_FRAMES_A_BATCH // frames, frames))
    return PortableNetwork.from_keras(model)


def _build_network(keras: Any) -> Any:
    layers = keras.layers

    def block(tensor: Any, width: int, taps: int = 3) -> Any:
        convolve = layers.Conv1D(width, taps, padding="same", use_bias=False)
        return layers.ReLU()(layers.BatchNormalization(momentum=0.98)(convolve(tensor)))

    inputs = keras.Input((None, CHANNELS))
    tensor, skips = block(block(inputs, _WIDTHS[0]), _WIDTHS[0]), []
    for width in _WIDTHS[1:]:
        skips.append(tensor)
        tensor = block(layers.MaxPooling1D()(tensor), width)
        tensor = layers.Add()([tensor, block(tensor, width)])
    tensor = layers.Add()([tensor, block(tensor, _WIDTHS[-1], taps=7)])
    for skip in reversed(skips):
        width = skip.shape[-1]
        coarse = layers.UpSampling1D()(layers.Dense(width)(tensor))
        tensor = block(layers.Add()([coarse, skip]), width)
    return keras.Model(inputs, layers.Dense(heads.OUTPUTS)(tensor))


def _loss(ops: Any, outputs: Any, batch: Batch) -> Any:
    def taught(truth: Any) -> Any:
        return ops.cast(ops.not_equal(truth, UNTAUGHT), "float32")

    def yes_or_no(truth: Any, logits: Any) -> Any:
        softened = truth * (1 - 2 * _SMOOTHING) + _SMOOTHING
        return taught(truth) * (ops.softplus(logits) - softened * logits)

    attention = ops.softmax(outputs[..., heads.ATTENTION, None], axis=1)
    plain = ops.mean(outputs[..., : heads.MURMUR], axis=1)
    attended = ops.sum(attention * outputs[..., heads.MURMUR : heads.ANSWERS], axis=1)
    answers = yes_or_no(batch.answers, ops.concatenate([plain, attended], axis=1))
    states = ops.sparse_categorical_crossentropy(
        ops.maximum(batch.states, 0), outputs[..., heads.STATES], from_logits=True
    )
    return (
        ops.mean(ops.sum(answers * _ANSWER_WEIGHTS, axis=1))
        + 0.7 * ops.mean(states * taught(batch.states))
        + ops.mean(yes_or_no(batch.sounding, outputs[..., heads.SOUNDING]))
    )
