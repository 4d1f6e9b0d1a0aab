"""The raw corpus, where the lineage starts."""

import tempfile
from pathlib import Path
from typing import Any, Never

import pandas as pd
from kedro.io import AbstractDataset, DatasetError

from heart_kedro.corpora.demo import write_demo
from heart_kedro.corpora.files import Folder
from heart_kedro.datasets.previews import TablePreview, preview_table
from heart_kedro.parameters import DemoParameters
from heart_kedro.storage.code import version_of
from heart_kedro.storage.store import digest, is_remote


class CorpusDataset(AbstractDataset[Never, Path]):
    """Loads as the path of a folder of recordings, and is never written to.

    With no ``folder`` it is the synthetic demo cohort, made under ``data_dir`` on first use.
    """

    def __init__(
        self,
        *,
        folder: str | None = None,
        data_dir: str = "data",
        demo: dict[str, Any] | None = None,
        metadata: dict[str, Any] | None = None,
    ) -> None:
        self._demo = None if folder else DemoParameters(**demo or {})
        self._folder = Path(folder or _demo_folder(data_dir, self._demo)).expanduser().absolute()
        self.metadata = metadata

    def load(self) -> Path:
        return write_demo(self._folder, self._demo) if self._demo else self._folder

    def save(self, data: Never) -> None:
        raise DatasetError(f"The raw corpus {self._folder} is only read. Save to another dataset.")

    def preview(self) -> TablePreview:
        folder = Folder(self._folder)
        return preview_table(pd.DataFrame({"file": map(folder.relative, folder.audio)}))

    def _exists(self) -> bool:
        return self._demo is not None or self._folder.exists()

    def _describe(self) -> dict[str, Any]:
        return {"filepath": self._folder.as_posix()}


def _demo_folder(data_dir: str, options: DemoParameters | None) -> Path:
    name = digest(options, version_of(write_demo).name)[:12]
    # A corpus is read from a file system, so it cannot follow data_dir into an object store.
    parent = tempfile.gettempdir() if is_remote(data_dir) else f"{data_dir}/01_raw"
    return Path(parent, f"synthetic_demo_{name}")
