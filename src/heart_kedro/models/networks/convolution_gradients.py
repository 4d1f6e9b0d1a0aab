"""The gradient of an image convolution's input, computed as one more convolution.

TensorFlow's own kernel for it is ten times as slow on processors where oneDNN is off, such as
those with only AVX2. Forcing oneDNN on is no remedy: there it is hundreds of times as slow on a
batch of one.
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from heart_kedro.models.networks.layers import all_layers, replaced_method
from heart_kedro.runtime.tensorflow import device_name, load_keras


@contextmanager
def quick_convolution_gradients(model: Any) -> Iterator[None]:
    """While a training step is traced. The layers, their weights and their arithmetic stay."""
    layers = all_layers(model) if device_name() == "CPU" else ()
    with replaced_method(filter(_is_plain_convolution, layers), "convolution_op", _convolution_op):
        yield


def _is_plain_convolution(layer: Any) -> bool:
    return (
        type(layer) is load_keras().layers.Conv2D
        and {*layer.strides, *layer.dilation_rate, layer.groups} == {1}
        and layer.data_format == "channels_last"
    )


def _convolution_op(layer: Any, inputs: Any, kernel: Any) -> Any:
    import tensorflow as tf

    padding = layer.padding.upper()
    convolve = tf.custom_gradient(lambda inputs, kernel: _convolve(inputs, kernel, padding))
    return convolve(inputs, tf.convert_to_tensor(kernel))


def _convolve(inputs: Any, kernel: Any, padding: str) -> tuple[Any, Callable[[Any], Any]]:
    import tensorflow as tf

    with tf.GradientTape() as tape:
        tape.watch(kernel)
        outputs = tf.nn.convolution(inputs, kernel, padding=padding)

    def gradients(upstream: Any) -> tuple[Any, Any]:
        sizes, mirrored = kernel.shape[:2], tf.linalg.matrix_transpose(tf.reverse(kernel, [0, 1]))
        # The forward pass puts the odd cell of its padding last, so the mirror has it first.
        margins = [(n // 2, (n - 1) // 2) if padding == "SAME" else (n - 1, n - 1) for n in sizes]
        padded = tf.pad(upstream, [(0, 0), *margins, (0, 0)])
        return tf.nn.convolution(padded, mirrored), tape.gradient(outputs, kernel, upstream)

    return outputs, gradients
