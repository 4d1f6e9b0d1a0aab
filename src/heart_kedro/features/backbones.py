"""Image backbones, their ImageNet weights and input scaling, and frozen embeddings."""

import os
from collections.abc import Callable
from functools import cache, lru_cache
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from heart_kedro.errors import ModelError
from heart_kedro.features import plain_backbones
from heart_kedro.parameters import FeatureParameters
from heart_kedro.runtime.tensorflow import KERAS_LOCK, graph_function, load_keras
from heart_kedro.storage.store import file_digest

_KERAS_FILES = "https://storage.googleapis.com/tensorflow/keras-applications/"
_NO_TOP = "_weights_tf_dim_ordering_tf_kernels_notop.h5"
_IMAGES_AT_ONCE = 8


class Backbone(NamedTuple):
    """``make`` is a name in ``keras.applications``, or a function; ``url`` is Keras's own file."""

    make: str | Callable[[Any, Any], Any]
    scaling: str
    url: str | None = None
    width: float | None = None


def _keras(make: str, scaling: str, file: str, width: float | None = None) -> Backbone:
    return Backbone(make, scaling, _KERAS_FILES + file, width)


BACKBONES = {
    "vgg16": _keras("VGG16", "caffe", f"vgg16/vgg16{_NO_TOP}"),
    "vgg19": _keras("VGG19", "caffe", f"vgg19/vgg19{_NO_TOP}"),
    **{
        f"resnet{n}": _keras(f"ResNet{n}", "caffe", f"resnet/resnet{n}{_NO_TOP}")
        for n in (50, 101, 152)
    },
    "resnet50_v2": _keras("ResNet50V2", "signed", f"resnet/resnet50v2{_NO_TOP}"),
    **{
        f"densenet{n}": _keras(f"DenseNet{n}", "torch", f"densenet/densenet{n}{_NO_TOP}")
        for n in (121, 169, 201)
    },
    "convnext_small": _keras("ConvNeXtSmall", "raw", "convnext/convnext_small_notop.h5"),
    "convnext_large": _keras("ConvNeXtLarge", "raw", "convnext/convnext_large_notop.h5"),
    "mobilenet": _keras("MobileNet", "signed", "mobilenet/mobilenet_1_0_224_tf_no_top.h5"),
    "mobilenet_025": _keras(
        "MobileNet", "signed", "mobilenet/mobilenet_2_5_224_tf_no_top.h5", 0.25
    ),
    "mobilenet_v2": _keras(
        "MobileNetV2",
        "signed",
        "mobilenet_v2/mobilenet_v2_weights_tf_dim_ordering_tf_kernels_1.0_224_no_top.h5",
    ),
    "efficientnet_b2": Backbone(
        "EfficientNetB2",
        "raw",
        "https://storage.googleapis.com/keras-applications/efficientnetb2_notop.h5",
    ),
    "efficientnet_v2_b0": _keras(
        "EfficientNetV2B0", "raw", "efficientnet_v2/efficientnetv2-b0_notop.h5"
    ),
    "inception_v3": _keras("InceptionV3", "signed", f"inception_v3/inception_v3{_NO_TOP}"),
    "xception": _keras("Xception", "signed", f"xception/xception{_NO_TOP}"),
    "vgg19_bn": Backbone(plain_backbones.vgg19_bn, "torch"),
    "squeezenet": Backbone(plain_backbones.squeezenet, "torch"),
    "alexnet": Backbone(plain_backbones.alexnet, "torch"),
}


def weights_folder() -> Path:
    return Path(os.environ.get("KERAS_HOME", "~/.keras")).expanduser() / "models"


def weights_file(name: str, weights: str) -> Path | None:
    """The file to start from, or None for a random start. ``weights`` is ``features.weights``."""
    url = BACKBONES[name].url
    if weights == "none":
        return None
    if weights == "imagenet" and url is None:
        own = weights_folder() / f"{name}.weights.h5"
        return own if own.is_file() else None
    if weights != "imagenet":
        if not Path(weights).is_file():
            raise ModelError(
                f"features.weights: {weights} is not imagenet, none or a weights file."
            )
        return Path(weights)
    path = weights_folder() / str(url).rpartition("/")[2]
    if not path.is_file():
        raise ModelError(
            f"{name} needs ImageNet weights, and {path} is missing. Fetch it with "
            f"`heart-kedro download {name}`, or set features.weights=none for a random start."
        )
    return path


def weights_identity(name: str, weights: str) -> str:
    """What the backbone starts from, for cache keys and reports."""
    path = weights_file(name, weights)
    return (
        "random start"
        if path is None
        else f"{path.name} ({_digest(path, path.stat().st_mtime_ns)[:12]})"
    )


@cache
def _digest(path: Path, _modified: int) -> str:
    return file_digest(path)


def build_backbone(name: str, size: int, weights: Path | None) -> Any:
    """A Keras model from scaled images to pooled features."""
    keras, spec, shape = load_keras(), BACKBONES[name], (size, size, 3)
    try:
        if isinstance(spec.make, str):
            width = {"alpha": spec.width} if spec.width else {}
            make = getattr(keras.applications, spec.make)
            model = make(include_top=False, weights=None, input_shape=shape, pooling="avg", **width)
        else:
            inputs = keras.Input(shape)
            pooled = keras.layers.GlobalAveragePooling2D()(spec.make(keras.layers, inputs))
            model = keras.Model(inputs, pooled)
    except ValueError as error:
        raise ModelError(
            f"{name} cannot take {size}-pixel images. Raise features.image_size."
        ) from error
    try:
        if weights:
            model.load_weights(weights)
    except (OSError, ValueError) as error:
        raise ModelError(f"{weights} is damaged or is not for {name}. Fetch it again.") from error
    return model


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
        "torch": (rgb - [0.485, 0.456, 0.406]) / [0.229, 0.224, 0.225],
        "caffe": 255 * rgb[:, ::-1] - [103.939, 116.779, 123.68],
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
            self.model.set_weights(arrays)
        self._run = graph_function(lambda images: self.model(images, training=False))

    def __call__(self, images: np.ndarray) -> np.ndarray:
        batches = np.split(images, range(_IMAGES_AT_ONCE, len(images), _IMAGES_AT_ONCE))
        scaled = (scale_images(self.name, batch, self.colormap) for batch in batches)
        return np.concatenate([self._run(batch).numpy() for batch in scaled]).astype(np.float32)


@lru_cache(maxsize=2)
def _frozen(name: str, options: FeatureParameters, _identity: str) -> FrozenBackbone:
    return FrozenBackbone(name, options)


def frozen_backbone(name: str, options: FeatureParameters) -> FrozenBackbone:
    return _frozen(name, options, weights_identity(name, options.weights))


def embed_images(name: str, images: np.ndarray, options: FeatureParameters) -> np.ndarray:
    return frozen_backbone(name, options)(images)
