"""A model outside heart-kedro: as a LiteRT file for a phone, and served by MLflow."""

from heart_kedro.export._export import export_files, export_network, specification_json
from heart_kedro.export._feature_murmur import murmur_litert_files
from heart_kedro.export._serving import ServedModel

# MLflow looks for this name.
from heart_kedro.export._serving import _load_pyfunc as _load_pyfunc

__all__ = [
    "ServedModel",
    "export_files",
    "export_network",
    "murmur_litert_files",
    "specification_json",
]
