"""Features by segment, in HDF5."""

import io
from collections.abc import Iterable

import h5py
import numpy as np
import pandas as pd
from kedro_datasets._typing import TablePreview

from heart_kedro.datasets.base import WholeFileDataset
from heart_kedro.datasets.tables import preview_table
from heart_kedro.features.shards import INDEX_COLUMNS, FeatureSet


class HDF5FeaturesDataset(WholeFileDataset):
    """A version is an index into the store's HDF5 files, so unchanged features are kept once."""

    def encode(self, data: FeatureSet) -> bytes:
        buffer = io.BytesIO()
        with h5py.File(buffer, "w") as file:
            for column in INDEX_COLUMNS:
                values = data.index[column].to_numpy()
                fixed = values if column == "row" else [text.encode() for text in values]
                file.create_dataset(column, data=np.array(fixed), compression="gzip")
        return buffer.getvalue()

    def decode(self, content: bytes) -> FeatureSet:
        with h5py.File(io.BytesIO(content)) as file:
            texts = {column: file[column].asstr("utf-8")[:] for column in INDEX_COLUMNS[:-1]}
            return FeatureSet(self.store, pd.DataFrame(texts | {"row": file["row"][:]}))

    def references(self, data: FeatureSet) -> Iterable[str]:
        return data.index.store_key.unique()

    def preview(self) -> TablePreview:
        features = self.load()
        table = features.index.groupby("feature").segment_id.agg(["size", "first"]).reset_index()
        shapes = [str(features.get(name, first).shape) for name, _, first in table.to_numpy()]
        return preview_table(
            table.set_axis(["feature", "arrays", "first"], axis=1).assign(shape=shapes)
        )
