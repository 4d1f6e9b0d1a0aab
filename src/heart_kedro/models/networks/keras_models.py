"""Keras models of fixed-size inputs: networks on vectors, and frozen or fine-tuned backbones."""

from abc import abstractmethod
from collections.abc import Callable, Hashable
from functools import partial
from typing import Any

import numpy as np

from heart_kedro.features.backbones import (
    build_backbone,
    restored_arrays,
    scale_images,
    weights_file,
    weights_identity,
)
from heart_kedro.features.blocks import max_and_mean, split_backbone
from heart_kedro.features.scaling import column_scales
from heart_kedro.models.base import Examples, Model
from heart_kedro.models.networks.architectures import architecture, dense_stack, fastai_head
from heart_kedro.models.networks.trainer import Batch, Trainer
from heart_kedro.runtime.portable import pack_arrays, softmax, unpack_arrays
from heart_kedro.runtime.tensorflow import KERAS_LOCK, load_keras
from heart_kedro.storage.archives import Files

_SCALER_ROWS = 20_000


def validator(model: Model, validation: Examples) -> Callable[[np.ndarray], tuple[float, float]]:
    """From probabilities to (loss, accuracy), weighted as the training side is."""
    truth, weights = validation.truth(model.classes), validation.weights

    def score(probabilities: np.ndarray) -> tuple[float, float]:
        losses = -np.log(probabilities[np.arange(len(truth)), truth] + 1e-7)
        right = probabilities.argmax(axis=1) == truth
        return float(np.average(losses, weights=weights)), float(np.average(right, weights=weights))

    return score


class KerasModel(Model):
    """Stored as arrays, and rebuilt from its name: a bundle never describes layers."""

    uses_keras = True
    rows_at_once = 256
    arrays: dict[str, np.ndarray]
    _trainer: Trainer | None = None

    @abstractmethod
    def body(self, keras: Any, inputs: Any, *, pretrained: bool) -> Any: ...

    @abstractmethod
    def prepare(self, features: np.ndarray) -> np.ndarray:
        """From stored features to the network's input."""

    def observe(self, train: Examples, rng: np.random.Generator) -> dict[str, np.ndarray]:
        """Statistics of the training side that ``prepare`` needs."""
        return {}

    def shaped(self, feature: np.ndarray) -> np.ndarray:
        """One segment's feature in the shape of the network's input."""
        return feature

    def design(self) -> Hashable:
        """Equal for fits that can share a compiled network."""
        return type(self), self.name, *self.arrays["shape"]

    def inputs(self, examples: Examples, rows: np.ndarray) -> np.ndarray:
        features = examples.take(self.features[0], rows)
        return self.prepare(np.stack([self.shaped(each) for each in features]))

    def build(self, keras: Any, *, pretrained: bool = False) -> Any:
        inputs = keras.Input(tuple(self.arrays["shape"].tolist()))
        body = self.body(keras, inputs, pretrained=pretrained)
        return keras.Model(inputs, keras.layers.Dense(len(self.classes), dtype="float32")(body))

    def keras_model(self) -> Any:
        model = self.build(load_keras())
        model.set_weights(self._weights())
        return model

    def fit(self, train: Examples, validation: Examples, *, seed: int) -> None:
        rng = np.random.default_rng(seed)
        self.arrays = self.observe(train, rng)
        self.arrays["shape"] = np.array(self.inputs(train, np.arange(1)).shape[1:])
        targets = np.eye(len(self.classes), dtype=np.float32)[train.truth(self.classes)]
        weights, draws = train.weights, self.parameters.training.draw_by_weight
        chances, mean = weights.astype(float) / weights.sum(dtype=float), weights.mean()
        score = validator(self, validation)

        def batch(rows: np.ndarray) -> Batch:
            if not draws:
                return self.inputs(train, rows), targets[rows], weights[rows]
            # The expected loss is the same, and its gradient is far less noisy.
            drawn = rng.choice(len(train), len(rows), p=chances)
            return self.inputs(train, drawn), targets[drawn], np.full_like(weights[drawn], mean)

        with KERAS_LOCK:
            trainer = self._trainer = self._start(seed, pretrained=True)
            validate = (lambda: score(self._run(trainer, validation))) if len(validation) else None
            self.history = trainer.fit(batch, len(train), rng, validate)
            for n, array in enumerate(trainer.model.get_weights()):
                self.arrays[f"weight{n}"] = array
            self.facts["parameters"] = trainer.model.count_params()

    def evidence(self, examples: Examples) -> np.ndarray:
        with KERAS_LOCK:
            self._trainer = self._trainer or self._start(0, pretrained=False)
            # Other folds share this compiled network, and leave their own weights in it.
            self._trainer.model.set_weights(self._weights())
            return self._run(self._trainer, examples)

    def dump(self) -> Files:
        return {"network.npz": pack_arrays(self.arrays)}

    def restore(self, files: Files) -> None:
        self.arrays = unpack_arrays(files["network.npz"])

    def _weights(self) -> list[np.ndarray]:
        keys = (f"weight{n}" for n in range(len(self.arrays)))
        return [self.arrays[key] for key in keys if key in self.arrays]

    def _start(self, seed: int, *, pretrained: bool) -> Trainer:
        build = partial(self.build, pretrained=pretrained)
        options = self.parameters.training
        return Trainer.start(self.design(), build, len(self.classes), options, seed)

    def _run(self, trainer: Trainer, examples: Examples) -> np.ndarray:
        every = np.arange(len(examples))
        batches = np.split(every, every[self.rows_at_once :: self.rows_at_once])
        logits = [trainer.logits(self.inputs(examples, rows)) for rows in batches]
        return softmax(np.concatenate(logits))


class VectorNetwork(KerasModel):
    """One of ``ARCHITECTURES`` on standardised vectors."""

    def observe(self, train: Examples, rng: np.random.Generator) -> dict[str, np.ndarray]:
        rows = np.sort(rng.permutation(len(train))[:_SCALER_ROWS])
        sample = np.stack(train.take(self.features[0], rows)).astype(float)
        scale = column_scales(sample, train.rounding(self.features[0]))
        return {"mean": sample.mean(axis=0), "scale": scale}

    def prepare(self, features: np.ndarray) -> np.ndarray:
        scaled = (features - self.arrays["mean"]) / self.arrays["scale"]
        return np.clip(scaled, -10, 10).astype(np.float32)

    def body(self, keras: Any, inputs: Any, *, pretrained: bool) -> Any:
        build = architecture(self.name, lstm_steps=self.parameters.training.lstm_steps)
        return build(keras.layers, inputs)


class FrozenTransfer(VectorNetwork):
    """The dense head alone, on embeddings that were computed once."""

    def body(self, keras: Any, inputs: Any, *, pretrained: bool) -> Any:
        if pretrained:
            self.facts["start"] = weights_identity(self.name, self.parameters.features.weights)
        return _head(self, keras, inputs)


class FineTunedTransfer(KerasModel):
    """Backbone and head, trained together on images."""

    rows_at_once = 16

    def prepare(self, features: np.ndarray) -> np.ndarray:
        return scale_images(self.name, features, self.parameters.features.colormap)

    def body(self, keras: Any, inputs: Any, *, pretrained: bool) -> Any:
        backbone = _backbone(self, inputs.shape[1], pretrained)
        if _has_plain_head(self):
            return _head(self, keras, backbone(inputs))
        return _head(self, keras, max_and_mean(split_backbone(backbone, 0).frozen(inputs)))

    def _weights(self) -> list[np.ndarray]:
        return restored_arrays(self.name, super()._weights())


class LastBlocksTransfer(KerasModel):
    """The head and the backbone's last blocks, on maps that the rest computed once."""

    rows_at_once = 32

    def prepare(self, features: np.ndarray) -> np.ndarray:
        return features.astype(np.float32)

    def body(self, keras: Any, inputs: Any, *, pretrained: bool) -> Any:
        backbone = _backbone(self, self.parameters.features.image_size, pretrained)
        parts = split_backbone(backbone, self.parameters.training.fine_tune_blocks or 0)
        pool = parts.pooling if _has_plain_head(self) else max_and_mean
        return _head(self, keras, pool(parts.last_blocks(inputs)))


def _has_plain_head(model: Model) -> bool:
    return model.parameters.training.head_kind == "plain"


def _head(model: Model, keras: Any, pooled: Any) -> Any:
    options = model.parameters.training
    head = dense_stack if _has_plain_head(model) else fastai_head
    return head(keras.layers, pooled, options.head, options.dropout)


def _backbone(model: Model, size: int, pretrained: bool) -> Any:
    weights = model.parameters.features.weights
    if pretrained:
        model.facts["start"] = weights_identity(model.name, weights)
    file = weights_file(model.name, weights) if pretrained else None
    # Keras's momentum of up to 0.999 suits millions of steps; here it would never catch up.
    return build_backbone(model.name, size, file, momentum=0.9)
