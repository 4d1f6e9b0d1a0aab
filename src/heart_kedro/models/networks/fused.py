"""Batch normalisation in one kernel each way, where Keras 3 makes a dozen passes over its input."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any

from heart_kedro.runtime.tensorflow import load_keras


@contextmanager
def fused_normalisation(model: Any) -> Iterator[None]:
    """While a training step is traced. The layers, their weights and their arithmetic stay."""
    with replaced_calls(filter(_is_plain_normalisation, all_layers(model)), _normalise):
        yield


@contextmanager
def replaced_calls(layers: Iterable[Any], call: Callable[..., Any]) -> Iterator[None]:
    """For now, each layer computes ``call(layer, inputs)``."""
    chosen = list(layers)
    for layer in chosen:
        layer.call = partial(call, layer)
    try:
        yield
    finally:
        for layer in chosen:
            vars(layer).pop("call", None)


def all_layers(model: Any) -> Iterator[Any]:
    """With those of the models nested in it."""
    for layer in getattr(model, "layers", ()):
        yield layer
        yield from all_layers(layer)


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
        inputs if rank == 4 else inputs[:, None], gamma, layer.beta.value, epsilon=layer.epsilon
    )
    count = tf.cast(tf.size(inputs) // inputs.shape[-1], tf.float32)
    variance = sample_variance * (count - 1) / count
    for moving, current in ((layer.moving_mean, mean), (layer.moving_variance, variance)):
        moving.assign(moving.value * layer.momentum + current * (1 - layer.momentum))
    return outputs if rank == 4 else outputs[:, 0]
