"""Training the learned segmenter on annotated recordings."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from heart_kedro.ready.segmenter import network_input, weigh_swaps
from heart_kedro.ready.training.old_crops import UNKNOWN, Annotated, CropMaker
from heart_kedro.runtime.portable import PortableNetwork
from heart_kedro.runtime.tensorflow import graph_function, load_keras

_BATCH = 16
_WIDTHS = (32, 40, 56, 64, 64)


def train_segmenter(
    recordings: Sequence[Annotated], *, steps: int, seed: int, start: PortableNetwork | None = None
) -> PortableNetwork:
    """Train from scratch, or more gently onwards from ``start``."""
    keras = load_keras()
    keras.utils.set_random_seed(seed)
    crops = CropMaker(recordings, np.random.default_rng(seed))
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
        step((inputs, np.maximum(states, 0), (states != UNKNOWN).astype(np.float32)))
    return weigh_swaps(PortableNetwork.from_keras(model))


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
