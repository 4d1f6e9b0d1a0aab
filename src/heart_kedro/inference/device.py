"""The part of a bundle that can run on a device, as one Keras model."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from heart_kedro.errors import ModelError
from heart_kedro.features import EMBEDDING
from heart_kedro.features.backbones import BACKBONES, scale_images
from heart_kedro.inference.predictor import Predictor
from heart_kedro.models.networks import compact_cnn
from heart_kedro.models.networks.keras_models import KerasModel
from heart_kedro.models.screening.model import SEQUENCE, Screening
from heart_kedro.runtime.tensorflow import load_keras


@dataclass(frozen=True)
class DeviceNetwork:
    """``prepare`` turns a segment's feature into inputs, whose outputs are averaged."""

    model: Any
    feature: str
    prepare: Callable[[np.ndarray], np.ndarray]
    preparation: str


def device_network(predictor: Predictor) -> DeviceNetwork:
    keras, model = load_keras(), predictor.model
    if isinstance(model, compact_cnn.CompactCNN | Screening):
        parts = model.networks if isinstance(model, Screening) else [model.network]
        members = [compact_cnn.to_keras(part, compact_cnn.CROP_FRAMES) for part in parts]
        inputs = keras.Input(members[0].input_shape[1:])
        outputs = [keras.ops.softmax(member(inputs)[:, : len(model.classes)]) for member in members]
        preparation = (
            f"windows of {compact_cnn.CROP_FRAMES} frames, the last wrapping round; in each, "
            "the 24 bands become (level - 0.7 * band mean - 0.3 * overall mean) / 2"
        )
        feature = SEQUENCE if isinstance(model, Screening) else model.features[0]
        return DeviceNetwork(
            keras.Model(inputs, sum(outputs) / len(outputs)), feature, _windows, preparation
        )
    if not isinstance(model, KerasModel):
        raise ModelError(
            f"{model.name} is not a single network, so it has no LiteRT form. Train "
            "compact_cnn, screening or a backbone."
        )
    head, feature = model.keras_model(), model.features[0]
    if model.name not in BACKBONES:
        inputs = keras.Input(head.input_shape[1:])
        return DeviceNetwork(
            _finish(head, model, inputs, inputs),
            feature,
            lambda values: model.shaped(values)[None],
            "a sequence is cut or repeated to the input's length"
            if "frames" in model.arrays
            else "none",
        )
    options = predictor.parameters.features
    inputs = keras.Input((options.image_size, options.image_size, 3))
    frozen = feature.startswith(EMBEDDING)
    whole = _finish(
        head, model, inputs, predictor.backbone(model.name).model(inputs) if frozen else inputs
    )
    preparation = (
        f"grey levels through the {options.colormap} colour map, then "
        f"{BACKBONES[model.name].scaling} scaling"
    )
    return DeviceNetwork(
        whole,
        feature.rpartition(":")[2],
        lambda image: scale_images(model.name, image[None], options.colormap),
        preparation,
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
