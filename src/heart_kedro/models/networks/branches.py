"""The first layer of Latifi et al.'s networks: convolutions of several widths, side by side.

Each branch is a convolution, batch normalisation, max pooling and a ReLU. Built from Keras's
layers, they spend most of their time on passes over the unpooled maps. A convolution is linear, so
the mean and variance of its output follow from those of the input's patches, which are far smaller.
The normalisation is therefore folded into the kernels, with the same result.
"""

from functools import cache, reduce
from typing import Any

from heart_kedro.runtime.tensorflow import load_keras

KERNELS, FILTERS, POOL = (3, 5, 9, 11), 16, 4
_WIDEST = max(KERNELS)
_MOMENTUM, _EPSILON = 0.9, 1e-3


def parallel_branches(spectrum: Any) -> Any:
    """From (batch, values) to (batch, a quarter as many, the filters of all branches)."""
    return _layer()(dtype="float32")(spectrum)


@cache
def _layer() -> Any:
    keras = load_keras()
    import tensorflow as tf

    class ParallelBranches(keras.layers.Layer):  # type: ignore[name-defined]
        def build(self, _: Any) -> None:
            # Bundles store the weights in this order.
            self.kernels = [
                self.add_weight((size, 1, FILTERS), "glorot_uniform") for size in KERNELS
            ]
            self.normalisations = [keras.layers.BatchNormalization() for _ in KERNELS]
            for each in self.normalisations:
                each.build((None, FILTERS))

        def call(self, spectrum: Any, training: bool = False) -> Any:
            margins = [(_WIDEST - size) // 2 for size in KERNELS]
            widened = [
                tf.pad(kernel[:, 0], [(margin, margin), (0, 0)])
                for kernel, margin in zip(self.kernels, margins, strict=True)
            ]
            kernel, patches = tf.concat(widened, axis=1), _patches(spectrum)
            if training:
                mean, variance = _output_moments(patches, kernel)
                self._move("moving_mean", mean)
                self._move("moving_variance", variance)
            else:
                mean, variance = self._joined("moving_mean"), self._joined("moving_variance")
            scale = self._joined("gamma") * tf.math.rsqrt(variance + _EPSILON)
            pooled = _pooled_convolution(patches, kernel * scale)
            return tf.nn.relu(tf.nn.bias_add(pooled, self._joined("beta") - mean * scale))

        def _joined(self, name: str) -> Any:
            return tf.concat([getattr(each, name) for each in self.normalisations], axis=0)

        def _move(self, name: str, current: Any) -> None:
            moved = self._joined(name) * _MOMENTUM + current * (1 - _MOMENTUM)
            for each, part in zip(self.normalisations, tf.split(moved, len(KERNELS)), strict=True):
                getattr(each, name).assign(part)

    return ParallelBranches


def _patches(spectrum: Any) -> Any:
    """What the widest kernel sees at each position, shaped (batch, values, its width)."""
    import tensorflow as tf

    padded, values = tf.pad(spectrum, [(0, 0), (_WIDEST // 2, _WIDEST // 2)]), spectrum.shape[1]
    return tf.stack([padded[:, first : first + values] for first in range(_WIDEST)], axis=2)


def _output_moments(patches: Any, kernel: Any) -> tuple[Any, Any]:
    import tensorflow as tf

    rows = tf.reshape(patches, (-1, _WIDEST))
    mean = tf.reduce_mean(rows, axis=0, keepdims=True)
    centred = rows - mean
    covariance = tf.matmul(centred, centred, transpose_a=True) / tf.cast(
        tf.shape(rows)[0], "float32"
    )
    return (mean @ kernel)[0], tf.reduce_sum(kernel * (covariance @ kernel), axis=0)


def _pooled_convolution(patches: Any, kernel: Any) -> Any:
    """The maximum of every ``POOL`` positions, with the ends padded as Keras's "same" pads them."""
    import tensorflow as tf

    values = patches.shape[1]
    missing = -values % POOL
    # A repeated end changes no maximum.
    positions = [min(max(n - missing // 2, 0), values - 1) for n in range(values + missing)]
    phases = [tf.gather(patches, positions[first::POOL], axis=1) for first in range(POOL)]
    pooled = reduce(tf.maximum, [tf.reshape(each, (-1, _WIDEST)) @ kernel for each in phases])
    return tf.reshape(pooled, (-1, len(positions) // POOL, kernel.shape[1]))
