"""Training a backbone's last block, beside Keras's ``fit`` with the same layers frozen."""

from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks import plain
from benchmarks.racing import recordings, timed
from heart_kedro.features.backbones import (
    FrozenBackbone,
    build_backbone,
    scale_images,
    weights_file,
)
from heart_kedro.models import make_model
from heart_kedro.models.base import ArraySource, Examples
from heart_kedro.models.networks.architectures import dense_stack
from heart_kedro.parameters import parse_parameters
from heart_kedro.runtime.tensorflow import load_keras

_NAME, _LAST_BLOCK = "resnet50_timm", "layer4.2"
_IMAGES, _BATCH, _EPOCHS, _RATE, _HEAD = 160, 16, 10, 1e-5, [256, 128]


def last_blocks(corpus: Path, _: Path) -> str:
    """On one core. Each side's time includes building, tracing and every pass over the images."""
    files = recordings(corpus)
    files = files[:: max(len(files) // _IMAGES, 1)][:_IMAGES]
    images = np.stack([plain.mel_image(path) for path in files[: len(files) // _BATCH * _BATCH]])
    labels = np.arange(len(images)) * 2 // len(images)  # Sorted names keep a class together.
    load_keras()  # Which keeps TensorFlow to one thread.
    our_seconds, ours = timed(lambda: _our_losses(images, labels))
    their_seconds, theirs = timed(lambda: _plain_losses(images, labels))
    np.testing.assert_allclose(ours, theirs, atol=0.002)
    return (
        f"{our_seconds:.0f} s against {their_seconds:.0f} s, {their_seconds / our_seconds:.1f} "
        f"times. The loss falls from {ours[0]:.3f} to {ours[-1]:.3f}, and differs from Keras's by "
        f"at most {np.abs(np.subtract(ours, theirs)).max():.4f}"
    )


def _our_losses(images: np.ndarray, labels: np.ndarray) -> list[float]:
    training = {"fine_tune_blocks": 1, "epochs": _EPOCHS, "min_epoch_steps": 1, "dropout": []}
    training |= {"batch_size": _BATCH, "schedule": "constant", "learning_rate": _RATE}
    parameters = parse_parameters({"training": training | {"head": _HEAD}})
    model = make_model(_NAME, ["0", "1"], parameters)
    maps = FrozenBackbone(_NAME, parameters.features)(images, 1)
    rows = pd.DataFrame({"segment_id": range(len(labels)), "label": labels, "weight": 1.0})
    source = ArraySource({model.features[0]: dict(enumerate(maps))})
    examples = Examples(rows.astype({"label": str}), source)
    model.fit(examples, examples.subset(np.arange(0)), seed=0)
    return model.history["loss"]


def _plain_losses(images: np.ndarray, labels: np.ndarray) -> list[float]:
    keras = load_keras()
    keras.utils.set_random_seed(0)
    backbone = build_backbone(_NAME, images.shape[1], weights_file(_NAME, "imagenet"))
    for layer in backbone.layers:
        layer.trainable = layer.name.startswith(_LAST_BLOCK)
    head = dense_stack(keras.layers, backbone.output, _HEAD)
    model = keras.Model(backbone.input, keras.layers.Dense(2)(head))
    model.compile(keras.optimizers.Adam(_RATE), keras.losses.SparseCategoricalCrossentropy(True))
    scaled, rng, losses = scale_images(_NAME, images, "viridis"), np.random.default_rng(0), []
    for _ in range(_EPOCHS):
        rows = rng.permutation(len(images))  # Our order of batches.
        history = model.fit(scaled[rows], labels[rows], _BATCH, shuffle=False, verbose=0)
        losses += history.history["loss"]
    return losses
