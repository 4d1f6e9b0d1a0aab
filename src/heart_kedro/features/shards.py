"""Stored features: an HDF5 file for each recording and feature, read as training needs it."""

import io
import threading
from collections import OrderedDict
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from functools import cached_property

import h5py
import numpy as np
import pandas as pd

from heart_kedro.errors import StorageError
from heart_kedro.storage.store import Store

INDEX_COLUMNS = ["feature", "segment_id", "store_key", "row"]
# Before a feature's name: the same feature of a few segments, disturbed at rounding level.
ROUNDING = "rounding "
_ROUNDING_SEGMENTS = 8
# What one process keeps in memory, however large the corpus.
MEMORY_BYTES = 384 * 2**20


def encode_shard(arrays: Sequence[np.ndarray]) -> bytes:
    """Arrays may differ in length, so they are joined along their first axis."""
    buffer = io.BytesIO()
    with h5py.File(buffer, "w") as file:
        file["values"] = np.concatenate(arrays)
        file["ends"] = np.cumsum([len(array) for array in arrays])
    return buffer.getvalue()


def decode_shard(content: bytes) -> list[np.ndarray]:
    with h5py.File(io.BytesIO(content)) as file:
        return np.split(file["values"][:], file["ends"][:-1])


class _RecentShards:
    def __init__(self) -> None:
        self.shards: OrderedDict[str, list[np.ndarray]] = OrderedDict()
        self.size, self.lock = 0, threading.Lock()

    def get(self, store: Store, key: str) -> list[np.ndarray]:
        with self.lock:
            if key not in self.shards:
                self.shards[key] = decode_shard(store.read(key))
                self.size += sum(array.nbytes for array in self.shards[key])
            self.shards.move_to_end(key)
            while self.size > MEMORY_BYTES and len(self.shards) > 1:
                self.size -= sum(array.nbytes for array in self.shards.popitem(last=False)[1])
            return self.shards[key]


_RECENT = _RecentShards()


@dataclass(frozen=True)
class FeatureSet:
    """``index`` says in which file and row each feature of each segment lies."""

    store: Store
    index: pd.DataFrame

    @cached_property
    def _places(self) -> dict[tuple[str, str], tuple[str, int]]:
        rows = zip(*(self.index[column].tolist() for column in INDEX_COLUMNS), strict=True)
        return {(feature, segment): (key, row) for feature, segment, key, row in rows}

    def get(self, feature: str, segment_id: str) -> np.ndarray:
        key, row = self._places[feature, segment_id]
        return _RECENT.get(self.store, key)[row]

    def rounding(self, feature: str, segment_ids: Collection[str]) -> np.ndarray | float:
        """How far rounding error moves each column, measured on some of these segments alone."""
        probed = self.index.segment_id[self.index.feature == ROUNDING + feature]
        gaps = [
            np.abs(self.get(ROUNDING + feature, each) - self.get(feature, each))
            for each in probed[probed.isin(segment_ids)][:_ROUNDING_SEGMENTS]
        ]
        return np.max(gaps, axis=0) if gaps else 0.0

    def only(self, features: Sequence[str]) -> "FeatureSet":
        if missing := sorted(set(features) - set(self.index.feature.unique())):
            raise StorageError(
                f"The stored features lack {', '.join(missing)}. Run feature_extraction and the "
                "stages after it with the same models and balancing.methods."
            )
        wanted = [*features, *(ROUNDING + each for each in features)]
        return FeatureSet(self.store, self.index[self.index.feature.isin(wanted)])
