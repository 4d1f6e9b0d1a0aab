"""The raw corpus, where the lineage starts."""

import tempfile
from pathlib import Path
from typing import Any, Never

import pandas as pd
from kedro.io import AbstractDataset, DatasetError

from heart_kedro.corpora.demo import write_demo
from heart_kedro.corpora.files import Folder
from heart_kedro.datasets.previews import TablePreview, preview_table
from heart_kedro.parameters import CorpusParameters, DemoParameters
from heart_kedro.storage.code import version_of
from heart_kedro.storage.store import digest, is_remote


class CorpusDataset(AbstractDataset[Never, Path | list[Path]]):
    """Loads as the path of a folder of recordings, or a list of several, and is never written to.

    With no ``folder`` it is the synthetic demo cohort, made under ``data_dir`` on first use.
    """

    def __init__(
        self,
        *,
        folder: str | list[str] | None = None,
        data_dir: str = "data",
        demo: dict[str, Any] | None = None,
        metadata: dict[str, Any] | None = None,
    ) -> None:
        self._demo = None if folder else DemoParameters(**demo or {})
        names = folder or [str(_demo_folder(data_dir, self._demo))]
        self._folders = CorpusParameters(path=names).folders
        self.metadata = metadata

    def load(self) -> Path | list[Path]:
        first, *others = self._folders
        if self._demo:
            return write_demo(first, self._demo)
        return self._folders if others else first

    def save(self, data: Never) -> None:
        raise DatasetError("The raw corpus is only read. Save to another dataset.")

    def preview(self) -> TablePreview:
        files = [each.relative(file) for each in map(Folder, self._folders) for file in each.audio]
        return preview_table(pd.DataFrame({"file": files}))

    def _exists(self) -> bool:
        return self._demo is not None or all(map(Path.exists, self._folders))

    def _describe(self) -> dict[str, Any]:
        return {"filepath": " + ".join(each.as_posix() for each in self._folders)}


def _demo_folder(data_dir: str, options: DemoParameters | None) -> Path:
    name = digest(options, version_of(write_demo).name)[:12]
    # A corpus is read from a file system, so it cannot follow data_dir into an object store.
    parent = tempfile.gettempdir() if is_remote(data_dir) else f"{data_dir}/01_raw"
    return Path(parent, f"synthetic_demo_{name}")
