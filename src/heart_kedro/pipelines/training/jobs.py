"""What the fit of one model on one fold rests on. ``models.fitting`` does the work."""

from heart_kedro import features as known_features
from heart_kedro import models
from heart_kedro.features import backbones
from heart_kedro.features.shards import FeatureSet
from heart_kedro.models.classical import classifiers
from heart_kedro.models.fitting import fit_fold
from heart_kedro.models.networks import architectures
from heart_kedro.parameters import ModelOptions
from heart_kedro.runtime.user_code import named_code
from heart_kedro.storage.caching import Entries, Job, KnownBy


def fitting(spec: str, classes: list[str], features: FeatureSet, options: ModelOptions) -> Job:
    """From ``spec`` and a fold's rows, with the other arguments of ``fit_fold``, to a ``Fit``."""
    model = models.make_model(spec, classes, options)
    own = options.estimators.get(model.name)
    names = [model.name, own.type] if own and own.type else [model.name]
    uses: list[Entries | str] = [
        Entries(models, "MODELS", names),
        Entries(classifiers, "CLASSIFIERS", names),
        Entries(architectures, "ARCHITECTURES", names),
        Entries(backbones, "BACKBONES", names),
        # make_model looks up the kind of each feature.
        Entries(known_features, "FEATURES", [each.rpartition(":")[2] for each in model.features]),
    ]
    if own:
        uses += named_code(own.model_dump())
    training = model.parameters.training.model_dump(exclude={"ensembles", "top_k", "model_epochs"})
    read: list[object] = [training, own, options.features.colormap, options.covariates]
    if model.name in backbones.BACKBONES:
        read.append(backbones.weights_identity(model.name, options.features.weights))
    return Job(
        fit_fold,
        "fits/*.zip",
        uses=uses,
        features=features.only(model.features),
        classes=classes,
        parameters=KnownBy(options, read),
    )
