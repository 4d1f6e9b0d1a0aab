"""Cleaned recordings, kept as float WAV files in the store."""

import io
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
import soundfile

from heart_kedro.audio.transforms import ORIGINAL
from heart_kedro.storage.store import Store


def read_wav(store: Store, key: str) -> tuple[np.ndarray, int]:
    samples, rate = soundfile.read(io.BytesIO(store.read(key)), dtype="float32")
    return samples, rate


@dataclass(frozen=True)
class AudioCollection:
    """``index`` has the columns recording_id and store_key.

    With a noise test it also has transform, and a row for each noisy copy.
    """

    store: Store
    index: pd.DataFrame

    @cached_property
    def keys(self) -> dict[str, str]:
        return self.keys_of(ORIGINAL)

    def keys_of(self, transform: str) -> dict[str, str]:
        transforms = self.index.get("transform", pd.Series(ORIGINAL, self.index.index))
        rows = self.index[transforms == transform]
        return dict(zip(rows.recording_id, rows.store_key, strict=True))

    def read(self, recording_id: str) -> tuple[np.ndarray, int]:
        return read_wav(self.store, self.keys[recording_id])
