"""Array steps for lengths that are known only when the graph runs."""

from typing import Any

import numpy as np
import tensorflow as tf

from heart_kedro.runtime.portable import PortableNetwork

# Stands in for infinity, which a difference would turn into NaN.
HUGE = 1e9


def length(values: tf.Tensor, axis: int = 0) -> tf.Tensor:
    return tf.shape(values)[axis]


def as_float(values: Any) -> tf.Tensor:
    return tf.cast(values, tf.float32)


def rounded(values: tf.Tensor) -> tf.Tensor:
    return tf.cast(tf.round(values), tf.int32)


def ceiling_quotient(dividend: Any, divisor: Any) -> tf.Tensor:
    return (dividend + divisor - 1) // divisor


def true_at(chosen: tf.Tensor) -> tf.Tensor:
    return tf.cast(tf.where(chosen)[:, 0], tf.int32)


def spread_evenly(last: tf.Tensor, count: tf.Tensor) -> tf.Tensor:
    """``count`` whole numbers from 0 to ``last``."""
    return rounded(as_float(tf.range(count) * last) / as_float(tf.maximum(count - 1, 1)))


def windows(values: tf.Tensor, firsts: tf.Tensor, width: Any) -> tf.Tensor:
    return tf.gather(values, firsts[:, None] + tf.range(width))


def sort(values: tf.Tensor) -> tf.Tensor:
    """Rising along the last axis."""
    return -tf.math.top_k(-values, length(values, -1)).values


def quantile(values: tf.Tensor, share: float, count: tf.Tensor | None = None) -> tf.Tensor:
    """Along the last axis, of its lowest ``count`` values."""
    last = (length(values, -1) if count is None else tf.maximum(count, 1)) - 1
    place, ranked = share * as_float(last), sort(values)
    below = tf.cast(place, tf.int32)
    lower, upper = (
        tf.gather(ranked, each, axis=-1) for each in (below, tf.minimum(below + 1, last))
    )
    return lower + (upper - lower) * (place - as_float(below))


def moving_mean(values: tf.Tensor, width: int) -> tf.Tensor:
    """Of (frames, columns). A running total would lose faint frames in single precision."""
    half = width // 2

    def totals(columns: tf.Tensor) -> tf.Tensor:
        padded = tf.pad(columns, [[half, half], [0, 0]])
        return tf.reduce_sum(windows(padded, tf.range(length(values)), 2 * half + 1), axis=1)

    return totals(values) / totals(tf.ones_like(values[:, :1]))


def unquantised(constant: np.ndarray, beside: tf.Tensor) -> tf.Tensor:
    """The converter quantises every large constant, so this one is made to look variable."""
    return constant.astype(np.float32) * as_float(tf.size(beside) > 0)


def exact_product(values: tf.Tensor, matrix: np.ndarray) -> tf.Tensor:
    """For filters and transforms, which cannot bear rounding."""
    return values @ unquantised(matrix, values)


def run_network(network: PortableNetwork, batch: tf.Tensor, *, exact: bool = False) -> tf.Tensor:
    # The converter must know the number of channels, which padding can hide from it.
    channels = network.layer_weights(1)[0].shape[1]
    outputs = [tf.reshape(batch, [length(batch), length(batch, 1), channels])]
    for index, layer in enumerate(network.layers, start=1):
        inputs = [outputs[source] for source in layer["inputs"]]
        result = _LAYERS[layer["kind"]](
            inputs, network.layer_weights(index), layer | {"exact": exact}
        )
        outputs.append(_ACTIVATIONS[layer["activation"]](result))
    return outputs[-1]


def _convolve(
    inputs: list[tf.Tensor], weights: list[np.ndarray], layer: dict[str, Any]
) -> tf.Tensor:
    # Zeros between the taps, since the converter cannot dilate over an unknown length.
    (kernel, *bias), step = weights, layer["dilation"]
    spaced = np.zeros(((len(kernel) - 1) * step + 1, *kernel.shape[1:]), np.float32)
    spaced[::step] = kernel
    result = tf.nn.conv1d(
        inputs[0], unquantised(spaced, inputs[0]) if layer["exact"] else spaced, 1, "SAME"
    )
    return result + bias[0] if bias else result


def _normalise(
    inputs: list[tf.Tensor], weights: list[np.ndarray], layer: dict[str, Any]
) -> tf.Tensor:
    gain, shift, mean, variance = weights
    scale = gain / np.sqrt(variance + layer["epsilon"])
    return inputs[0] * scale + (shift - mean * scale)


_LAYERS: dict[str, Any] = {
    "Conv1D": _convolve,
    "BatchNormalization": _normalise,
    "Dense": lambda x, w, layer: _convolve(x, [w[0][None], w[1]], layer),
    "ReLU": lambda x, *_: tf.nn.relu(x[0]),
    "Add": lambda x, *_: x[0] + x[1],
    "Concatenate": lambda x, *_: tf.concat(x, axis=-1),
    "Dropout": lambda x, *_: x[0],
    "MaxPooling1D": lambda x, *_: tf.nn.max_pool1d(x[0], 2, 2, "VALID"),
    "UpSampling1D": lambda x, *_: tf.gather(x[0], tf.range(2 * length(x[0], 1)) // 2, axis=1),
    "GlobalAveragePooling1D": lambda x, *_: tf.reduce_mean(x[0], axis=1, keepdims=True),
}
_ACTIVATIONS: dict[str, Any] = {
    "linear": lambda x: x,
    "relu": tf.nn.relu,
    "softmax": tf.nn.softmax,
    "sigmoid": tf.sigmoid,
}
