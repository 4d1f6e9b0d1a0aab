"""The training loop that every Keras model shares."""

import gc
import math
import time
from collections.abc import Callable, Hashable, Iterator
from functools import partial
from typing import Any

import numpy as np

from heart_kedro.errors import ModelError
from heart_kedro.models.networks.convolution_gradients import (
    is_depthwise,
    quick_convolution_gradients,
)
from heart_kedro.models.networks.epochs import announce_epoch
from heart_kedro.models.networks.fused import fused_normalisation
from heart_kedro.models.networks.layers import all_layers
from heart_kedro.models.networks.optimizers import make_optimizer
from heart_kedro.parameters import TrainingParameters
from heart_kedro.runtime.tensorflow import graph_function, half_precision_policy, load_keras

# Inputs, target probabilities and weights for the given rows.
Batch = tuple[np.ndarray, np.ndarray, np.ndarray]
Builder = Callable[[Any], Any]


class Trainer:
    """A compiled network of logits: the first ``classes`` exclusive, any others yes or no."""

    _latest: tuple[Hashable, "Trainer"] | None = None

    def __init__(self, model: Any, classes: int, options: TrainingParameters) -> None:
        keras = load_keras()
        self.model, self.options = model, options
        self.optimizer = make_optimizer(options)

        def step(batch: Batch) -> Any:
            with fused_normalisation(model), quick_convolution_gradients(model):
                return model.train_step(batch)

        for layer in all_layers(model):
            if options.l2 and isinstance(layer, keras.layers.Dense):
                layer.kernel.regularizer = keras.regularizers.L2(options.l2)
        model.compile(self.optimizer, _loss(keras, classes), jit_compile=False)
        model.optimizer.build(model.trainable_variables)
        # Its arrays start as zeros, so one number stands for each.
        self._optimizer_start = [each.numpy().flat[0] for each in model.optimizer.variables]
        self._step = graph_function(step)
        self._run = graph_function(lambda inputs: model(inputs, training=False))

    @classmethod
    def start(
        cls, design: Hashable, build: Builder, classes: int, options: TrainingParameters, seed: int
    ) -> "Trainer":
        """A freshly initialised network.

        Tracing takes seconds, so folds of one ``design`` share it.
        """
        key = (design, classes, options.model_dump_json())
        if cls._latest is not None and cls._latest[0] != key:
            # Two large networks and their optimisers may not fit in memory together.
            cls._latest = None
            gc.collect()
        fresh = _initialise(build, seed, mixed_precision=options.mixed_precision)
        if cls._latest is not None:
            cls._latest[1]._reset_to(fresh)
        else:
            cls._latest = key, cls(fresh, classes, options)
        return cls._latest[1]

    def _reset_to(self, fresh: Any) -> None:
        # Layers' variables, unlike their weights, include the state of the dropout seeds.
        for ours, theirs in zip(self.model.layers, fresh.layers, strict=True):
            for variable, value in zip(ours.variables, theirs.variables, strict=True):
                variable.assign(value)
        variables = self.model.optimizer.variables
        for variable, value in zip(variables, self._optimizer_start, strict=True):
            variable.assign(np.full(variable.shape, value))

    def logits(self, inputs: np.ndarray) -> np.ndarray:
        return self._run(inputs).numpy().astype(np.float32)

    def fit(
        self,
        batch: Callable[[np.ndarray], Batch],
        count: int,
        rng: np.random.Generator,
        validate: Callable[[], tuple[float, float]] | None = None,
    ) -> dict[str, list[float]]:
        """Train on rows 0 to ``count``.

        With ``validate``, stop early by ``monitor`` and go back to the best epoch by ``restore``.
        """
        options = self.options
        steps = epoch_steps(options, count)
        rows = _shuffled_batches(count, options.batch_size, rng)
        history: dict[str, list[float]] = {}
        best = {"accuracy": (-np.inf, 0), "loss": (-np.inf, 0)}  # Each one's merit and epoch.
        best_weights = None
        for epoch in range(options.epochs):
            began = time.perf_counter()
            self.model.reset_metrics()
            for step in range(epoch * steps, (epoch + 1) * steps):
                self.optimizer.learning_rate = learning_rate(options, step, options.epochs * steps)
                inputs, targets, weights = batch(next(rows))
                logs = self._step((with_noise(inputs, options.input_noise, rng), targets, weights))
            record = {"loss": float(logs["loss"]), "seconds": time.perf_counter() - began}
            if not math.isfinite(record["loss"]):
                raise ModelError("Training diverged. Lower training.learning_rate.")
            if validate:
                record["val_loss"], record["val_accuracy"] = loss, accuracy = validate()
                for name, merit in (("accuracy", accuracy), ("loss", -loss)):
                    if merit > best[name][0]:
                        best[name] = merit, epoch
                        if name == (options.restore or options.monitor):
                            best_weights = self.model.get_weights()
            for name, value in record.items():
                history.setdefault(name, []).append(value)
            announce_epoch(record)
            if validate and epoch - best[options.monitor][1] >= options.patience:
                break
        if best_weights is not None:
            self.model.set_weights(best_weights)
        return history


def _initialise(build: Builder, seed: int, *, mixed_precision: bool) -> Any:
    keras = load_keras()
    keras.utils.set_random_seed(seed)
    policy = half_precision_policy() if mixed_precision else "float32"
    keras.config.set_dtype_policy(policy)
    try:
        model = build(keras)
    finally:
        keras.config.set_dtype_policy("float32")
    if policy == "mixed_bfloat16":
        depthwise = keras.layers.DepthwiseConv2D | keras.layers.SeparableConv2D
        for layer in all_layers(model):
            # Their bfloat16 gradient is many times slower on a processor.
            if isinstance(layer, depthwise) or is_depthwise(layer):
                layer.dtype_policy = "float32"
    return model


def _loss(keras: Any, classes: int) -> Callable[[Any, Any], Any]:
    categorical = partial(keras.losses.categorical_crossentropy, from_logits=True)
    binary = partial(keras.losses.binary_crossentropy, from_logits=True)

    def loss(targets: Any, logits: Any) -> Any:
        total = categorical(targets[:, :classes], logits[:, :classes])
        if logits.shape[1] > classes:
            total += 2 * binary(targets[:, classes:], logits[:, classes:])
        return total

    return loss


def epoch_steps(options: TrainingParameters, rows: int) -> int:
    steps = max(math.ceil(rows / options.batch_size), options.min_epoch_steps)
    return min(steps, options.max_epoch_steps or steps)


def with_noise(inputs: np.ndarray, share: float, rng: np.random.Generator) -> np.ndarray:
    """Gaussian noise at ``share`` of each row's own standard deviation."""
    if not share:
        return inputs
    spread = inputs.std(axis=tuple(range(1, inputs.ndim)), keepdims=True)
    return inputs + share * spread * rng.standard_normal(inputs.shape, np.float32)


def learning_rate(options: TrainingParameters, step: int, steps: int) -> float:
    if options.schedule == "exponential":
        return options.learning_rate * options.decay_rate ** (step // options.decay_steps)
    if options.schedule == "constant":
        return options.learning_rate
    # One cycle as fastai runs it: up from a 25th of the peak for a quarter of the steps, then down.
    progress = step / steps
    floor, phase = (1 / 25, 1 - 4 * progress) if progress < 0.25 else (1e-5, (4 * progress - 1) / 3)
    return options.learning_rate * (floor + (1 - floor) * (1 + math.cos(math.pi * phase)) / 2)


def _shuffled_batches(count: int, size: int, rng: np.random.Generator) -> Iterator[np.ndarray]:
    queue = np.empty(0, dtype=int)
    while True:
        while len(queue) < size:
            queue = np.concatenate([queue, rng.permutation(count)])
        yield queue[:size]
        queue = queue[size:]
