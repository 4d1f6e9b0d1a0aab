"""What the ready murmur model hears in a segment, and whether it was trained on that sound."""

import zipfile
from functools import lru_cache

import numpy as np

from heart_kedro.errors import ModelError
from heart_kedro.parameters import FeatureOptions
from heart_kedro.ready.murmur.model import SHIPPED_BUNDLE, MurmurModel
from heart_kedro.storage.archives import pack_files, unpack_files
from heart_kedro.storage.weights import named_weights

SCORES, OVERLAP = "murmur_scores", "murmur_overlap"
# The columns of SCORES.
HEART, UNKNOWN, MURMUR, SYSTOLIC, DIASTOLIC, LOUD = range(6)
# In a bundle whose model reads SCORES.
BUNDLED = "murmur.zip"


def murmur_scores(samples: np.ndarray, rate: int, options: FeatureOptions) -> np.ndarray:
    """Six logits: a heart is heard, poor sound, a murmur, systolic, diastolic, loud."""
    return np.array(_model(options.features.murmur_weights).scores(samples, rate))


def murmur_overlap(samples: np.ndarray, rate: int, options: FeatureOptions) -> np.ndarray:
    """1 for a sound that the model was trained on, else 0."""
    return np.array([_model(options.features.murmur_weights).trained_on(samples, rate)])


def read_weights(weights: str | None) -> bytes:
    """A ``model.zip`` of ``murmur_training``; None means the one in the package."""
    try:
        return named_weights(weights, SHIPPED_BUNDLE)
    except OSError as error:
        raise ModelError(
            f"features.murmur_weights: {weights} cannot be read: {error.strerror}."
        ) from error


def weights_to_bundle(weights: str | None) -> bytes:
    """Only what ``murmur_scores`` needs, so that the bundle's answers outlast the shipped model."""
    files = unpack_files(read_weights(weights))
    needed = ("model/networks/", "model/settings.json")
    return pack_files({name: each for name, each in files.items() if name.startswith(needed)})


def _model(weights: str | None) -> MurmurModel:
    try:
        return _from_content(read_weights(weights))
    except (zipfile.BadZipFile, KeyError, ValueError) as error:
        raise ModelError(
            f"features.murmur_weights: {weights} holds no murmur model. Give a model.zip written "
            "by murmur_training, or leave it unset."
        ) from error


@lru_cache(maxsize=2)
def _from_content(content: bytes) -> MurmurModel:
    return MurmurModel.from_files(unpack_files(content))
