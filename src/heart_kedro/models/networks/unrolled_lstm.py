"""An unrolled LSTM whose wide matrices a processor multiplies quickly."""

from collections.abc import Callable
from functools import cache
from typing import Any

from heart_kedro.runtime.tensorflow import load_keras


def unrolled_lstm(units: int, *, return_sequences: bool = False) -> Any:
    """A layer with the weights and the arithmetic of Keras's ``LSTM``."""
    return _layer()(units, return_sequences)


@cache
def _layer() -> Any:
    keras = load_keras()
    import tensorflow as tf

    class UnrolledLstm(keras.layers.Layer):  # type: ignore[name-defined]
        def __init__(self, units: int, return_sequences: bool) -> None:
            super().__init__()
            self.cell, self.return_sequences = keras.layers.LSTMCell(units), return_sequences

        def build(self, sequences_shape: Any) -> None:
            self.cell.build(sequences_shape)
            # The state starts at zero, so the first step reads no recurrent weights.
            self.cell.recurrent_kernel.trainable = sequences_shape[1] > 1

        def call(self, sequences: Any) -> Any:
            cell, (_, steps, width) = self.cell, sequences.shape
            from_inputs = _product(tf.reshape(sequences, (-1, width)), cell.kernel) + cell.bias
            outputs: list[Any] = []
            memory = 0.0
            for gates in tf.unstack(tf.reshape(from_inputs, (-1, steps, 4 * cell.units)), axis=1):
                recalled = _product(outputs[-1], cell.recurrent_kernel) if outputs else 0.0
                write, forget, candidate, read = tf.split(gates + recalled, 4, axis=1)
                memory = tf.sigmoid(forget) * memory + tf.sigmoid(write) * tf.tanh(candidate)
                outputs.append(tf.sigmoid(read) * tf.tanh(memory))
            return tf.stack(outputs, axis=1) if self.return_sequences else outputs[-1]

    return UnrolledLstm


def _product(inputs: Any, kernel: Any) -> Any:
    """``inputs @ kernel``. TensorFlow's own gradient transposes the kernel, which is slow."""
    import tensorflow as tf

    def multiply(left: Any, right: Any) -> tuple[Any, Callable[[Any], Any]]:
        return left @ right, lambda upstream: (
            tf.transpose(tf.matmul(right, upstream, transpose_b=True)),
            tf.matmul(left, upstream, transpose_a=True),
        )

    return tf.custom_gradient(multiply)(inputs, tf.convert_to_tensor(kernel))
