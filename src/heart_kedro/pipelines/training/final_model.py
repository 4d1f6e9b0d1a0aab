"""What goes into the final model's bundle."""

from collections.abc import Iterator
from typing import Any

import pandas as pd

from heart_kedro.bundles import ENCODERS, SEGMENTER, Bundle
from heart_kedro.errors import StorageError
from heart_kedro.evaluation.protocols import FINAL
from heart_kedro.features import EMBEDDING, murmur_logits
from heart_kedro.features.backbones import frozen_backbone
from heart_kedro.features.encoder_files import find_encoder
from heart_kedro.features.encoders import load_encoder
from heart_kedro.models import make_model
from heart_kedro.models.base import Model
from heart_kedro.models.ensembles import Ensemble
from heart_kedro.models.fitting import Fit
from heart_kedro.parameters import Extractor, ModelOptions, Parameters, parse_parameters
from heart_kedro.runtime.portable import pack_arrays
from heart_kedro.runtime.user_code import named_code
from heart_kedro.segmentation import UNCUT
from heart_kedro.storage.archives import Files, nest
from heart_kedro.storage.code import bundled_identity
from heart_kedro.storage.store import Store

_SECTIONS = {
    *("experiment", "seed", "classes", "preprocessing", "augmentation", "features", "balancing"),
    *("models", "training", "estimators", "extractors", "covariates"),
}


def final_fits(fits: pd.DataFrame, options: ModelOptions) -> pd.DataFrame:
    """Those that the final model is made of."""
    return fits[(fits.protocol == FINAL) & fits.model.isin(options.members(options.final_model))]


def other_bundles(
    final: Bundle, fits: pd.DataFrame, options: ModelOptions, store: Store
) -> Iterator[Bundle]:
    """Each other model and ensemble as if it were the final one, for the external corpus."""
    for name in [*options.training.ensembles, *options.models]:
        if name == options.final_model:
            continue
        is_model = name in options.models
        chosen = options.model_dump()
        chosen["models"] = [name] if is_model else options.models
        chosen["training"]["ensembles"] = [] if is_model else [name]
        parameters = parse_parameters(final.manifest["parameters"] | chosen)
        own_fits = final_fits(fits, parameters)
        if len(own_fits) < len(parameters.members(name)):
            raise StorageError(
                f"The stored fits lack {name} on all the data. Run the whole training stage "
                "again with external.path set."
            )
        model = make_model(name, final.classes, parameters)
        files = model_files(model, own_fits, store) | {SEGMENTER: final.files[SEGMENTER]}
        recipe = bundle_recipe(model, parameters)
        yield Bundle(final.manifest | {"model": name, "parameters": recipe, "code": {}}, files)


def model_files(model: Model, fits: pd.DataFrame, store: Store) -> Files:
    """The final fits, and any backbone, encoder or murmur model whose output they read."""
    files: Files = {}
    for index, key in enumerate(fits.store_key[fits.protocol == FINAL]):
        folder = f"model/{index}" if isinstance(model, Ensemble) else "model"
        files |= nest(folder, Fit.from_bytes(store.read(key)).files)
    for name in {each.split(":")[1] for each in model.features if each.startswith(EMBEDDING)}:
        weights = frozen_backbone(name, model.parameters.features).model.get_weights()
        files[f"backbones/{name}.npz"] = pack_arrays(
            {str(n): each for n, each in enumerate(weights)}
        )
    for name, extractor in _encoders(model).items():
        files |= nest(f"{ENCODERS}/{name}", load_encoder(extractor).to_bundle())
    if murmur_logits.SCORES in model.features:
        files[murmur_logits.BUNDLED] = murmur_logits.weights_to_bundle(
            model.parameters.features.murmur_weights
        )
    return files


def bundle_recipe(model: Model, parameters: Parameters) -> dict[str, Any]:
    """The parameters, without the user's code that the final model does not need."""
    recipe = parameters.model_dump(include=_SECTIONS)
    recipe["augmentation"]["segmenter_weights"] = recipe["features"]["murmur_weights"] = None
    if parameters.final_balancing == UNCUT:
        recipe["augmentation"]["cut"] = "whole"
    members = model.members if isinstance(model, Ensemble) else [model]
    used = {
        "estimators": {member.name for member in members},
        "extractors": {feature.rpartition(":")[2] for feature in model.features},
    }
    for name, extractor in _encoders(model).items():
        recipe["extractors"][name]["options"]["revision"] = find_encoder(extractor).revision
        if not load_encoder(extractor).reads_sound:
            used["extractors"].add(parameters.features.image)
    for section, names in used.items():
        recipe[section] = {name: each for name, each in recipe[section].items() if name in names}
    return recipe


def own_code(recipe: dict[str, Any]) -> dict[str, str]:
    """The identity of each class and function of the user's, to tell later whether it changed."""
    entries = [*recipe["estimators"].values(), *recipe["extractors"].values()]
    names = named_code([{key: each[key] for key in ("type", "options")} for each in entries])
    return {name: bundled_identity(name) for name in names}


def _encoders(model: Model) -> dict[str, Extractor]:
    own = model.parameters.extractors
    return {name: own[name] for name in model.features if name in own and own[name].hub}
