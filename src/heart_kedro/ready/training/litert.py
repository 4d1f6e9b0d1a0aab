"""The murmur networks as one LiteRT file. It is made in training, so export needs no TensorFlow."""

from collections.abc import Sequence
from typing import Any

from heart_kedro.ready.murmur.bands import CHANNELS
from heart_kedro.ready.training.murmur_network import build_network, window_answers
from heart_kedro.runtime.portable import PortableNetwork
from heart_kedro.runtime.tensorflow import load_keras


def joined_network(networks: Sequence[PortableNetwork]) -> Any:
    """A Keras model from one window, of any length in whole strides, to the mean answers."""
    keras = load_keras()
    inputs, answers = keras.Input((None, CHANNELS)), []
    for network in networks:
        model = build_network(keras)
        for index, layer in enumerate(model.layers):
            layer.set_weights(network.layer_weights(index))
        answers.append(window_answers(keras.ops, model(inputs)))
    return keras.Model(inputs, sum(answers) / len(answers))
