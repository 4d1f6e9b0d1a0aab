"""A collection of WAV files, versioned as a whole."""

import logging
import os
from collections.abc import Iterable
from pathlib import Path

import pandas as pd

from heart_kedro.audio.collection import AudioCollection
from heart_kedro.datasets.previews import ImagePreview
from heart_kedro.datasets.tables import TableDataset
from heart_kedro.storage.store import is_remote, write_whole

logger = logging.getLogger(__name__)


class WavCollectionDataset(TableDataset):
    """A version is a table of the store's WAV files, beside a hard link to each under its name."""

    def encode(self, data: AudioCollection) -> pd.DataFrame:
        return data.index

    def decode(self, content: pd.DataFrame) -> AudioCollection:
        return AudioCollection(self.store, content)

    def references(self, data: AudioCollection) -> Iterable[str]:
        return data.index.store_key.tolist()

    def save_beside(self, data: AudioCollection, folder: str) -> None:
        if is_remote(folder):
            return  # An object store has no links, and a copy for each version would be costly.
        copied = 0
        for name, key in data.keys.items():
            path = Path(folder, f"{name}.wav")
            try:
                path.parent.mkdir(parents=True, exist_ok=True)
                os.link(data.store.url(key), path)
            except OSError:
                write_whole(str(path), data.store.read(key))
                copied += 1
        if copied:
            logger.warning(
                "%s takes no hard links, so %d WAV files were copied. Each run costs that space "
                "until you prune it.",
                folder,
                copied,
            )

    def preview(self) -> ImagePreview:  # type: ignore[override]
        from heart_kedro.report.drawing import to_base64
        from heart_kedro.report.sounds import draw_sound

        audio = self.load()
        figure = draw_sound(*audio.read(name := audio.index.recording_id[0]))
        figure.suptitle(f"{name}, the first of {len(audio.keys)}", size=9, parse_math=False)
        return ImagePreview(to_base64(figure))
