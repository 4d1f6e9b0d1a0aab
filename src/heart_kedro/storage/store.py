"""The content-addressed store under ``data_dir``, which every experiment and version shares."""

import errno
import hashlib
import json
import os
import uuid
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from pydantic import BaseModel

from heart_kedro.errors import StorageError

PARTIAL_SUFFIX = ".partial"


def digest(*parts: Any) -> str:
    """A stable name for JSON-like values and parameter models."""

    def plain(value: Any) -> Any:
        return value.model_dump() if isinstance(value, BaseModel) else value.tolist()

    return content_digest(json.dumps(parts, default=plain, sort_keys=True).encode())


def content_digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()[:32]


def file_digest(path: Path, *others: Path) -> str:
    content = hashlib.sha256()
    for each in (path, *others):
        with each.open("rb") as file:
            hashlib.file_digest(file, lambda: content)
    return content.hexdigest()[:32]


def is_remote(url: str) -> bool:
    return "://" in url


def filesystem(url: str) -> tuple[Any, str]:
    from fsspec.core import url_to_fs

    try:
        return url_to_fs(url, use_listings_cache=False)
    except (ImportError, ValueError) as error:
        raise StorageError(f"{url} cannot be opened: {error}") from error


def write_whole(url: str, content: bytes) -> None:
    """Write a file so that it appears complete or not at all."""
    if is_remote(url):
        system, path = filesystem(url)
        system.pipe_file(path, content)  # Object stores publish an upload only once it ends.
        return
    partial = Path(f"{url}.{uuid.uuid4().hex[:8]}{PARTIAL_SUFFIX}")
    try:
        partial.parent.mkdir(parents=True, exist_ok=True)
        partial.write_bytes(content)
        partial.replace(url)
    except OSError as error:
        if os.path.exists(partial):
            partial.unlink()
        is_full = error.errno in (errno.ENOSPC, errno.EDQUOT)
        remedy = "Free some space (heart-kedro prune)" if is_full else "Choose another place"
        raise StorageError(
            f"Cannot write {url}: {error.strerror}. {remedy} and run again; finished work is kept."
        ) from error


def read_whole(url: str) -> bytes:
    if not is_remote(url):
        return Path(url).read_bytes()
    system, path = filesystem(url)
    return bytes(system.cat_file(path))


def children(url: str) -> list[str]:
    """The names in a folder; none if there is no such folder."""
    try:
        if not is_remote(url):
            return sorted(os.listdir(url))
        system, path = filesystem(url)
        found = (each.rstrip("/") for each in system.ls(path, detail=False))
        return sorted(each.rpartition("/")[2] for each in found if each != path)
    except (FileNotFoundError, NotADirectoryError):
        return []


def exists(url: str) -> bool:
    if not is_remote(url):
        return os.path.exists(url)
    system, path = filesystem(url)
    return bool(system.exists(path))


@dataclass(frozen=True)
class Store:
    """Immutable files, each named after everything that decides its content."""

    data_dir: str

    @staticmethod
    def key(kind: str, suffix: str, *inputs: Any) -> str:
        name = digest(*inputs)
        return f"{kind}/{name[:2]}/{name}{suffix}"

    def url(self, key: str) -> str:
        return f"{self.data_dir}/store/{key}"

    def __contains__(self, key: str) -> bool:
        return exists(self.url(key))

    def read(self, key: str) -> bytes:
        try:
            return read_whole(self.url(key))
        except FileNotFoundError as error:
            raise StorageError(
                f"{self.url(key)} is missing. Run the whole experiment again to restore it."
            ) from error

    def write(self, key: str, content: bytes) -> None:
        write_whole(self.url(key), content)

    def read_json(self, key: str) -> Any:
        return json.loads(self.read(key))

    def write_json(self, key: str, value: Any) -> None:
        self.write(key, json.dumps(value).encode())
