"""Cutting any backbone in two, so that its last blocks can be trained while the rest is frozen.

A block is a residual unit, or a single convolution where the network has no skip connections.
"""

from itertools import pairwise
from typing import Any, NamedTuple

from heart_kedro.errors import ParameterError
from heart_kedro.runtime.tensorflow import load_keras


class Parts(NamedTuple):
    """Keras models that share the backbone's layers. Each reads what the one before it gives."""

    frozen: Any
    last_blocks: Any
    pooling: Any


def split_backbone(backbone: Any, last_blocks: int) -> Parts:
    keras = load_keras()
    if isinstance(inner := backbone.layers[-1], keras.Model):  # EfficientNet, after its scaling.
        parts, scaling = split_backbone(inner, last_blocks), backbone.layers[1]
        frozen = keras.Model(backbone.input, parts.frozen(scaling.output))
        return parts._replace(frozen=frozen)
    pooling = keras.layers.GlobalAveragePooling2D
    maps = [layer for layer in backbone.layers if isinstance(layer, pooling)][-1].input
    starts = _block_starts(backbone, keras)
    if last_blocks >= len(starts):
        raise ParameterError(
            f"training.fine_tune_blocks is {last_blocks}, but this backbone has {len(starts)} "
            "blocks. Give fewer, or train them all with training.fine_tune=true alone."
        )
    cut = starts[-last_blocks] if last_blocks else maps
    return Parts(
        keras.Model(backbone.input, cut),
        keras.Model(cut, maps) if last_blocks else keras.layers.Identity(),
        keras.Model(maps, backbone.output),
    )


def max_and_mean(maps: Any) -> Any:
    """fastai's pooling: each channel's maximum, and then each channel's mean."""
    layers = load_keras().layers
    pooled = [layers.GlobalMaxPooling2D()(maps), layers.GlobalAveragePooling2D()(maps)]
    return layers.Concatenate()(pooled)


def _block_starts(backbone: Any, keras: Any) -> list[Any]:
    """The tensors that every path passes through, and after which a convolution comes first."""
    operations = backbone.operations
    last_reader = {
        id(tensor): index
        for index, operation in enumerate(operations)
        for tensor in keras.tree.flatten(operation.input)
    }
    bottlenecks, needed_until = [], 0
    for index, operation in enumerate(operations):
        if needed_until <= index:
            bottlenecks.append(index)
        needed_until = max(needed_until, last_reader.get(id(operation.output), 0))
    return [
        operations[start].output
        for start, end in pairwise(bottlenecks)
        if any(map(_convolves, operations[start + 1 : end + 1]))
    ]


def _convolves(operation: Any) -> bool:
    return any(len(each.shape) == 4 for each in getattr(operation, "weights", ()))
