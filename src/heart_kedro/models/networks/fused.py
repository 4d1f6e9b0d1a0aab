"""Batch normalisation in one kernel each way, where Keras 3 makes a dozen passes over its input."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from heart_kedro.models.networks.layers import all_layers, replaced_method
from heart_kedro.runtime.tensorflow import load_keras


@contextmanager
def fused_normalisation(model: Any) -> Iterator[None]:
    """While a training step is traced. The layers, their weights and their arithmetic stay."""
    with replaced_method(filter(_is_plain_normalisation, all_layers(model)), "call", _normalise):
        yield


def _is_plain_normalisation(layer: Any) -> bool:
    if type(layer) is not load_keras().layers.BatchNormalization:
        return False
    special = getattr(layer, "renorm", False) or layer.synchronized
    return bool(layer.trainable and layer.center and not special)


def _normalise(layer: Any, inputs: Any, training: bool | None = None, mask: Any = None) -> Any:
    import tensorflow as tf

    rank = len(inputs.shape)
    if not training or mask is not None or rank not in (3, 4) or layer.axis % rank != rank - 1:
        return type(layer).call(layer, inputs, training, mask)
    gamma = layer.gamma.value if layer.scale else tf.ones_like(layer.beta.value)
    outputs, mean, sample_variance = tf.compat.v1.nn.fused_batch_norm(
        inputs if rank == 4 else tf.expand_dims(inputs, 1),
        gamma,
        layer.beta.value,
        epsilon=layer.epsilon,
    )
    count = tf.cast(tf.size(inputs) // inputs.shape[-1], tf.float32)
    variance = sample_variance * (count - 1) / count
    for moving, current in ((layer.moving_mean, mean), (layer.moving_variance, variance)):
        moving.assign(moving.value * layer.momentum + current * (1 - layer.momentum))
    return outputs if rank == 4 else tf.squeeze(outputs, 1)
