"""The papers' networks for feature vectors.

An architecture is a function ``build(layers, tensor)`` with an entry in ``ARCHITECTURES``, which
also makes it a model. A bundle stores only the weights, so a released one must keep its layers.

Parameters
----------
layers : module
    ``keras.layers``, handed in so that this module need not import TensorFlow.
tensor : KerasTensor of shape (batch, values)
    Standardised vectors.

Returns
-------
KerasTensor of shape (batch, width)
    What the output layer reads. ``VectorNetwork`` adds that layer.

Examples
--------
A mock stands in for ``keras.layers`` here, and notes the layers that are asked for.

>>> from unittest.mock import Mock
>>> def shallow(layers, tensor):
...     return dense_stack(layers, tensor, widths=[64, 16])
>>> layers = Mock()
>>> outputs = shallow(layers, tensor=Mock())
>>> layers.Dense.call_args_list
[call(64, activation='relu'), call(16, activation='relu')]
"""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

from heart_kedro.models.networks.branches import parallel_branches
from heart_kedro.models.networks.unrolled_lstm import unrolled_lstm


def dense_stack(
    layers: Any, tensor: Any, widths: Sequence[int], dropout: Sequence[float] = ()
) -> Any:
    for index, width in enumerate(widths):
        tensor = layers.Dense(width, activation="relu")(tensor)
        if index < len(dropout):
            tensor = layers.Dropout(dropout[index])(tensor)
    return tensor


def fastai_head(layers: Any, tensor: Any, widths: Sequence[int], dropout: Sequence[float]) -> Any:
    """Normalisation and dropout before each dense layer. It reads the output of ``max_and_mean``.

    As in fastai, the last dropout has the rate given, and the others half of it.
    """
    rate = dropout[-1] if dropout else 0

    def regularise(inputs: Any, share: float) -> Any:
        return layers.Dropout(share)(layers.BatchNormalization(momentum=0.9, epsilon=1e-5)(inputs))

    for width in widths:
        tensor = layers.Dense(width, "relu", use_bias=False)(regularise(tensor, rate / 2))
    return regularise(tensor, rate)


def dnn(layers: Any, tensor: Any) -> Any:
    return dense_stack(layers, tensor, (1_000, 750, 500, 250, 100, 50))


def deep_mlp(layers: Any, tensor: Any) -> Any:
    """Six dense layers, counting the output."""
    return dense_stack(layers, tensor, (512, 256, 128, 64, 32))


def conv1d(layers: Any, tensor: Any) -> Any:
    """Three convolutions, three poolings, two dropouts and two dense layers."""
    tensor = layers.Reshape((-1, 1))(tensor)
    for width in (16, 32, 64):
        tensor = layers.Conv1D(width, 5, padding="same", activation="relu")(tensor)
        tensor = layers.MaxPooling1D(3, padding="same")(tensor)
    return dense_stack(layers, layers.Dropout(0.3)(layers.Flatten()(tensor)), [256], [0.3])


def cnn_1d(layers: Any, tensor: Any) -> Any:
    tensor = layers.Reshape((-1, 1))(tensor)
    for width in (22, 32, 64, 86):
        tensor = layers.Conv1D(width, 3, padding="same", activation="relu")(tensor)
        tensor = layers.MaxPooling1D(2, padding="same")(tensor)
    return layers.Flatten()(tensor)


def _branches(layers: Any, tensor: Any) -> Any:
    convolved = layers.Conv1D(32, 3, padding="same", use_bias=False)(parallel_branches(tensor))
    normalised = layers.BatchNormalization(momentum=0.9)(convolved)
    # Pooling first gives the same values, and leaves a quarter of them to rectify.
    return layers.ReLU()(layers.MaxPooling1D(4, padding="same")(normalised))


def mbdcn(layers: Any, tensor: Any) -> Any:
    return layers.Flatten()(_branches(layers, tensor))


def lscn(layers: Any, tensor: Any, steps: int | None = None) -> Any:
    """The LSTMs read the spectrum in ``steps`` parts; by default, position by position."""
    sequence = _branches(layers, tensor)
    if not steps:
        return layers.LSTM(100)(layers.LSTM(600, return_sequences=True)(sequence))
    padded = layers.ZeroPadding1D((0, -sequence.shape[1] % steps))(sequence)
    parts = layers.Reshape((steps, -1))(padded)
    return unrolled_lstm(100)(unrolled_lstm(600, return_sequences=True)(parts))


def lscn_sequence(layers: Any, tensor: Any) -> Any:
    """``lscn`` whose LSTMs always step through eight parts, whatever ``training.lstm_steps`` is."""
    return lscn(layers, tensor, steps=8)


ARCHITECTURES: dict[str, Callable[[Any, Any], Any]] = {
    "dnn": dnn,
    "conv1d": conv1d,
    "deep_mlp": deep_mlp,
    "cnn_1d": cnn_1d,
    "mbdcn": mbdcn,
    "lscn": lscn,
    "lscn_sequence": lscn_sequence,
}


def architecture(name: str, *, lstm_steps: int | None) -> Callable[[Any, Any], Any]:
    build = ARCHITECTURES[name]
    return partial(lscn, steps=lstm_steps) if build is lscn else build
