"""Image backbones, their ImageNet weights and input scaling, and frozen embeddings."""

import os
from functools import cache, lru_cache
from pathlib import Path
from typing import Any

import numpy as np

from heart_kedro.errors import ModelError
from heart_kedro.features import input_scaling
from heart_kedro.features.backbone_list import BACKBONES as BACKBONES
from heart_kedro.features.backbone_list import Backbone as Backbone
from heart_kedro.features.blocks import max_and_mean, split_backbone
from heart_kedro.features.timm_resnets import load_timm_weights
from heart_kedro.parameters import FeatureParameters
from heart_kedro.parameters.rehearsal import IF_PRESENT
from heart_kedro.runtime.tensorflow import KERAS_LOCK, graph_function, load_keras
from heart_kedro.storage.store import file_digest

_IMAGES_AT_ONCE = 8
_LARGEST_HALF = float(np.finfo(np.float16).max)
_EFFICIENTNET = "efficientnet_b2"


def weights_folder() -> Path:
    return Path(os.environ.get("KERAS_HOME", "~/.keras")).expanduser() / "models"


def weights_file(name: str, weights: str) -> Path | None:
    """The file to start from, or None for a random start. ``weights`` is ``features.weights``."""
    if weights == "none":
        return None
    if weights not in ("imagenet", IF_PRESENT):
        if Path(weights).is_file():
            return Path(weights)
        raise ModelError(f"features.weights: {weights} is not imagenet, none or a weights file.")
    published = weights_folder() / BACKBONES[name].file_name
    if BACKBONES[name].weights_are_optional:
        files = (weights_folder() / f"{name}.weights.h5", published)
        return next((file for file in files if file.is_file()), None)
    if published.is_file():
        return published
    if weights == IF_PRESENT:
        return None
    raise ModelError(
        f"{name} needs ImageNet weights, and {published} is missing. Fetch it with "
        f"`heart-kedro download {name}`, or set features.weights=none for a random start."
    )


def weights_identity(name: str, weights: str) -> str:
    """What the backbone starts from, for cache keys and reports."""
    path = weights_file(name, weights)
    if path is None:
        return "random start"
    return f"{path.name} ({_digest(path, path.stat().st_mtime_ns)[:12]})"


@cache
def _digest(path: Path, _modified: int) -> str:
    return file_digest(path)


def build_backbone(
    name: str, size: int, weights: Path | None, *, momentum: float | None = None
) -> Any:
    """A Keras model from scaled images to pooled features.

    ``momentum`` replaces that of its batch normalisation.
    """
    keras = load_keras()
    model = untrained_backbone(name, size)
    try:
        if weights and name == "squeezenet" and input_scaling.is_published_squeezenet(weights):
            model.set_weights(input_scaling.read_published_squeezenet(weights))
        elif weights and weights.suffix == ".safetensors":
            load_timm_weights(model, weights)
        elif weights:
            model.load_weights(weights)
    except (OSError, ValueError, KeyError) as error:
        raise ModelError(f"{weights} is damaged or is not for {name}. Fetch it again.") from error
    for layer in model.layers:
        if momentum is not None and isinstance(layer, keras.layers.BatchNormalization):
            layer.momentum = momentum
    if name == _EFFICIENTNET:
        published = weights is not None and weights.name == BACKBONES[name].file_name
        return input_scaling.with_stored_scaling(keras, model, published=published)
    return model


def untrained_backbone(name: str, size: int) -> Any:
    try:
        return _untrained(load_keras(), BACKBONES[name], (size, size, 3))
    except ValueError as error:
        message = f"{name} cannot take {size}-pixel images. Raise features.image_size."
        raise ModelError(message) from error


def _untrained(keras: Any, backbone: Backbone, shape: tuple[int, int, int]) -> Any:
    if isinstance(backbone.make, str):
        width = {"alpha": backbone.width} if backbone.width else {}
        make = getattr(keras.applications, backbone.make)
        return make(include_top=False, weights=None, input_shape=shape, pooling="avg", **width)
    inputs = keras.Input(shape)
    maps = backbone.make(keras.layers, inputs)
    return keras.Model(inputs, keras.layers.GlobalAveragePooling2D()(maps))


def restored_arrays(name: str, arrays: list[np.ndarray]) -> list[np.ndarray]:
    """Stored weights that begin with a backbone's, in the form that ``build_backbone`` takes."""
    return input_scaling.with_scaling_arrays(arrays) if name == _EFFICIENTNET else arrays


def scale_images(name: str, images: np.ndarray, colormap: str) -> np.ndarray:
    """Grey levels from 0 to 255 become the RGB values that this backbone was trained on."""
    return _palette(BACKBONES[name].scaling, colormap)[np.rint(images).astype(np.uint8)]


@cache
def _palette(scaling: str, colormap: str) -> np.ndarray:
    from matplotlib import colormaps

    rgb = colormaps[colormap](np.arange(256))[:, :3]
    scaled = {
        "raw": 255 * rgb,
        "signed": 2 * rgb - 1,
        "torch": (rgb - input_scaling.IMAGENET_MEAN) / input_scaling.IMAGENET_DEVIATION,
        "caffe": (255 * rgb - input_scaling.CAFFE_MEAN)[:, ::-1],
    }[scaling]
    return scaled.astype(np.float32)


class FrozenBackbone:
    def __init__(
        self, name: str, options: FeatureParameters, arrays: list[np.ndarray] | None = None
    ) -> None:
        self.name, self.colormap = name, options.colormap
        with KERAS_LOCK:
            # Seeded, so that a random start is the same network in every process.
            load_keras().utils.set_random_seed(0)
            file = None if arrays else weights_file(name, options.weights)
            self.model = build_backbone(name, options.image_size, file)
        if arrays:
            self.model.set_weights(restored_arrays(name, arrays))
        self._graphs: dict[int | None, Any] = {}

    def part(self, last_blocks: int | None) -> Any:
        """The Keras model of all that is frozen. ``Embedding`` explains ``last_blocks``."""
        if last_blocks is None:
            return self.model
        frozen = split_backbone(self.model, last_blocks).frozen
        if last_blocks:
            return frozen
        return load_keras().Model(frozen.input, max_and_mean(frozen.output))

    def __call__(self, images: np.ndarray, last_blocks: int | None = None) -> np.ndarray:
        """Embeddings; or the maps that the ``last_blocks`` read, in half precision to save disk."""
        if last_blocks not in self._graphs:
            with KERAS_LOCK:
                part = self.part(last_blocks)
            self._graphs[last_blocks] = graph_function(lambda batch: part(batch, training=False))
        batches = np.split(images, range(_IMAGES_AT_ONCE, len(images), _IMAGES_AT_ONCE))
        scaled = (scale_images(self.name, batch, self.colormap) for batch in batches)
        outputs = np.concatenate([self._graphs[last_blocks](batch).numpy() for batch in scaled])
        if not last_blocks:
            return outputs.astype(np.float32)
        return outputs.clip(-_LARGEST_HALF, _LARGEST_HALF).astype(np.float16)


@lru_cache(maxsize=2)
def _frozen(name: str, options: FeatureParameters, _identity: str) -> FrozenBackbone:
    return FrozenBackbone(name, options)


def frozen_backbone(name: str, options: FeatureParameters) -> FrozenBackbone:
    return _frozen(name, options, weights_identity(name, options.weights))


def embed_images(
    name: str, images: np.ndarray, options: FeatureParameters, last_blocks: int | None = None
) -> np.ndarray:
    return frozen_backbone(name, options)(images, last_blocks)
