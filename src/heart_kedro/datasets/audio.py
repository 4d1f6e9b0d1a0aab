"""A collection of WAV files, versioned as a whole."""

import io
from collections.abc import Iterable

import pandas as pd
from kedro_datasets._typing import ImagePreview

from heart_kedro.audio.collection import AudioCollection
from heart_kedro.datasets.base import WholeFileDataset


class WavCollectionDataset(WholeFileDataset):
    """A version lists WAV files in the store, so unchanged audio is kept once."""

    def encode(self, data: AudioCollection) -> bytes:
        return bytes(data.index.to_parquet(index=False))

    def decode(self, content: bytes) -> AudioCollection:
        return AudioCollection(self.store, pd.read_parquet(io.BytesIO(content)))

    def references(self, data: AudioCollection) -> Iterable[str]:
        return data.keys.values()

    def preview(self) -> ImagePreview:
        from heart_kedro.report.drawing import to_base64
        from heart_kedro.report.sounds import draw_sound

        audio = self.load()
        return ImagePreview(to_base64(draw_sound(*audio.read(audio.index.recording_id[0]))))
