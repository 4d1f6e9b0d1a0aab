"""timm's ResNets in Keras, and their weights.

They are version 1.5, which strides in the 3 x 3 convolution. Keras's own ResNets stride in the
1 x 1, so neither takes the other's weights.
"""

from pathlib import Path
from typing import Any

import numpy as np

_WIDTHS = (64, 128, 256, 512)
# Keras's order of a batch normalisation's arrays, under PyTorch's names.
_NORMALISATION_ARRAYS = ("weight", "bias", "running_mean", "running_var")


def resnet18(layers: Any, tensor: Any) -> Any:
    return _resnet(layers, tensor, depths=(2, 2, 2, 2), bottleneck=False)


def resnet50(layers: Any, tensor: Any) -> Any:
    return _resnet(layers, tensor, depths=(3, 4, 6, 3), bottleneck=True)


def load_timm_weights(model: Any, path: Path) -> None:
    """From a safetensors file. Each layer is named as timm names its module."""
    from safetensors import SafetensorError
    from safetensors.numpy import load_file

    try:
        stored = load_file(path)
    except SafetensorError as error:
        raise ValueError(str(error)) from error
    for layer in model.layers:
        if len(layer.weights) == 1:
            layer.set_weights([np.transpose(stored[f"{layer.name}.weight"], (2, 3, 1, 0))])
        elif layer.weights:
            layer.set_weights([stored[f"{layer.name}.{each}"] for each in _NORMALISATION_ARRAYS])


def _resnet(layers: Any, tensor: Any, *, depths: tuple[int, ...], bottleneck: bool) -> Any:
    tensor = layers.ReLU()(_convolve(layers, tensor, ("conv1", "bn1"), 64, size=7, stride=2))
    # After a ReLU, padding with zeros does what PyTorch's padding with minus infinity does.
    tensor = layers.MaxPooling2D(3, 2)(layers.ZeroPadding2D(1)(tensor))
    for stage, (width, depth) in enumerate(zip(_WIDTHS, depths, strict=True), start=1):
        for block in range(depth):
            stride = 2 if stage > 1 and block == 0 else 1
            convolutions = (
                [(width, 1, 1), (width, 3, stride), (4 * width, 1, 1)]
                if bottleneck
                else [(width, 3, stride), (width, 3, 1)]
            )
            tensor = _residual_block(layers, tensor, f"layer{stage}.{block}", convolutions, stride)
    return tensor


def _residual_block(
    layers: Any, inputs: Any, name: str, convolutions: list[tuple[int, int, int]], stride: int
) -> Any:
    """``convolutions`` are each a width, a size and a stride."""
    branch = inputs
    for number, convolution in enumerate(convolutions, start=1):
        branch = layers.ReLU()(branch) if number > 1 else branch
        names = (f"{name}.conv{number}", f"{name}.bn{number}")
        branch = _convolve(layers, branch, names, *convolution)
    if stride > 1 or inputs.shape[-1] != branch.shape[-1]:
        names = (f"{name}.downsample.0", f"{name}.downsample.1")
        inputs = _convolve(layers, inputs, names, branch.shape[-1], 1, stride)
    return layers.ReLU()(layers.Add()([inputs, branch]))


def _convolve(
    layers: Any, tensor: Any, names: tuple[str, str], width: int, size: int, stride: int
) -> Any:
    """A convolution and its batch normalisation."""
    # With a stride, Keras's "same" pads the far side alone, while PyTorch pads both.
    if stride > 1 and size > 1:
        tensor = layers.ZeroPadding2D(size // 2)(tensor)
    padding = "valid" if stride > 1 else "same"
    tensor = layers.Conv2D(width, size, stride, padding, use_bias=False, name=names[0])(tensor)
    return layers.BatchNormalization(epsilon=1e-5, momentum=0.9, name=names[1])(tensor)
