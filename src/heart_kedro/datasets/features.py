"""Features by segment, in HDF5."""

import io
import os
from collections.abc import Iterable
from pathlib import Path

import h5py
import numpy as np
import pandas as pd

from heart_kedro.datasets.base import WholeFileDataset
from heart_kedro.datasets.previews import TablePreview, preview_table
from heart_kedro.features.shards import INDEX_COLUMNS, ROUNDING, FeatureSet
from heart_kedro.storage.caching import table_digest
from heart_kedro.storage.code import version_of
from heart_kedro.storage.store import Store, is_remote

# HDF5 keeps each source of a virtual dataset open, and silently reads a fill value for those
# beyond the process's limit of open files, which can be 256.
_RECORDINGS_A_PART = 200


class HDF5FeaturesDataset(WholeFileDataset):
    """A version is an index into the store's HDF5 files, and virtual datasets of their values."""

    def encode(self, data: FeatureSet) -> bytes:
        """Linking opens every file, so the result is kept in the store for the next version."""
        to_store = ""  # HDF5 follows links on a file system alone.
        if not is_remote(data.store.data_dir):
            # Relative, so that data_dir can move; and ".." starts from where a link leads.
            folder = Path(self._get_save_path().parent).resolve()
            to_store = os.path.relpath(Path(data.store.data_dir).resolve() / "store", folder)
        recipe = table_digest(data.index), to_store, version_of(type(self)).name
        if (key := Store.key("links", ".h5", *recipe)) not in data.store:
            data.store.write(key, self._write(data, to_store))
        return data.store.read(key)

    def _write(self, data: FeatureSet, to_store: str) -> bytes:
        buffer = io.BytesIO()
        with h5py.File(buffer, "w") as file:
            for column in INDEX_COLUMNS:
                values = data.index[column].to_numpy()
                fixed = values if column == "row" else _utf8(values)
                file.create_dataset(column, data=fixed, compression="gzip")
            if to_store:
                self._link_values(file.create_group("features"), data, Path(to_store))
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

    def _link_values(self, group: h5py.Group, data: FeatureSet, to_store: Path) -> None:
        index = data.index[~data.index.feature.str.startswith(ROUNDING)]
        for feature, rows in index.groupby("feature", sort=False):
            shard = (rows.row == 0).cumsum() - 1
            for number, part in rows.groupby(shard // _RECORDINGS_A_PART):
                place = group.create_group(f"{feature}/{number:04}")
                place["segment_id"] = _utf8(part.segment_id)
                _link_shards(place, data.store, list(part.store_key[part.row == 0]), to_store)


def _link_shards(place: h5py.Group, store: Store, keys: list[str], to_store: Path) -> None:
    """``values`` has a row for each segment. Sequences are joined instead, and have ``ends``."""
    sources, lengths = [], []
    for key in keys:
        with h5py.File(store.url(key), locking=False) as shard:
            shape, kind = shard["values"].shape, shard["values"].dtype
            lengths.append(np.diff(shard["ends"][:], prepend=0))
        sources.append(h5py.VirtualSource((to_store / key).as_posix(), "values", shape, kind))
    every, is_image = np.concatenate(lengths), kind == np.uint8
    if len(shape) == 1 or is_image:
        whole, sizes = (len(every), every[0], *shape[1:]), [len(each) for each in lengths]
    else:
        whole, sizes = (every.sum(), *shape[1:]), [each.sum() for each in lengths]
        place["ends"] = every.cumsum()
    layout = h5py.VirtualLayout(whole, kind)
    for source, size, end in zip(sources, sizes, np.cumsum(sizes), strict=True):
        layout[end - size : end] = source
    place.create_virtual_dataset("values", layout, fillvalue=0 if is_image else np.nan)


def _utf8(texts: Iterable[str]) -> np.ndarray:
    encoded = np.array([text.encode() for text in texts])
    return encoded.astype(h5py.string_dtype("utf-8", encoded.itemsize))
