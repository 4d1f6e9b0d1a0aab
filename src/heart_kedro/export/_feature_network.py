"""The part of an experiment's bundle that can run on a device, as one Keras model."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from heart_kedro.audio.recording import Recording
from heart_kedro.errors import ModelError
from heart_kedro.evaluation.decisions import Verdict
from heart_kedro.export._agreement import LiteRT
from heart_kedro.features import Embedding, compute_features
from heart_kedro.features.backbones import BACKBONES, scale_images
from heart_kedro.models.networks import compact_cnn
from heart_kedro.models.networks.keras_models import KerasModel
from heart_kedro.models.screening.model import SEQUENCE, Screening
from heart_kedro.prediction import Answer, FrontEnd
from heart_kedro.runtime.litert import convert_to_litert
from heart_kedro.runtime.tensorflow import graph_function, load_keras
from heart_kedro.segmentation import slice_span


@dataclass(frozen=True)
class DeviceNetwork:
    """``prepare`` turns a segment's feature into inputs, whose outputs are averaged."""

    model: Any
    feature: str
    prepare: Callable[[np.ndarray], np.ndarray]
    preparation: str


class ExportableNetwork:
    """See ``Exportable``."""

    unit = "probability"

    def __init__(self, front_end: FrontEnd) -> None:
        self.bundle, self.network = front_end.bundle, device_network(front_end)
        self._run = graph_function(lambda inputs: self.network.model(inputs, training=False))

    def litert(self, *, quantise: bool) -> bytes:
        return convert_to_litert(self.network.model, quantise=quantise)

    def specification(self) -> dict[str, Any]:
        recipe = self.bundle.manifest["parameters"]
        return {
            "input": {
                "shape": [1, *self.network.model.input_shape[1:]],
                "dtype": "float32",
                "feature": self.network.feature,
                "preparation": self.network.preparation,
                **{name: recipe[name] for name in ("preprocessing", "augmentation", "features")},
            },
            "output": {
                "classes": self.bundle.classes,
                "meaning": "probabilities; average them over a recording",
            },
        }

    def stored_accuracy(self, *, quantise: bool) -> None:
        return None

    def compare(self, recording: Recording, answer: Answer, litert: LiteRT) -> np.ndarray:
        """Cleaned and cut as specified, and averaged within each segment and then over segments."""
        taken = answer.assessment
        assert taken
        pieces = [
            slice_span(taken.samples, taken.rate, start, end) for start, end, _ in taken.spans
        ]
        means = []
        for each in compute_features(
            self.network.feature, pieces, taken.rate, self.bundle.parameters
        ):
            batch = self.network.prepare(each).astype(np.float32)
            means.append(np.mean([self._run(batch), list(map(litert, batch))], axis=1))
        return np.mean(means, axis=0)

    def choose(self, outputs: np.ndarray) -> np.ndarray:
        verdict = Verdict(self.bundle.classes, outputs, outputs.argmax(axis=1))
        for step in self.bundle.recalibrations:
            verdict = step.apply(verdict, "recording")
        return verdict.chosen


def device_network(front_end: FrontEnd) -> DeviceNetwork:
    model = front_end.model
    if front_end.bundle.covariates:
        raise ModelError(
            "This model reads covariates, which no LiteRT file does. Train it without them."
        )
    if isinstance(model, compact_cnn.CompactCNN):
        return _on_windows([model.network], model.features[0], len(model.classes))
    if isinstance(model, Screening):
        return _on_windows(model.networks, SEQUENCE, len(model.classes))
    if not isinstance(model, KerasModel):
        raise ModelError(
            f"{model.name} is not a single network, so it has no LiteRT form. Train "
            "compact_cnn, screening or a backbone."
        )
    return _on_images(model, front_end) if model.name in BACKBONES else _on_features(model)


def _on_windows(networks: list[Any], feature: str, classes: int) -> DeviceNetwork:
    keras = load_keras()
    members = [compact_cnn.to_keras(each, compact_cnn.CROP_FRAMES) for each in networks]
    inputs = keras.Input(members[0].input_shape[1:])
    outputs = [keras.ops.softmax(member(inputs)[:, :classes]) for member in members]
    preparation = (
        f"windows of {compact_cnn.CROP_FRAMES} frames, the last wrapping round; in each, "
        "the 24 bands become (level - 0.7 * band mean - 0.3 * overall mean) / 2"
    )
    return DeviceNetwork(
        keras.Model(inputs, sum(outputs) / len(outputs)), feature, _windows, preparation
    )


def _on_features(model: KerasModel) -> DeviceNetwork:
    head = model.keras_model()
    inputs = load_keras().Input(head.input_shape[1:])
    is_sequence = "frames" in model.arrays
    return DeviceNetwork(
        _finish(head, model, inputs, inputs),
        model.features[0],
        lambda values: model.shaped(values)[None],
        "a sequence is cut or repeated to the input's length" if is_sequence else "none",
    )


def _on_images(model: KerasModel, front_end: FrontEnd) -> DeviceNetwork:
    feature, options = model.features[0], front_end.parameters.features
    inputs = load_keras().Input((options.image_size, options.image_size, 3))
    embedded = inputs
    if embedding := Embedding.named(feature):
        embedded = front_end.backbone(model.name).part(embedding.last_blocks)(inputs)
    return DeviceNetwork(
        _finish(model.keras_model(), model, inputs, embedded),
        feature.rpartition(":")[2],
        lambda image: scale_images(model.name, image[None], options.colormap),
        f"grey levels through the {options.colormap} colour map, then "
        f"{BACKBONES[model.name].scaling} scaling",
    )


def _finish(head: Any, model: KerasModel, inputs: Any, tensor: Any) -> Any:
    """Put the model's standardisation, if it has one, and a softmax around its network."""
    keras = load_keras()
    if "mean" in model.arrays:
        mean, scale = (model.arrays[name].astype(np.float32)[None] for name in ("mean", "scale"))
        tensor = keras.ops.clip((tensor - mean) / scale, -10, 10)
    return keras.Model(inputs, keras.ops.softmax(head(tensor)))


def _windows(sequence: np.ndarray) -> np.ndarray:
    size = compact_cnn.CROP_FRAMES
    firsts = range(0, max(len(sequence) - size // 2, 1), size)
    return compact_cnn.network_input(
        np.stack([compact_cnn.crop(sequence, size, first) for first in firsts])
    )
