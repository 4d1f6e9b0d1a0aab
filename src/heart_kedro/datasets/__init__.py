"""Kedro datasets. Each version appears whole or not at all, and records where it came from."""

from heart_kedro.datasets.audio import WavCollectionDataset
from heart_kedro.datasets.corpus import CorpusDataset
from heart_kedro.datasets.features import HDF5FeaturesDataset
from heart_kedro.datasets.files import ArchiveDataset, BundleDataset, BytesDataset
from heart_kedro.datasets.tables import TableDataset

__all__ = [
    "ArchiveDataset",
    "BundleDataset",
    "BytesDataset",
    "CorpusDataset",
    "HDF5FeaturesDataset",
    "TableDataset",
    "WavCollectionDataset",
]
