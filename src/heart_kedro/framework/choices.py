"""Checks of one experiment: every name is known, and every file that it needs is there."""

import logging
from collections.abc import Collection, Iterable

from heart_kedro.audio.filters import STEPS
from heart_kedro.audio.transforms import TRANSFORMS
from heart_kedro.corpora.files import Folder
from heart_kedro.errors import ModelError, ParameterError, suggest
from heart_kedro.evaluation.protocols import PROTOCOLS
from heart_kedro.features import EMBEDDING, FEATURES
from heart_kedro.features.backbones import BACKBONES, weights_file, weights_folder
from heart_kedro.features.checks import feature_warnings
from heart_kedro.features.encoder_files import find_encoder
from heart_kedro.features.picture_transforms import PICTURE_TRANSFORMS
from heart_kedro.models import MODELS, make_model
from heart_kedro.models.classical import CLASSIFIERS
from heart_kedro.models.classical.model import Classical
from heart_kedro.models.classical.search import candidates
from heart_kedro.models.ensembles import ENSEMBLES
from heart_kedro.parameters import Parameters
from heart_kedro.parameters.rehearsal import IF_PRESENT
from heart_kedro.pipelines.feature_extraction.needs import needed_features
from heart_kedro.runtime.user_code import import_object
from heart_kedro.runtime.workers import connect
from heart_kedro.sampling.balancers import BALANCERS, THE_IMAGE, WHOLE
from heart_kedro.segmentation import read_weights

logger = logging.getLogger(__name__)


def check_choices(parameters: Parameters) -> None:
    """Every name must be in its registry."""
    _check_extensions(parameters)
    kinds = {name: each.kind for name, each in (FEATURES | parameters.extractors).items()}
    vectors = [*(name for name, kind in kinds.items() if kind == "vector"), *BACKBONES]
    images = [name for name, kind in kinds.items() if kind == "image"]
    transforms = [*TRANSFORMS, *PICTURE_TRANSFORMS]
    _require("preprocessing.steps", parameters.preprocessing.steps, STEPS)
    _require("augmentation.transforms", parameters.augmentation.transforms, transforms)
    _require("augmentation.copies", parameters.augmentation.copies, transforms)
    # An experiment's entries stay when a user chooses other models, so they need not be in models.
    for spec in set(parameters.training.model_epochs) - set(parameters.models):
        name, _, feature = spec.partition("@")
        _require("training.model_epochs", [name], [*MODELS, *parameters.estimators])
        _require("training.model_epochs", filter(None, [feature]), [*vectors, *images])
    _require("features.image", [parameters.features.image], images)
    _require("features.vector", [parameters.features.vector], vectors)
    _require("training.extra_member", filter(None, [parameters.training.extra_member]), vectors)
    _require("balancing.embedder", [parameters.balancing.embedder], [*vectors, THE_IMAGE, *images])
    _require("balancing.methods", parameters.balancing.methods, BALANCERS)
    _require("balancing.final", [parameters.final_balancing], parameters.balancing.methods)
    _require("balancing.paper", filter(None, [parameters.balancing.paper]), BALANCERS)
    _require("evaluation.protocols", parameters.evaluation.protocols, PROTOCOLS)
    _check_ensembles(parameters)
    for name in needed_features(parameters, parameters):
        extractor = parameters.extractors.get(name.rpartition(":")[2])
        if extractor and extractor.type:
            import_object(extractor.type)
    for spec in parameters.models:
        model = make_model(spec, [], parameters).of_sound
        estimator = parameters.estimators.get(model.name)
        if estimator and isinstance(model, Classical):
            for options in candidates(estimator.search):
                _check_options(model.with_options(options))
        elif estimator and estimator.search:
            raise ParameterError(
                f"estimators.{model.name}.search is for classifiers, and this builds a network. "
                "Give each setting an estimator of its own."
            )


def _check_ensembles(parameters: Parameters) -> None:
    for spec in parameters.training.ensembles:
        rule, _, feature = spec.partition("@")
        _require("training.ensembles", [rule], ENSEMBLES)
        if not parameters.members(spec):
            raise ParameterError(
                f"training.ensembles: {spec} fuses the models that end in @{feature}, and models "
                f"has none. Add some, or set training.ensembles={rule} to fuse all the models, or "
                "training.ensembles=null for no ensemble."
            )


def _check_extensions(parameters: Parameters) -> None:
    for name, estimator in parameters.estimators.items():
        if estimator.type is None and name not in CLASSIFIERS:
            raise ParameterError(
                f"estimators.{name} has no type, and is no built-in classifier (networks take "
                f"their settings from training). {suggest(name, CLASSIFIERS)}"
            )
        if estimator.type not in (None, name) and name in (*MODELS, *ENSEMBLES):
            raise ParameterError(
                f"estimators.{name}: a built-in model has that name. Choose another."
            )
    for name in parameters.extractors:
        if name in (*FEATURES, *BACKBONES) or name.startswith(EMBEDDING):
            raise ParameterError(f"extractors.{name}: that name is taken. Choose another.")


def _check_options(model: Classical) -> None:
    classifier = model.unfitted(0)
    try:
        if hasattr(classifier, "_parameter_constraints"):
            classifier._validate_params()  # scikit-learn would wait until the first fit.
    except (TypeError, ValueError) as error:
        raise ParameterError(f"estimators.{model.name}.options: {error}") from error


def check_resources(parameters: Parameters, stages: Collection[str]) -> None:
    """The folders, weights and cluster that these stages will need must be there."""
    if parameters.corpus.labels and not parameters.corpus.path and "ingestion" in stages:
        raise ParameterError("corpus.labels is set but corpus.path is not. Give the folder too.")
    for folder in parameters.external.folders if "training" in stages else ():
        Folder(folder)
    read_weights(parameters.augmentation.segmenter_weights)
    if {"feature_extraction", "training"} & set(stages):
        for name in needed_features(parameters, parameters):
            extractor = parameters.extractors.get(name.removeprefix(WHOLE))
            if extractor and extractor.hub:
                find_encoder(extractor)
        if len(missing := missing_weights(parameters)) > 1:
            raise ModelError(
                "These backbones, which the models or balancing.embedder use, need ImageNet "
                f"weights. Fetch them with `heart-kedro download {' '.join(missing)}`, or set "
                "features.weights=none for a random start."
            )
        for name in backbones_used(parameters):
            weights = parameters.features.weights
            if not weights_file(name, weights) and weights != "none":
                logger.warning(
                    "There are no ImageNet weights for %s, so it starts at random. Fetch them if "
                    "`heart-kedro download` lists them, or save your own as %s.",
                    name,
                    weights_folder() / f"{name}.weights.h5",
                )
    if "feature_extraction" in stages:
        names, rate = needed_features(parameters, parameters), parameters.preprocessing.sample_rate
        for message in feature_warnings(names, parameters.features, rate):
            logger.warning("%s", message)
    if parameters.compute.scheduler:
        connect(parameters.compute.scheduler)


def backbones_used(parameters: Parameters) -> list[str]:
    features = needed_features(parameters, parameters)
    embedded = [name.split(":")[1] for name in features if f"{EMBEDDING}:" in name]
    models = [spec.partition("@")[0] for spec in parameters.models]
    return sorted({*embedded, *models} & set(BACKBONES))


def missing_weights(parameters: Parameters) -> list[str]:
    """The backbones that cannot start until their ImageNet weights are downloaded."""
    if parameters.features.weights != "imagenet":
        return []
    needed = (
        name for name in backbones_used(parameters) if not BACKBONES[name].weights_are_optional
    )
    return [name for name in needed if not weights_file(name, IF_PRESENT)]


def _require(key: str, names: Iterable[str], choices: Collection[str]) -> None:
    for name in names:
        if name not in choices:
            raise ParameterError(f'{key}: there is no "{name}". {suggest(name, choices)}')
