"""Whether this machine can hold the backbones that a rehearsal is about to train whole."""

import logging
import math
from functools import partial
from typing import Any

import psutil

from heart_kedro.errors import ParameterError
from heart_kedro.features.backbones import untrained_backbone
from heart_kedro.models import make_model
from heart_kedro.models.networks.keras_models import FineTunedTransfer
from heart_kedro.parameters import Parameters
from heart_kedro.runtime.devices import has_gpu
from heart_kedro.runtime.tensorflow import load_keras
from heart_kedro.runtime.workers import one_at_a_time, worker_count

logger = logging.getLogger(__name__)
# A weight, its gradient and Adam's two averages.
_COPIES_OF_A_WEIGHT, _BYTES_A_NUMBER = 4, 4


def check_memory(parameters: Parameters) -> None:
    """Stop if one fit cannot be held, and warn if as many as there are workers cannot."""
    models = (make_model(spec, [], parameters).of_sound for spec in parameters.models)
    names = [model.name for model in models if isinstance(model, FineTunedTransfer)]
    if not names or parameters.compute.scheduler or has_gpu():
        return
    size, batch = parameters.features.image_size, parameters.training.batch_size
    # In a process that then ends, since Keras would later allocate the weights that it put off.
    needs = one_at_a_time(partial(training_bytes, name, size, batch) for name in names)
    most, largest = max(zip(needs, names, strict=True))
    total, workers = psutil.virtual_memory().total, worker_count(parameters.compute)
    finding = f"Training {largest} takes about {most / 1e9:.1f} GB, and this machine has"
    if most > total:
        (weights,) = one_at_a_time([partial(training_bytes, largest, size, 0)])
        fitting = math.floor(batch * (total - weights) / (most - weights))
        or_batch = f", or lower training.batch_size to {fitting} or less" if fitting > 0 else ""
        raise ParameterError(
            f"{finding} {total / 1e9:.1f} GB. Leave that model out, or train only its last blocks "
            f"with training.fine_tune_blocks{or_batch}."
        )
    if workers * most > total:
        logger.warning(
            "%s %.1f GB for %d workers. Set compute.workers=%d, or lower training.batch_size.",
            *(finding, total / 1e9, workers, total // most),
        )


def training_bytes(backbone: str, image_size: int, batch_size: int) -> int:
    """Roughly what a step holds: the weights' copies, and every layer's output for a batch."""
    keras = load_keras()
    with keras.StatelessScope(initialize_variables=False):
        model = untrained_backbone(backbone, image_size)
    an_image = sum(
        _arrays_kept(operation) * math.prod(output.shape[1:])
        for operation in model.operations
        for output in keras.tree.flatten(operation.output)
    )
    return _BYTES_A_NUMBER * (_COPIES_OF_A_WEIGHT * model.count_params() + batch_size * an_image)


def _arrays_kept(operation: Any) -> int:
    """GELU and layer normalisation take several steps, whose results the gradient needs too."""
    keras = load_keras()
    is_gelu = getattr(operation, "activation", None) is keras.activations.gelu
    return 3 if is_gelu or isinstance(operation, keras.layers.LayerNormalization) else 1
