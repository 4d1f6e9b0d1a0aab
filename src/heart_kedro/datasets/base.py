"""What all the project's datasets share."""

import json
from abc import abstractmethod
from collections.abc import Iterable
from pathlib import PurePosixPath
from typing import Any

from kedro.io import AbstractVersionedDataset, Version

from heart_kedro.storage.store import Store, filesystem, is_remote, read_whole, write_whole
from heart_kedro.storage.versions import FORMAT_VERSION, LINEAGE, read_lineage


class WholeFileDataset(AbstractVersionedDataset[Any, Any]):
    """One file a version, under ``<data_dir>/<layer>/<experiment>/``, beside its lineage.

    ``lineage`` is what the next save will record; the hooks fill it in.
    """

    def __init__(
        self,
        *,
        filepath: str,
        version: Version | None = None,
        metadata: dict[str, Any] | None = None,
    ) -> None:
        self._system, path = filesystem(filepath)
        self._scheme = filepath.partition("://")[0] + "://" if is_remote(filepath) else ""
        super().__init__(PurePosixPath(path), version, self._system.exists, self._system.glob)
        self.metadata = metadata
        self.lineage: dict[str, Any] = {}
        self.store = Store(self._url(self._filepath.parents[2]))

    @abstractmethod
    def encode(self, data: Any) -> bytes: ...

    @abstractmethod
    def decode(self, content: bytes) -> Any: ...

    def references(self, data: Any) -> Iterable[str]:
        """The files in the store that ``data`` needs."""
        return ()

    @property
    def url(self) -> str:
        return self._url(self._get_load_path())

    @property
    def pinned(self) -> str | None:
        return self._version.load if self._version else None

    def pin(self, version: str | None) -> None:
        if self._version:
            self._version = Version(version, self._version.save)

    def stored_lineage(self) -> dict[str, Any]:
        return read_lineage(self._url(self._get_load_path().with_name(LINEAGE)))

    def load(self) -> Any:
        self.stored_lineage()
        return self.decode(read_whole(self.url))

    def save(self, data: Any) -> None:
        path, version = self._get_save_path(), self.resolve_save_version()
        lineage = self.lineage | {
            "format_version": FORMAT_VERSION,
            "store_keys": sorted(set(self.references(data))),
        }
        # The data goes last: a version exists only once that file does.
        write_whole(self._url(path.with_name(LINEAGE)), json.dumps(lineage).encode())
        write_whole(self._url(path), self.encode(data))
        # From now on this run reads its own version, even if another run saves a later one.
        self.pin(self.pinned or version)

    def _url(self, path: PurePosixPath) -> str:
        return f"{self._scheme}{path}"

    def _exists(self) -> bool:
        return bool(self._system.exists(str(self._get_load_path())))

    def _describe(self) -> dict[str, Any]:
        return {"filepath": self._url(self._filepath), "version": self._version}
