"""What goes into the final model's bundle."""

from typing import Any

import pandas as pd

from heart_kedro.audio.cutting import UNCUT
from heart_kedro.evaluation.protocols import FINAL
from heart_kedro.features import EMBEDDING, murmur_logits
from heart_kedro.features.backbones import frozen_backbone
from heart_kedro.models.base import Model
from heart_kedro.models.ensembles import Ensemble
from heart_kedro.models.fitting import Fit
from heart_kedro.parameters import Parameters
from heart_kedro.runtime.portable import pack_arrays
from heart_kedro.runtime.user_code import named_code
from heart_kedro.storage.archives import Files, nest
from heart_kedro.storage.code import bundled_identity
from heart_kedro.storage.store import Store

_SECTIONS = {
    *("experiment", "seed", "classes", "preprocessing", "augmentation", "features", "balancing"),
    *("models", "training", "estimators", "extractors"),
}


def model_files(model: Model, fits: pd.DataFrame, store: Store) -> Files:
    """The final fits, and any backbone or murmur model whose output they read."""
    files: Files = {}
    for index, key in enumerate(fits.store_key[fits.protocol == FINAL]):
        folder = f"model/{index}" if isinstance(model, Ensemble) else "model"
        files |= nest(folder, Fit.from_bytes(store.read(key)).files)
    for name in {each.split(":")[1] for each in model.features if each.startswith(EMBEDDING)}:
        weights = frozen_backbone(name, model.parameters.features).model.get_weights()
        files[f"backbones/{name}.npz"] = pack_arrays(
            {str(n): each for n, each in enumerate(weights)}
        )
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
    for section, names in used.items():
        recipe[section] = {name: each for name, each in recipe[section].items() if name in names}
    return recipe


def own_code(recipe: dict[str, Any]) -> dict[str, str]:
    """The identity of each class and function of the user's, to tell later whether it changed."""
    entries = [*recipe["estimators"].values(), *recipe["extractors"].values()]
    names = named_code([{key: each[key] for key in ("type", "options")} for each in entries])
    return {name: bundled_identity(name) for name in names}
