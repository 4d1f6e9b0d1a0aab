"""The default model: a small 1-D CNN on log-mel frames.

It trains in Keras and predicts in NumPy.
"""

from functools import partial
from typing import Any

import numpy as np

from heart_kedro.features.compact import BANDS
from heart_kedro.models.base import Examples, Model
from heart_kedro.models.networks.keras_models import validator
from heart_kedro.models.networks.trainer import Batch, Trainer
from heart_kedro.parameters import TrainingParameters
from heart_kedro.runtime.portable import PortableNetwork, softmax
from heart_kedro.runtime.tensorflow import KERAS_LOCK, load_keras
from heart_kedro.storage.archives import Files

CROP_FRAMES = 112
_MIXUP = 0.3
_BAND_POSITIONS = np.linspace(0, np.pi, BANDS)
_DEVICE_CURVES = np.cos(np.arange(4)[:, None] * _BAND_POSITIONS) * [[0.3], [0.5], [0.3], [0.2]]


def build_network(keras: Any, channels: int, outputs: int, frames: int | None = None) -> Any:
    layers = keras.layers

    def block(tensor: Any, width: int, dilation: int = 1) -> Any:
        convolve = layers.Conv1D(width, 3, padding="same", dilation_rate=dilation, use_bias=False)
        return layers.ReLU()(layers.BatchNormalization(momentum=0.9)(convolve(tensor)))

    inputs = keras.Input((frames, channels))
    tensor = layers.MaxPooling1D()(block(inputs, 32))
    tensor = layers.MaxPooling1D()(block(tensor, 48))
    for dilation in (1, 2):
        tensor = layers.Add()([tensor, block(tensor, 48, dilation)])
    pooled = layers.Dropout(0.2)(layers.GlobalAveragePooling1D()(tensor))
    return keras.Model(inputs, layers.Dense(outputs, dtype="float32")(pooled))


def network_input(sequence: np.ndarray) -> np.ndarray:
    """Each band less most of its mean, which tempers the colour that a device adds."""
    level = sequence[..., :BANDS]
    mean = level.mean(axis=-2, keepdims=True)
    centred = (level - 0.7 * mean - 0.3 * mean.mean(axis=-1, keepdims=True)) / 2
    return np.concatenate([centred, sequence[..., BANDS:]], axis=-1).astype(np.float32)


def run_network(network: PortableNetwork, sequences: list[np.ndarray]) -> np.ndarray:
    long_enough = (crop(each, max(len(each), 16), 0) for each in sequences)
    return np.stack([network(network_input(each)) for each in long_enough])


def crop(sequence: np.ndarray, frames: int, first: int) -> np.ndarray:
    """A short sequence is repeated; a whole number of heart cycles joins up."""
    return sequence.take(np.arange(first, first + frames), axis=0, mode="wrap")


def train_network(
    train: Examples,
    feature: str,
    targets: np.ndarray,
    *,
    classes: int,
    options: TrainingParameters,
    seed: int,
    validate: Any = None,
) -> tuple[PortableNetwork, dict[str, list[float]]]:
    """Train with random crops, random device responses and mixup."""
    rng = np.random.default_rng(seed)
    weights = train.weights
    channels, outputs = train.take(feature, [0])[0].shape[1], targets.shape[1]

    def batch(rows: np.ndarray) -> Batch:
        crops = np.stack([_random_crop(each, rng) for each in train.take(feature, rows)])
        crops[..., :BANDS] += (rng.standard_normal((len(rows), 4)) @ _DEVICE_CURVES)[:, None]
        return _mixup(network_input(crops), targets[rows], weights[rows], rng)

    def check() -> tuple[float, float]:
        return validate(PortableNetwork.from_keras(trainer.model))

    with KERAS_LOCK:
        build = partial(build_network, channels=channels, outputs=outputs)
        trainer = Trainer.start(("compact_cnn", channels, outputs), build, classes, options, seed)
        history = trainer.fit(batch, len(train), rng, check if validate else None)
        return PortableNetwork.from_keras(trainer.model), history


def _random_crop(sequence: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    return crop(sequence, CROP_FRAMES, int(rng.integers(max(len(sequence) - CROP_FRAMES, 0) + 1)))


def _mixup(
    inputs: np.ndarray, targets: np.ndarray, weights: np.ndarray, rng: np.random.Generator
) -> Batch:
    """Blend each row with a little of the one before it."""
    share = rng.beta(_MIXUP, _MIXUP, len(inputs)).astype(np.float32)
    share = np.maximum(share, 1 - share)

    def mix(values: np.ndarray) -> np.ndarray:
        own = share.reshape(-1, *[1] * (values.ndim - 1))
        return own * values + (1 - own) * np.roll(values, 1, axis=0)

    mixed_targets = mix(targets * weights[:, None]) / mix(weights)[:, None]
    return mix(inputs), mixed_targets.astype(np.float32), mix(weights)


def to_keras(network: PortableNetwork, frames: int) -> Any:
    channels = network.layer_weights(1)[0].shape[1]
    outputs = len(network.layer_weights(len(network.layers))[1])
    model = build_network(load_keras(), channels, outputs, frames)
    for index, layer in enumerate(model.layers):
        layer.set_weights(network.layer_weights(index))
    return model


class CompactCNN(Model):
    uses_keras = True
    network: PortableNetwork

    def fit(self, train: Examples, validation: Examples, *, seed: int) -> None:
        score = validator(self, validation)

        def validate(network: PortableNetwork) -> tuple[float, float]:
            return score(self._run(network, validation))

        self.network, self.history = train_network(
            train,
            self.features[0],
            np.eye(len(self.classes))[train.truth(self.classes)],
            classes=len(self.classes),
            options=self.parameters.training,
            seed=seed,
            validate=validate if len(validation) else None,
        )
        self.facts["parameters"] = self.network.size

    def evidence(self, examples: Examples) -> np.ndarray:
        return self._run(self.network, examples)

    def _run(self, network: PortableNetwork, examples: Examples) -> np.ndarray:
        rows = (examples.take(self.features[0], [row]) for row in range(len(examples)))
        return softmax(np.concatenate([run_network(network, each) for each in rows]))

    def dump(self) -> Files:
        return {"network.npz": self.network.to_bytes()}

    def restore(self, files: Files) -> None:
        self.network = PortableNetwork.from_bytes(files["network.npz"])
