"""The user's own Keras model, trained, stored and exported like the built-in networks."""

from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np

from heart_kedro.errors import ModelError
from heart_kedro.features import kind_of
from heart_kedro.features.scaling import column_scales
from heart_kedro.models.base import Examples
from heart_kedro.models.networks.keras_models import VectorNetwork
from heart_kedro.parameters import ModelOptions
from heart_kedro.runtime.user_code import import_object, instantiate

_SAMPLE_ROWS = 500


class OwnNetwork(VectorNetwork):
    """Vectors and a sequence's channels are standardised; an image has one channel, from 0 to 1."""

    rows_at_once = 32

    def __init__(
        self, name: str, feature: str, classes: Sequence[str], parameters: ModelOptions
    ) -> None:
        super().__init__(name, feature, classes, parameters)
        self.estimator = parameters.estimators[name]
        self.kind = kind_of(feature, parameters.extractors)

    def design(self) -> Hashable:
        return super().design(), import_object(str(self.estimator.type)), repr(self.estimator)

    def observe(self, train: Examples, rng: np.random.Generator) -> dict[str, np.ndarray]:
        if self.kind == "vector":
            return super().observe(train, rng)
        if self.kind == "image":
            return {"mean": np.zeros(1), "scale": np.full(1, 255.0)}
        sample = train.take(self.features[0], rng.permutation(len(train))[:_SAMPLE_ROWS])
        frames = np.concatenate(sample).astype(float)
        usual_length = np.array(int(np.median([len(each) for each in sample])))
        return {"mean": frames.mean(axis=0), "scale": column_scales(frames), "frames": usual_length}

    def shaped(self, feature: np.ndarray) -> np.ndarray:
        """A sequence is cut, or repeated, to the usual length of the training ones."""
        if self.kind == "sequence":
            return feature.take(np.arange(int(self.arrays["frames"])), axis=0, mode="wrap")
        return feature[..., None] if self.kind == "image" else feature

    def build(self, keras: Any, *, pretrained: bool = False) -> Any:
        shape = tuple(self.arrays["shape"].tolist())
        count = len(self.classes)
        builder = import_object(str(self.estimator.type))
        inputs = keras.Input(shape)
        try:
            network = builder(shape, count, **instantiate(self.estimator.options))
            outputs = network(inputs)
        except Exception as error:  # The user's code can raise anything.
            raise ModelError(
                f"estimators.{self.name}: {self.estimator.type}({shape}, {count}) gives no Keras "
                f"model for inputs of that shape ({type(error).__name__}: {error})."
            ) from error
        if getattr(outputs, "shape", None) != (None, count):
            raise ModelError(
                f"estimators.{self.name}: the model must give one value for each of the {count} "
                f"classes. End it with keras.layers.Dense({count})."
            )
        trial = np.array(network(np.random.default_rng(0).normal(size=(4, *shape)).astype("f")))
        if (trial >= 0).all() and np.allclose(trial.sum(axis=1), 1, atol=0.01):
            outputs = keras.ops.log(outputs + 1e-9)  # It ends in a softmax; training takes logits.
        return keras.Model(inputs, outputs)
