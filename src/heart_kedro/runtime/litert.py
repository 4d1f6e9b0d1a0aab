"""Converting a Keras model to LiteRT, the format for phones and small devices, and running it."""

import contextlib
import io
from collections.abc import Callable
from typing import Any

import numpy as np

from heart_kedro.runtime.tensorflow import load_keras, quiet_native_logs


def convert_to_litert(model: Any, *, quantise: bool) -> bytes:
    import tensorflow as tf

    # A fixed batch of one lets recurrent layers convert to built-in operations.
    keras = load_keras()
    # With a GPU in sight they would take cuDNN's kernel, which LiteRT lacks.
    for layer in model.layers:
        if hasattr(layer, "use_cudnn"):
            layer.use_cudnn = False
    inputs = keras.Input(batch_shape=(1, *model.input_shape[1:]))
    with quiet_native_logs(), contextlib.redirect_stdout(io.StringIO()):
        converter = tf.lite.TFLiteConverter.from_keras_model(keras.Model(inputs, model(inputs)))
        converter.optimizations = [tf.lite.Optimize.DEFAULT] if quantise else []
        return bytes(converter.convert())


def convert_function(
    function: Callable[[Any], Any], takes: str, gives: str, *, quantise: bool
) -> bytes:
    """From one vector of any length to another, in TensorFlow. Both get a batch of one."""
    import tensorflow as tf
    from tensorflow.lite.tools import flatbuffer_utils

    module = tf.Module()
    module.run = tf.function(lambda batch: {gives: function(batch[0])[None]}, autograph=False)
    with quiet_native_logs(), contextlib.redirect_stdout(io.StringIO()):
        graph = module.run.get_concrete_function(tf.TensorSpec((1, None), name=takes))
        converter = tf.lite.TFLiteConverter.from_concrete_functions([graph], module)
        converter.optimizations = [tf.lite.Optimize.DEFAULT] if quantise else []
        model = flatbuffer_utils.convert_bytearray_to_object(converter.convert())
    # The converter gives these names to the signature alone.
    main = model.subgraphs[0]
    main.tensors[main.inputs[0]].name, main.tensors[main.outputs[0]].name = takes, gives
    return bytes(flatbuffer_utils.convert_object_to_bytearray(model))


def load_litert(content: bytes) -> Callable[[np.ndarray], np.ndarray]:
    """A function from one input, with no batch axis, to its output. It needs no TensorFlow."""
    from ai_edge_litert.interpreter import Interpreter

    with quiet_native_logs():
        interpreter = Interpreter(model_content=content)
    (given,), (taken,) = interpreter.get_input_details(), interpreter.get_output_details()

    def run(values: np.ndarray) -> np.ndarray:
        with quiet_native_logs():
            interpreter.resize_tensor_input(given["index"], (1, *values.shape))
            interpreter.allocate_tensors()
        interpreter.set_tensor(given["index"], values[None].astype(np.float32))
        interpreter.invoke()
        return interpreter.get_tensor(taken["index"])[0]

    return run
