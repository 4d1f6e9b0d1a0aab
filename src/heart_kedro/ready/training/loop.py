"""The training loop of the shipped networks."""

from collections.abc import Callable
from functools import partial
from itertools import cycle, islice
from typing import Any

import numpy as np

from heart_kedro.ready.training.crops import Batch, CropMaker
from heart_kedro.ready.training.unet import Shape, build_unet
from heart_kedro.runtime.portable import PortableNetwork
from heart_kedro.runtime.tensorflow import graph_function, load_keras

_FRAMES_A_BATCH = 4_096
_PEAK_RATE, _ONWARD_PEAK_RATE = 5e-3, 1e-3


def fit_unet(
    shape: Shape,
    loss: Callable[[Any, Any, Batch], Any],
    crops: CropMaker,
    *,
    steps: int,
    seed: int,
    start: PortableNetwork | None = None,
) -> PortableNetwork:
    """Train from scratch, or more gently onwards from ``start``.

    ``loss`` takes ``keras.ops``, the network's outputs and the batch.
    """
    keras = load_keras()
    import tensorflow as tf

    keras.utils.set_random_seed(seed)
    model = build_unet(shape, start)
    peak, warmup = _ONWARD_PEAK_RATE if start else _PEAK_RATE, steps // 20
    rate = keras.optimizers.schedules.CosineDecay(
        peak / 25, steps - warmup, alpha=0.01, warmup_target=peak, warmup_steps=warmup
    )
    optimiser = keras.optimizers.AdamW(rate, weight_decay=0.08, beta_2=0.99)
    optimiser.build(model.trainable_variables)

    def step(batch: Batch) -> None:
        with tf.GradientTape() as tape:
            error = loss(keras.ops, model(batch.inputs, training=True), batch)
        optimiser.apply(tape.gradient(error, model.trainable_variables))

    # A graph for each length, since fixed shapes run almost twice as fast.
    graphs = {frames: graph_function(partial(step)) for frames in crops.recipe.lengths}
    for frames in islice(cycle(crops.recipe.lengths), steps):
        graphs[frames](crops.batch(_FRAMES_A_BATCH // frames, frames))
    # Kernels that fit in half precision pack into half the space.
    model.set_weights([w.astype(np.float16) if w.ndim > 1 else w for w in model.get_weights()])
    return PortableNetwork.from_keras(model)
