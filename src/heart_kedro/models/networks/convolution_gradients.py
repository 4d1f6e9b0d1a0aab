"""Image convolutions, written so that a processor computes their gradients quickly.

TensorFlow's own kernel for the input's gradient is ten times as slow as one more convolution where
oneDNN is off, as on processors with only AVX2. Forcing oneDNN on is no remedy: there it is hundreds
of times as slow on a batch of one.

Keras compiles a convolution with a group for each channel, as in ConvNeXt, through XLA. That is
forty times as slow as TensorFlow's depthwise kernel, and takes far more memory.
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from heart_kedro.models.networks.layers import all_layers, replaced_method
from heart_kedro.runtime.tensorflow import device_name, load_keras


@contextmanager
def quick_convolution_gradients(model: Any) -> Iterator[None]:
    """While a training step is traced. The layers, their weights and their arithmetic stay."""
    layers = list(filter(_takes_every_pixel, all_layers(model))) if device_name() == "CPU" else []
    with (
        replaced_method((each for each in layers if each.groups == 1), "convolution_op", _plain),
        replaced_method(filter(is_depthwise, layers), "convolution_op", _depthwise),
    ):
        yield


def is_depthwise(layer: Any) -> bool:
    """Whether it is a ``Conv2D`` that does the work of a ``DepthwiseConv2D``."""
    if type(layer) is not load_keras().layers.Conv2D or layer.groups == 1:
        return False
    return tuple(layer.kernel.shape[2:]) == (1, layer.groups)


def _takes_every_pixel(layer: Any) -> bool:
    return (
        type(layer) is load_keras().layers.Conv2D
        and {*layer.strides, *layer.dilation_rate} == {1}
        and layer.data_format == "channels_last"
    )


def _depthwise(layer: Any, inputs: Any, kernel: Any) -> Any:
    import tensorflow as tf

    by_channel = tf.linalg.matrix_transpose(tf.convert_to_tensor(kernel))
    return tf.nn.depthwise_conv2d(inputs, by_channel, [1, 1, 1, 1], layer.padding.upper())


def _plain(layer: Any, inputs: Any, kernel: Any) -> Any:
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
