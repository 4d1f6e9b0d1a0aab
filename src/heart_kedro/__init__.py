"""Heart-sound classifiers that say how they will do on patients they have never heard.

Research software, not a medical device.
"""

import os
from importlib import import_module
from typing import TYPE_CHECKING, Any

from heart_kedro._version import __version__
from heart_kedro.errors import HeartKedroError
from heart_kedro.imported import record_imports
from heart_kedro.moved import forward_old_paths

# This is patient data, so the libraries' usage reports stay off.
os.environ.setdefault("KEDRO_DISABLE_TELEMETRY", "true")
os.environ.setdefault("MLFLOW_DISABLE_TELEMETRY", "true")

record_imports()
forward_old_paths()

if TYPE_CHECKING:
    from heart_kedro.api import (
        calibrate,
        compute_feature,
        evaluate,
        load_corpus,
        load_model,
        measure,
        predict,
        segment,
    )
    from heart_kedro.audio.recording import Recording
    from heart_kedro.notebook import FeatureExtractor, HeartSoundClassifier, plot
    from heart_kedro.sampling.silhouette import SilhouetteUnderSampler, select_by_silhouette

__all__ = [
    "FeatureExtractor",
    "HeartKedroError",
    "HeartSoundClassifier",
    "Recording",
    "SilhouetteUnderSampler",
    "__version__",
    "calibrate",
    "compute_feature",
    "evaluate",
    "load_corpus",
    "load_model",
    "measure",
    "plot",
    "predict",
    "segment",
    "select_by_silhouette",
]
_HOMES = {
    "Recording": "audio.recording",
    **dict.fromkeys(["FeatureExtractor", "HeartSoundClassifier", "plot"], "notebook"),
    **dict.fromkeys(["SilhouetteUnderSampler", "select_by_silhouette"], "sampling.silhouette"),
}


def __getattr__(name: str) -> Any:
    """Import on first use, which keeps ``import heart_kedro`` and ``--help`` quick."""
    if name not in __all__:
        raise AttributeError(f"module 'heart_kedro' has no attribute {name!r}")
    return getattr(import_module(f"heart_kedro.{_HOMES.get(name, 'api')}"), name)
