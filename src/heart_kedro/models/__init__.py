"""The models, by name. ``name@feature`` gives a model another feature than its usual one."""

from collections.abc import Sequence
from functools import partial
from typing import Any, NamedTuple

from heart_kedro.errors import ParameterError, suggest
from heart_kedro.features import Embedding, Kind, full_name, kind_of
from heart_kedro.features.backbones import BACKBONES
from heart_kedro.models.base import Model
from heart_kedro.models.classical import CLASSIFIERS
from heart_kedro.models.classical.model import Classical
from heart_kedro.models.covariates import COVARIATES_ALONE, WithCovariates
from heart_kedro.models.ensembles import ENSEMBLES, Ensemble
from heart_kedro.models.estimators import builds_network, estimator_code
from heart_kedro.models.networks.architectures import ARCHITECTURES
from heart_kedro.models.networks.compact_cnn import CompactCNN
from heart_kedro.models.networks.keras_models import (
    FineTunedTransfer,
    FrozenTransfer,
    LastBlocksTransfer,
    VectorNetwork,
)
from heart_kedro.models.networks.own import OwnNetwork
from heart_kedro.models.screening.model import ScratchScreening, Screening
from heart_kedro.parameters import ModelOptions


class Entry(NamedTuple):
    """An entry of ``MODELS``: a subclass of ``Model``, and the kind of feature that it reads."""

    make: type[Model]
    reads: Kind


SCREENING, FROM_SCRATCH = "screening", "screening_scratch"
MODELS = {
    "compact_cnn": Entry(CompactCNN, "sequence"),
    SCREENING: Entry(Screening, "vector"),
    FROM_SCRATCH: Entry(ScratchScreening, "vector"),
    **dict.fromkeys(BACKBONES, Entry(FrozenTransfer, "image")),
    **dict.fromkeys(ARCHITECTURES, Entry(VectorNetwork, "vector")),
    **dict.fromkeys(CLASSIFIERS, Entry(Classical, "vector")),
}


def make_model(spec: str, classes: Sequence[str], parameters: ModelOptions) -> Model:
    """An unfitted model. The name of an ensemble rule gives that rule over its ``members``."""
    name = spec.partition("@")[0]
    if name in ENSEMBLES and spec not in parameters.models:
        members = [make_model(each, classes, parameters) for each in parameters.members(spec)]
        return Ensemble(name, members, classes, parameters)
    if not parameters.covariates:
        return _sound_model(spec, classes, parameters)
    hears = spec != COVARIATES_ALONE
    make_sound = partial(_sound_model, spec, classes, parameters) if hears else None
    return WithCovariates(make_sound, classes, parameters)


def _sound_model(spec: str, classes: Sequence[str], parameters: ModelOptions) -> Model:
    name, _, feature = spec.partition("@")
    parameters = _with_own_epochs(spec, parameters)
    make, reads = _entry(name, parameters)
    options = parameters.features
    usual = {"sequence": "log_mel", "image": options.image, "vector": options.vector}
    feature = full_name(feature or usual[reads], options.image)
    kind = kind_of(feature, parameters.extractors)
    if kind != reads and make is not OwnNetwork:
        raise ParameterError(
            f"models: {name} needs a feature of the kind {reads}, but {feature} is of the kind "
            f"{kind}. Try {name}@{usual[reads]}."
        )
    if make is FrozenTransfer:
        return _transfer(name, feature, classes, parameters)
    return make(name, feature, classes, parameters)


def _transfer(backbone: str, image: str, classes: Sequence[str], parameters: ModelOptions) -> Model:
    training = parameters.training
    if training.fine_tune and not training.fine_tune_blocks:
        return FineTunedTransfer(backbone, image, classes, parameters)
    if training.fine_tune_blocks:
        maps = Embedding(backbone, image, training.fine_tune_blocks)
        return LastBlocksTransfer(backbone, maps.name, classes, parameters)
    embedding = Embedding(backbone, image, 0 if training.head_kind == "fastai" else None)
    return FrozenTransfer(backbone, embedding.name, classes, parameters)


def model_code(model: Model) -> tuple[Any, ...]:
    """The objects and dotted names behind a model, which may lie outside this package."""
    entry = model.parameters.estimators.get(model.name)
    kind = entry.type if entry and entry.type else model.name
    registered = (each[kind] for each in (CLASSIFIERS, ARCHITECTURES) if kind in each)
    return type(model.of_sound), *registered, *(estimator_code(entry) if entry else ())


def _with_own_epochs(spec: str, parameters: ModelOptions) -> ModelOptions:
    epochs = parameters.training.model_epochs.get(parameters.training.epochs_key(spec))
    if not epochs or epochs >= parameters.training.epochs:
        return parameters
    training = parameters.training.model_copy(update={"epochs": epochs})
    return parameters.model_copy(update={"training": training})


def _entry(name: str, parameters: ModelOptions) -> Entry:
    if name in parameters.estimators:
        estimator = parameters.estimators[name]
        return Entry(OwnNetwork if builds_network(estimator) else Classical, "vector")
    if name in parameters.extractors and name not in MODELS:
        raise ParameterError(
            f"models: {name} is a feature. Name a model too, as in logistic@{name}."
        )
    if name not in MODELS:
        choices = [*parameters.estimators, *MODELS]
        raise ParameterError(f'models: there is no model "{name}". {suggest(name, choices)}')
    return MODELS[name]
