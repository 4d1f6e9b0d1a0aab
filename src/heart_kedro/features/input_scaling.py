"""Scaling that belongs to a weights file. It goes into the network's arrays, so bundles keep it."""

import logging
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

logger = logging.getLogger(__name__)

# Red, green and blue; from 0 to 1, except Caffe's, which is from 0 to 255.
IMAGENET_MEAN = np.array([0.485, 0.456, 0.406])
IMAGENET_DEVIATION = np.array([0.229, 0.224, 0.225])
CAFFE_MEAN = np.array([123.68, 116.779, 103.939])

_GAIN_SHAPE = (1, 1, 3, 1)
_FIRE_PARTS = ("squeeze1x1", "expand1x1", "expand3x3")
_SQUEEZENET_LAYERS = ["conv1", *(f"fire{n}/{part}" for n in range(2, 10) for part in _FIRE_PARTS)]


def with_stored_scaling(keras: Any, efficientnet: Any, *, published: bool) -> Any:
    """Move EfficientNet's input scaling into a first layer that has a gain and an offset.

    Keras's own two layers cannot be restored from arrays: ``Normalization`` ignores
    ``set_weights``, and the ``Rescaling`` after it exists only with ``weights="imagenet"``.
    """
    normalisation = next(
        layer for layer in efficientnet.layers if isinstance(layer, keras.layers.Normalization)
    )
    mean, variance, count = normalisation.get_weights()
    gain = 1 / np.sqrt(variance)
    # The ImageNet file holds the deviation in the variance's place, under whatever name it has.
    if published or np.allclose(variance, IMAGENET_DEVIATION, atol=1e-4):
        gain = gain / np.sqrt(IMAGENET_DEVIATION)
    normalisation.set_weights([np.zeros(3), np.ones(3), count])
    normalisation.finalize_state()

    inputs = keras.Input(efficientnet.input_shape[1:])
    scaling = keras.layers.DepthwiseConv2D(1, depthwise_initializer="ones", trainable=False)
    model = keras.Model(inputs, efficientnet(scaling(inputs)))
    scaling.set_weights([gain.reshape(_GAIN_SHAPE), -255 * mean * gain])
    return model


def with_scaling_arrays(arrays: list[np.ndarray]) -> list[np.ndarray]:
    """An EfficientNet that was stored with no scaling layer predicted on unscaled input."""
    if arrays[0].shape == _GAIN_SHAPE:
        return arrays
    mean, variance, *rest = arrays
    if mean.any() or (variance != 1).any():
        _warn_of_missing_scaling()
    return [np.ones(_GAIN_SHAPE), np.zeros(3), np.zeros(3), np.ones(3), *rest]


@cache
def _warn_of_missing_scaling() -> None:
    logger.warning(
        "This efficientnet_b2 model was stored without its input scaling, so it predicts on "
        "other values than it was trained and scored on. Train it again."
    )


def is_published_squeezenet(path: Path) -> bool:
    import h5py

    if not h5py.is_hdf5(path):
        return False
    with h5py.File(path) as file:
        return _SQUEEZENET_LAYERS[1] in file


def read_published_squeezenet(path: Path) -> list[np.ndarray]:
    """Weights that were trained on Caffe's scaling, converted to take torchvision's.

    One scaling is an affine function of the other, and the first convolution has no padding,
    so it absorbs the difference exactly.
    """
    import h5py

    with h5py.File(path) as file:
        layers = [file[name] for name in _SQUEEZENET_LAYERS]
        arrays = [layer[name][()] for layer in layers for name in layer.attrs["weight_names"]]
    bgr_kernel, bias, *rest = arrays
    kernel = bgr_kernel[:, :, ::-1]
    gain, offset = 255 * IMAGENET_DEVIATION, 255 * IMAGENET_MEAN - CAFFE_MEAN
    return [kernel * gain[:, None], bias + offset @ kernel.sum(axis=(0, 1)), *rest]
