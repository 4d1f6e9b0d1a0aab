"""Cleaned recordings, kept as float WAV files in the store."""

import io
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
import soundfile

from heart_kedro.storage.store import Store


def read_wav(store: Store, key: str) -> tuple[np.ndarray, int]:
    samples, rate = soundfile.read(io.BytesIO(store.read(key)), dtype="float32")
    return samples, rate


@dataclass(frozen=True)
class AudioCollection:
    """``index`` has the columns recording_id and store_key."""

    store: Store
    index: pd.DataFrame

    @cached_property
    def keys(self) -> dict[str, str]:
        return dict(zip(self.index.recording_id, self.index.store_key, strict=True))

    def read(self, recording_id: str) -> tuple[np.ndarray, int]:
        return read_wav(self.store, self.keys[recording_id])
