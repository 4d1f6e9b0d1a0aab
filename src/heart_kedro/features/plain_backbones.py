"""Three image networks that Keras does not ship, laid out as in torchvision."""

from typing import Any


def vgg19_bn(layers: Any, tensor: Any) -> Any:
    for width, depth in ((64, 2), (128, 2), (256, 4), (512, 4), (512, 4)):
        for _ in range(depth):
            tensor = layers.Conv2D(width, 3, padding="same")(tensor)
            tensor = layers.ReLU()(layers.BatchNormalization(momentum=0.9)(tensor))
        tensor = layers.MaxPooling2D()(tensor)
    return tensor


def alexnet(layers: Any, tensor: Any) -> Any:
    tensor = layers.ZeroPadding2D(2)(tensor)
    tensor = layers.MaxPooling2D(3, 2)(layers.Conv2D(64, 11, strides=4, activation="relu")(tensor))
    tensor = layers.Conv2D(192, 5, padding="same", activation="relu")(tensor)
    tensor = layers.MaxPooling2D(3, 2)(tensor)
    for width in (384, 256, 256):
        tensor = layers.Conv2D(width, 3, padding="same", activation="relu")(tensor)
    return layers.MaxPooling2D(3, 2)(tensor)


def squeezenet(layers: Any, tensor: Any) -> Any:
    """SqueezeNet 1.1."""

    def convolve(width: int, size: int, **options: Any) -> Any:
        return layers.Conv2D(
            width, size, activation="relu", kernel_initializer="he_normal", **options
        )

    tensor = convolve(64, 3, strides=2)(tensor)
    for stage in ((16, 16), (32, 32), (48, 48, 64, 64)):
        tensor = layers.MaxPooling2D(3, 2)(tensor)
        for width in stage:
            squeezed = convolve(width, 1)(tensor)
            expanded = [convolve(4 * width, size, padding="same")(squeezed) for size in (1, 3)]
            tensor = layers.Concatenate()(expanded)
    return tensor
