"""What the project's versioned datasets add to those of kedro-datasets."""

import io
import json
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import PurePosixPath
from typing import Any, ClassVar

from kedro.io import AbstractVersionedDataset, CatalogProtocol, Version
from kedro_datasets.text import TextDataset

from heart_kedro.storage.store import Store, children, filesystem, is_remote, write_whole
from heart_kedro.storage.versions import FORMAT_VERSION, LINEAGE, read_lineage, require_stored


class TracedDataset(AbstractVersionedDataset[Any, Any]):
    """The base of a dataset whose versions record their lineage, and appear whole or not at all.

    List it before a dataset of kedro-datasets, which reads and writes the format, or subclass
    `WholeFileDataset` for plain bytes. Override `encode` and `decode` to convert, `references` if
    the data points into the store, and `save_beside` for further files.

    Parameters
    ----------
    filepath : str
        A path or URL of the form ``<data_dir>/<layer>/<experiment>/<file>``.
    version : kedro.io.Version, optional
        Kedro gives it for a catalog entry with ``versioned: true``.
    **options
        For the dataset of kedro-datasets.

    Attributes
    ----------
    lineage : dict
        What the next save will record. The hooks fill it in.
    store : Store
        The store of ``data_dir``.

    Raises
    ------
    kedro.io.DatasetError
        On loading, if the lineage or a file in the store is missing. Its cause is a `StorageError`.

    Examples
    --------
    >>> import tempfile
    >>> class NoteDataset(WholeFileDataset):
    ...     def encode(self, data):
    ...         return data.encode()
    ...     def decode(self, content):
    ...         return content.decode()
    >>> with tempfile.TemporaryDirectory() as data_dir:
    ...     dataset = NoteDataset(filepath=f"{data_dir}/08_reporting/binary/note.txt")
    ...     dataset.save("checked")
    ...     dataset.load(), dataset.stored_lineage()["store_keys"]
    ('checked', [])
    """

    def __init__(self, *, filepath: str, version: Version | None = None, **options: Any) -> None:
        system, path = filesystem(filepath)
        self._origin = filepath.removesuffix(path) if is_remote(filepath) else ""
        if is_remote(filepath):
            # Kedro drops the host of most URLs, so it goes in with the file system's options.
            filepath = f"{filepath.partition('://')[0]}://{path}"
            options["fs_args"] = system.storage_options | options.get("fs_args", {})
        super().__init__(filepath=filepath, version=version, **options)  # type: ignore[arg-type]
        self._fs = _WholeFiles(system, self._origin)
        self._glob_function = self._version_paths
        self.lineage: dict[str, Any] = {}
        self.store = Store(self._url(self._filepath.parent.parent.parent))

    def encode(self, data: Any) -> Any:
        """From what nodes exchange to what the underlying dataset saves."""
        return data

    def decode(self, content: Any) -> Any:
        """The reverse of `encode`."""
        return content

    def references(self, data: Any) -> Iterable[str]:
        """The keys of the files in the store that ``data`` needs. Pruning keeps them."""
        return ()

    def save_beside(self, data: Any, folder: str) -> None:
        """Write any further files of a version."""

    @property
    def url(self) -> str:
        return self._url(self._get_load_path())

    @property
    def filepath(self) -> str:
        """kedro-viz measures this. It would otherwise measure the folder of the versions."""
        return self.url if self.exists() else self._url(self._filepath)

    @property
    def pinned(self) -> str | None:
        return self._version.load if self._version else None

    def pin(self, version: str | None) -> None:
        if self._version:
            self._version = Version(version, self._version.save)

    def stored_lineage(self) -> dict[str, Any]:
        return read_lineage(self._url(self._get_load_path().with_name(LINEAGE)))

    def load(self) -> Any:
        lineage = self.stored_lineage()
        if lineage["format_version"] > 1:  # Format 1 opens as it always did.
            require_stored(self.store, lineage["store_keys"], needed_by=self.url)
        return self.decode(super().load())  # type: ignore[safe-super]

    def save(self, data: Any) -> None:
        if self._version:
            # From now on this run reads its own version, even if another run saves a later one.
            version = self.resolve_save_version()
            saving, self._version = self._version, Version(self.pinned or version, version)
        folder = self._url(self._get_save_path().parent)
        lineage: dict[str, Any] = {"versions": {}, "parameters": {}} | self.lineage
        lineage |= {
            "format_version": FORMAT_VERSION,
            "store_keys": sorted({*self.references(data)}),
        }
        # The data goes last: a version exists only once that file does.
        write_whole(f"{folder}/{LINEAGE}", json.dumps(lineage).encode())
        self.save_beside(data, folder)
        super().save(self.encode(data))  # type: ignore[safe-super]
        if self._version:
            self._version = Version(self.pinned, saving.save)

    def _url(self, path: PurePosixPath) -> str:
        return f"{self._origin}{path}"

    def _version_paths(self, _pattern: str) -> list[str]:
        """Listed, because a glob would read brackets in ``data_dir`` as a pattern."""
        versions = children(self._url(self._filepath))
        return [str(self._filepath / version / self._filepath.name) for version in versions]


class WholeFileDataset(TracedDataset, TextDataset):
    """One file of bytes a version."""

    DEFAULT_FS_ARGS: ClassVar[dict[str, Any]] = {
        "open_args_load": {"mode": "rb"},
        "open_args_save": {"mode": "wb"},
    }


def traced(catalog: CatalogProtocol, names: Iterable[str]) -> dict[str, TracedDataset]:
    """Those of the named datasets that keep a lineage."""
    found = {name: catalog.get(name) for name in names if not name.startswith("params:")}
    return {name: each for name, each in found.items() if isinstance(each, TracedDataset)}


class _WholeFiles:
    """A file system on which a written file appears only once it is complete."""

    def __init__(self, system: Any, origin: str) -> None:
        self._system, self._origin = system, origin

    def exists(self, path: str) -> bool:
        return bool(self._system.exists(path))

    def invalidate_cache(self, path: str) -> None:
        self._system.invalidate_cache(path)

    @contextmanager
    def open(self, path: str, mode: str = "rb") -> Iterator[io.BytesIO]:
        buffer = io.BytesIO(b"" if "w" in mode else self._system.cat_file(path))
        yield buffer
        if "w" in mode:
            write_whole(self._origin + path, buffer.getvalue())
