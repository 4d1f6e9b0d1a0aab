"""Fine-tuning beside a plain Keras ``fit``, on the same images, from the same weights."""

import multiprocessing
import time
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks import plain
from benchmarks.racing import recordings
from heart_kedro.features.backbones import scale_images, weights_file
from heart_kedro.models import make_model
from heart_kedro.models.base import ArraySource, Examples
from heart_kedro.models.networks.architectures import dense_stack
from heart_kedro.parameters import ComputeParameters, parse_parameters
from heart_kedro.runtime.workers import run_jobs, worker_count

_NAME = "mobilenet_v2"
_IMAGES, _BATCH, _EPOCHS, _RATE = 100, 5, 4, 1e-4
_HEAD, _DROPOUT = [256, 128], [0.3, 0.3]
# Of one fit: each epoch's loss and seconds.
Curve = tuple[list[float], list[float]]


def fine_tuning(corpus: Path, _: Path) -> str:
    """A fit for each core. Keras takes them in turn on all cores, and ours run side by side.

    Speeds leave out each fit's first epoch, in which both sides trace their graphs.
    """
    files = recordings(corpus)
    files = files[:: max(len(files) // _IMAGES, 1)][:_IMAGES]
    images = np.stack([plain.mel_image(path) for path in files])
    labels = np.arange(len(images)) * 2 // len(images)  # Sorted names keep a class together.
    compute = ComputeParameters()
    seeds = range(max(worker_count(compute, gpu=True), 2))
    # A process of its own, in which TensorFlow keeps its default threads.
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        theirs = list(pool.map(partial(_plain_fit, images, labels), seeds))

    def ours(*, mixed_precision: bool) -> list[Curve]:
        jobs = [partial(_our_fit, images, labels, mixed_precision, seed) for seed in seeds]
        return run_jobs(jobs, compute, title="Ours", heavy=True, gpu=True)

    def speed(curves: list[Curve], at_once: int) -> float:
        return at_once * len(images) / np.mean([seconds[1:] for _, seconds in curves])

    def losses(curves: list[Curve]) -> np.ndarray:
        return np.array([loss for loss, _ in curves])

    single, half = ours(mixed_precision=False), ours(mixed_precision=True)
    workers = worker_count(compute, gpu=True)
    ours_a_second, theirs_a_second = speed(single, workers), speed(theirs, 1)
    summary = (
        f"{ours_a_second:.1f} images a second against {theirs_a_second:.1f}, "
        f"{ours_a_second / theirs_a_second:.2f} times; {speed(half, workers):.1f} with "
        f"mixed_precision. Losses by seed and epoch: ours {losses(single).round(2).tolist()}, "
        f"mixed {losses(half).round(2).tolist()}, Keras {losses(theirs).round(2).tolist()}"
    )
    curves = losses(single).mean(0), losses(theirs).mean(0)
    np.testing.assert_allclose(*curves, atol=0.15, err_msg=summary)
    return summary


def _our_fit(images: np.ndarray, labels: np.ndarray, mixed_precision: bool, seed: int) -> Curve:
    training = {"fine_tune": True, "epochs": _EPOCHS, "min_epoch_steps": 1, "batch_size": _BATCH}
    training |= {"schedule": "constant", "learning_rate": _RATE, "mixed_precision": mixed_precision}
    parameters = parse_parameters({"training": training | {"head": _HEAD, "dropout": _DROPOUT}})
    rows = pd.DataFrame({"segment_id": range(len(labels)), "label": labels, "weight": 1.0})
    examples = Examples(
        rows.astype({"label": str}), ArraySource({"mel_image": dict(enumerate(images))})
    )
    model = make_model(_NAME, ["0", "1"], parameters)
    model.fit(examples, examples.subset(np.arange(0)), seed=seed)
    return model.history["loss"], model.history["seconds"]


def _plain_fit(images: np.ndarray, labels: np.ndarray, seed: int) -> Curve:
    import keras

    keras.utils.set_random_seed(seed)
    backbone = keras.applications.MobileNetV2(
        input_shape=(*images.shape[1:], 3), include_top=False, weights=None, pooling="avg"
    )
    backbone.load_weights(weights_file(_NAME, "imagenet"))
    inputs = keras.Input((*images.shape[1:], 3))
    head = dense_stack(keras.layers, backbone(inputs), _HEAD, _DROPOUT)
    model = keras.Model(inputs, keras.layers.Dense(2)(head))
    model.compile(keras.optimizers.Adam(_RATE), keras.losses.SparseCategoricalCrossentropy(True))
    scaled, rng = scale_images(_NAME, images, "viridis"), np.random.default_rng(seed)
    # Our order of batches: with five images in each, another order gives another curve.
    order = np.concatenate([rng.permutation(len(images)) for _ in range(_EPOCHS)])
    losses, seconds = [], []
    for rows in np.split(order, _EPOCHS):
        inputs, began = scaled[rows], time.perf_counter()
        history = model.fit(inputs, labels[rows], _BATCH, shuffle=False, verbose=0)
        seconds.append(time.perf_counter() - began)
        losses += history.history["loss"]
    return losses, seconds
