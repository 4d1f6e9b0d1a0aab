"""Small 1-D Keras networks as plain arrays, run in NumPy: no TensorFlow and no pickle."""

import io
import json
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from heart_kedro.errors import ModelError

FORMAT_VERSION = 1


def pack_arrays(arrays: Mapping[str, Any]) -> bytes:
    buffer = io.BytesIO()
    np.savez_compressed(buffer, allow_pickle=False, **arrays)
    return buffer.getvalue()


def unpack_arrays(content: bytes) -> dict[str, np.ndarray]:
    with np.load(io.BytesIO(content), allow_pickle=False) as archive:
        return dict(archive)


def softmax(logits: np.ndarray) -> np.ndarray:
    shifted = np.exp(logits - logits.max(axis=-1, keepdims=True))
    return shifted / shifted.sum(axis=-1, keepdims=True)


def sigmoid(logits: np.ndarray) -> np.ndarray:
    return 0.5 + 0.5 * np.tanh(logits / 2)


@dataclass(frozen=True)
class PortableNetwork:
    """Layers in running order, and their weights under ``<layer index>.<weight index>``."""

    layers: list[dict[str, Any]]
    weights: dict[str, np.ndarray]

    @classmethod
    def from_keras(cls, model: Any) -> "PortableNetwork":
        producers = {id(model.inputs[0]): 0}
        layers = []
        weights: dict[str, np.ndarray] = {}
        for index, layer in enumerate(model.layers[1:], start=1):
            inputs = layer.input if isinstance(layer.input, list) else [layer.input]
            config = layer.get_config()
            layers.append(
                {
                    "kind": type(layer).__name__,
                    "inputs": [producers[id(tensor)] for tensor in inputs],
                    "dilation": config.get("dilation_rate", [1])[0],
                    "epsilon": config.get("epsilon"),
                    "activation": config.get("activation", "linear"),
                }
            )
            producers[id(layer.output)] = index
            weights |= {f"{index}.{n}": array for n, array in enumerate(layer.get_weights())}
        return cls(layers, weights)

    @classmethod
    def from_bytes(cls, content: bytes) -> "PortableNetwork":
        arrays = unpack_arrays(content)
        header = json.loads(arrays.pop("header").tobytes())
        if header["format_version"] > FORMAT_VERSION:
            raise ModelError("These weights come from a newer heart-kedro. Upgrade to use them.")
        return cls(header["layers"], arrays)

    def to_bytes(self) -> bytes:
        header = json.dumps({"format_version": FORMAT_VERSION, "layers": self.layers})
        return pack_arrays({"header": np.frombuffer(header.encode(), np.uint8), **self.weights})

    @property
    def size(self) -> int:
        return sum(array.size for array in self.weights.values())

    def layer_weights(self, index: int) -> list[np.ndarray]:
        return [self.weights[key] for n in range(4) if (key := f"{index}.{n}") in self.weights]

    def __call__(self, sequence: np.ndarray) -> np.ndarray:
        """Run one example, shaped (frames, channels), or a batch of them."""
        outputs = [sequence.astype(np.float32, copy=False)]
        for index, layer in enumerate(self.layers, start=1):
            inputs = [outputs[source] for source in layer["inputs"]]
            result = _LAYERS[layer["kind"]](inputs, self.layer_weights(index), layer)
            outputs.append(_ACTIVATIONS[layer["activation"]](result))
        return outputs[-1]


Arrays = list[np.ndarray]


def _convolve(inputs: Arrays, weights: Arrays, layer: dict[str, Any]) -> np.ndarray:
    (sequence,), (kernel, *bias), step = inputs, weights, layer["dilation"]
    middle = len(kernel) // 2
    result = sequence @ kernel[middle]
    for tap in range(1, middle + 1):
        if (shift := tap * step) < sequence.shape[-2]:
            result[..., shift:, :] += sequence[..., :-shift, :] @ kernel[middle - tap]
            result[..., :-shift, :] += sequence[..., shift:, :] @ kernel[middle + tap]
    return result + bias[0] if bias else result


def _normalise(inputs: Arrays, weights: Arrays, layer: dict[str, Any]) -> np.ndarray:
    gain, shift, mean, variance = weights
    scale = gain / np.sqrt(variance + layer["epsilon"])
    scaled = inputs[0] * scale
    scaled += shift - mean * scale
    return scaled


_LAYERS: dict[str, Callable[[Arrays, Arrays, dict[str, Any]], np.ndarray]] = {
    "Conv1D": _convolve,
    "BatchNormalization": _normalise,
    "Dense": lambda x, w, _: x[0] @ w[0] + w[1],
    "ReLU": lambda x, *_: np.maximum(x[0], 0),
    "Add": lambda x, *_: x[0] + x[1],
    "Concatenate": lambda x, *_: np.concatenate(x, axis=-1),
    "Dropout": lambda x, *_: x[0],
    "MaxPooling1D": lambda x, *_: np.maximum(x[0][..., :-1:2, :], x[0][..., 1::2, :]),
    "UpSampling1D": lambda x, *_: np.repeat(x[0], 2, axis=-2),
    "GlobalAveragePooling1D": lambda x, *_: x[0].mean(axis=-2),
}
_ACTIVATIONS: dict[str, Callable[[np.ndarray], np.ndarray]] = {
    "linear": lambda x: x,
    "relu": lambda x: np.maximum(x, 0),
    "softmax": softmax,
    "sigmoid": sigmoid,
}
