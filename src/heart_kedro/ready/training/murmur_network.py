"""Fitting one murmur network: a small U-Net over time, with an answer in every frame."""

from functools import partial
from typing import Any

import numpy as np

from heart_kedro.ready.murmur import heads
from heart_kedro.ready.murmur.bands import CHANNELS
from heart_kedro.ready.training.crops import CROP_FRAMES, UNTAUGHT, Batch, CropMaker
from heart_kedro.runtime.portable import PortableNetwork
from heart_kedro.runtime.tensorflow import graph_function, load_keras

_WIDTHS = (40, 48, 64, 64)
_FRAMES_A_BATCH = 4_096
# In the order of the answers: heart, unknown, murmur, systolic, diastolic, loud, and the parts.
_ANSWER_WEIGHTS = np.array([0.5, 0.5, 1, 0.5, 0.5, 0.3, 0.2, 0.2, 0.2, 0.2], np.float32)
_SMOOTHING = 0.01


def train_network(crops: CropMaker, *, steps: int, seed: int) -> PortableNetwork:
    keras = load_keras()
    import tensorflow as tf

    keras.utils.set_random_seed(seed)
    model, warmup = build_network(keras), steps // 20
    rate = keras.optimizers.schedules.CosineDecay(
        2e-4, steps - warmup, alpha=0.01, warmup_target=5e-3, warmup_steps=warmup
    )
    optimiser = keras.optimizers.AdamW(rate, 0.08, beta_2=0.99)
    optimiser.build(model.trainable_variables)

    def step(batch: Batch) -> None:
        with tf.GradientTape() as tape:
            loss = _loss(keras.ops, model(batch.inputs, training=True), batch)
        optimiser.apply(tape.gradient(loss, model.trainable_variables))

    # A graph for each length, since fixed shapes run almost twice as fast.
    graphs = {frames: graph_function(partial(step)) for frames in CROP_FRAMES}
    for number in range(steps):
        frames = CROP_FRAMES[number % len(CROP_FRAMES)]
        graphs[frames](crops.batch(_FRAMES_A_BATCH // frames, frames))
    # Kernels that fit in half precision pack into half the space.
    model.set_weights([w.astype(np.float16) if w.ndim > 1 else w for w in model.get_weights()])
    return PortableNetwork.from_keras(model)


def build_network(keras: Any) -> Any:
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


def window_answers(ops: Any, outputs: Any) -> Any:
    """The frames' answers pooled, as ``ensemble.run_networks`` pools them."""
    attention = ops.softmax(outputs[:, :, heads.ATTENTION : heads.ATTENTION + 1], axis=1)
    plain = ops.mean(outputs[:, :, : heads.MURMUR], axis=1)
    attended = ops.sum(attention * outputs[:, :, heads.MURMUR : heads.ANSWERS], axis=1)
    return ops.concatenate([plain, attended], axis=1)


def _loss(ops: Any, outputs: Any, batch: Batch) -> Any:
    def taught(truth: Any) -> Any:
        return ops.cast(ops.not_equal(truth, UNTAUGHT), "float32")

    def yes_or_no(truth: Any, logits: Any) -> Any:
        softened = truth * (1 - 2 * _SMOOTHING) + _SMOOTHING
        return taught(truth) * (ops.softplus(logits) - softened * logits)

    answers = yes_or_no(batch.answers, window_answers(ops, outputs))
    states = ops.sparse_categorical_crossentropy(
        ops.maximum(batch.states, 0), outputs[..., heads.STATES], from_logits=True
    )
    return (
        ops.mean(ops.sum(answers * _ANSWER_WEIGHTS, axis=1))
        + 0.7 * ops.mean(states * taught(batch.states))
        + ops.mean(yes_or_no(batch.sounding, outputs[..., heads.SOUNDING]))
    )
