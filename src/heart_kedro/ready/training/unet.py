"""The 1-D U-Net over time that every shipped network is."""

from typing import Any, NamedTuple

from heart_kedro.runtime.portable import PortableNetwork
from heart_kedro.runtime.tensorflow import load_keras


class Shape(NamedTuple):
    """``widths`` has the channels at each frame rate, which halves from one to the next."""

    inputs: int
    outputs: int
    widths: tuple[int, ...]
    first_blocks: int = 1
    middle_taps: int = 3
    middle_dilation: int = 1
    # Whether the outputs are one distribution, taken from three frames, or logits of one frame.
    softmax: bool = False


def build_unet(shape: Shape, weights: PortableNetwork | None = None) -> Any:
    """A Keras model from (batch, frames, inputs) to (batch, frames, outputs)."""
    keras = load_keras()
    layers = keras.layers

    def block(tensor: Any, width: int, taps: int = 3, dilation: int = 1) -> Any:
        convolve = layers.Conv1D(
            width, taps, padding="same", dilation_rate=dilation, use_bias=False
        )
        return layers.ReLU()(layers.BatchNormalization(momentum=0.97)(convolve(tensor)))

    inputs = keras.Input((None, shape.inputs))
    tensor, skips = inputs, []
    for _ in range(shape.first_blocks):
        tensor = block(tensor, shape.widths[0])
    for width in shape.widths[1:]:
        skips.append(tensor)
        tensor = block(layers.MaxPooling1D()(tensor), width)
        tensor = layers.Add()([tensor, block(tensor, width)])
    middle = block(tensor, shape.widths[-1], shape.middle_taps, shape.middle_dilation)
    tensor = layers.Add()([tensor, middle])
    for skip in reversed(skips):
        coarse = layers.UpSampling1D()(layers.Dense(skip.shape[-1])(tensor))
        tensor = block(layers.Add()([coarse, skip]), skip.shape[-1])
    if shape.softmax:
        head = layers.Conv1D(shape.outputs, 3, padding="same", activation="softmax")
    else:
        head = layers.Dense(shape.outputs)
    model = keras.Model(inputs, head(tensor))
    if weights:
        for index, layer in enumerate(model.layers):
            layer.set_weights(weights.layer_weights(index))
    return model
