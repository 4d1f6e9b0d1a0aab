"""Checks that stop a run before any work."""

import logging
from collections.abc import Collection, Iterable
from pathlib import Path

from heart_kedro.audio.filters import STEPS
from heart_kedro.audio.segmentation.learned import read_weights
from heart_kedro.audio.transforms import TRANSFORMS
from heart_kedro.corpora.files import Folder
from heart_kedro.errors import ParameterError, suggest
from heart_kedro.evaluation.protocols import PROTOCOLS
from heart_kedro.features import EMBEDDING, FEATURES
from heart_kedro.features.backbones import BACKBONES, weights_file, weights_folder
from heart_kedro.models.ensembles import ENSEMBLES
from heart_kedro.parameters import Parameters
from heart_kedro.pipelines.feature_extraction.nodes import needed_features
from heart_kedro.runtime.workers import connect
from heart_kedro.sampling.balancers import BALANCERS

logger = logging.getLogger(__name__)


def check_choices(parameters: Parameters) -> None:
    """Every name must be in its registry."""
    vectors = [*(name for name, each in FEATURES.items() if each.kind == "vector"), *BACKBONES]
    images = [name for name, each in FEATURES.items() if each.kind == "image"]
    _require("preprocessing.steps", parameters.preprocessing.steps, STEPS)
    _require("augmentation.transforms", parameters.augmentation.transforms, TRANSFORMS)
    _require("features.image", [parameters.features.image], images)
    _require("features.vector", [parameters.features.vector], vectors)
    _require("balancing.embedder", [parameters.balancing.embedder], vectors)
    _require("balancing.methods", parameters.balancing.methods, BALANCERS)
    _require("balancing.final", [parameters.final_balancing], parameters.balancing.methods)
    _require("evaluation.protocols", parameters.evaluation.protocols, PROTOCOLS)
    _require("training.ensembles", parameters.training.ensembles, ENSEMBLES)
    needed_features(parameters)


def check_resources(parameters: Parameters, stages: Collection[str]) -> None:
    """The folders, weights and cluster that these stages will need must be there."""
    if parameters.external.path and "training" in stages:
        Folder(Path(parameters.external.path).expanduser())
    read_weights(parameters.augmentation.segmenter_weights)
    if {"feature_extraction", "training"} & set(stages):
        embedded = [name.split(":")[1] for name in needed_features(parameters) if EMBEDDING in name]
        for name in sorted({*embedded, *(spec.partition("@")[0] for spec in parameters.models)}):
            weights = parameters.features.weights
            if name in BACKBONES and not weights_file(name, weights) and weights != "none":
                logger.warning(
                    "Keras has no ImageNet weights for %s, so it starts at random. To use your "
                    "own, save them as %s.",
                    name,
                    weights_folder() / f"{name}.weights.h5",
                )
    if parameters.compute.scheduler:
        connect(parameters.compute.scheduler)


def _require(key: str, names: Iterable[str], choices: Collection[str]) -> None:
    for name in names:
        if name not in choices:
            raise ParameterError(f'{key}: there is no "{name}". {suggest(name, choices)}')
