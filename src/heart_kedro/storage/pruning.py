"""Freeing space in ``data_dir`` while keeping whatever a kept run needs.

Any folder may be a link to another disk. Where it cannot be known what is needed, nothing goes.
"""

import contextlib
import os
import re
import uuid
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from filelock import FileLock, Timeout

from heart_kedro.errors import StorageError
from heart_kedro.storage.store import (
    PARTIAL_SUFFIX,
    children,
    digest,
    exists,
    filesystem,
    is_remote,
)
from heart_kedro.storage.versions import LINEAGE, read_lineage

# Only files in these places are ever deleted; 01_raw and anything of the user's are not.
_LAYER = r"0[2-8]_\w+"
_TO_A_VERSION = (_LAYER, r"\w+", r"\w+\.\w+", r"\d{4}-\d\d-\d\dT[\d.]+Z")
_STORED = re.compile(r"store/(\w+)/[0-9a-f]+/[0-9a-f]{32}\.[^/]+")
_USED_BY = ".used-by-"


class _Version(NamedTuple):
    """``dataset`` is its name in the catalog; ``folder`` starts from ``data_dir``."""

    dataset: str
    time: str
    folder: str
    is_complete: bool
    has_lineage: bool


@contextlib.contextmanager
def in_use(data_dir: str) -> Iterator[None]:
    """Held by a run, so that pruning leaves its unfinished work alone."""
    if is_remote(data_dir):
        yield
        return
    store, home = Path(data_dir, "store"), os.path.realpath(data_dir)
    path = store / f"run-{uuid.uuid4().hex}.lock"
    try:
        tops = [Path(data_dir, name) for name in _matching(data_dir, f"{_LAYER}|store")]
        store.mkdir(parents=True, exist_ok=True)
        # A copy of the project shares these, and its pruning must know of this one.
        for folder in {store, *filter(Path.is_symlink, tops)}:
            if not (note := folder / f"{_USED_BY}{digest(home)}").exists():
                note.write_bytes(os.fsencode(home))
        lock = FileLock(path).acquire()
    except OSError as error:
        raise StorageError(
            f"data_dir: cannot write to {error.filename}: {error.strerror}. If it is a link, "
            "mount its disk; or else choose another folder."
        ) from error
    try:
        with lock:
            yield
    finally:
        path.unlink(missing_ok=True)


def unneeded_files(data_dir: str, *, keep: int) -> dict[str, int]:
    """Sizes, by path, of the files that the newest ``keep`` versions do not need."""
    if not exists(data_dir):
        raise StorageError(
            f"{data_dir} does not exist. Give the data_dir of your runs with --data-dir."
        )
    try:
        _refuse_if_in_use(data_dir)
        versions = [_version(data_dir, each) for each in _matching(data_dir, *_TO_A_VERSION)]
        kept, needed = _kept_versions(data_dir, versions, keep)
        # The user's own versioned datasets have no lineage.
        old = _sizes(data_dir, [each.folder for each in set(versions) - kept if each.has_lineage])
        current = _sizes(data_dir, [each.folder for each in kept])
        stored = _sizes(data_dir, _matching(data_dir, "store", r"\w+"))
    except OSError as error:
        raise _refusal(
            f"{error.filename} cannot be read: {error.strerror}. Mount its disk, or mend it."
        ) from error
    unneeded = old | {path: size for path, size in current.items() if path.endswith(PARTIAL_SUFFIX)}
    for path, size in stored.items():
        match = _STORED.fullmatch(path)
        # What was learned from reading each raw file is tiny, and saves decoding it again.
        if match and (match[1] != "inspection" or path.endswith(PARTIAL_SUFFIX)):
            unneeded[path] = size
    # Through links, one file may have a name that is needed and another that is not.
    staying = {_real(data_dir, path) for path in needed | (current.keys() - unneeded)}
    return {path: size for path, size in unneeded.items() if _real(data_dir, path) not in staying}


def delete_files(data_dir: str, paths: list[str]) -> None:
    _refuse_if_in_use(data_dir)
    system, root = filesystem(data_dir)
    # Each file goes before those that it relies on, in case this is interrupted.
    for path in sorted(
        paths,
        key=lambda path: (path.startswith("store/"), path.endswith(LINEAGE), path.endswith(".wav")),
    ):
        with contextlib.suppress(FileNotFoundError):  # It went under another name.
            system.rm_file(f"{root}/{path}")
        if not is_remote(data_dir):
            with contextlib.suppress(OSError):
                for folder in Path(path).parents[:-3]:
                    Path(root, folder).rmdir()


def _kept_versions(
    data_dir: str, versions: list[_Version], keep: int
) -> tuple[set[_Version], set[str]]:
    """The newest versions and their ancestors, and the paths of the store's files that they use."""
    ours = {each.dataset for each in versions if each.has_lineage}
    complete = sorted(each for each in versions if each.is_complete)
    wanted = set()
    for dataset in ours:
        for each in [each for each in complete if each.dataset == dataset][-keep:]:
            lineage = read_lineage(f"{data_dir}/{each.folder}/{LINEAGE}")
            wanted |= {(dataset, each.time), *lineage["versions"].items()}
    kept = {each for each in versions if (each.dataset, each.time) in wanted}
    _refuse_if_unmounted(data_dir, lacks_versions=len(kept) < len(wanted))
    lineages = [
        read_lineage(f"{data_dir}/{each.folder}/{LINEAGE}")
        for each in kept
        if each.is_complete or each.has_lineage
    ]
    return kept, {f"store/{key}" for lineage in lineages for key in lineage["store_keys"]}


def _version(data_dir: str, folder: str) -> _Version:
    _, experiment, file, time = folder.split("/")
    names = _matching(f"{data_dir}/{folder}", f"{file}|{LINEAGE}.*")
    has_lineage = any(name.startswith(LINEAGE) for name in names)
    return _Version(f"{experiment}.{Path(file).stem}", time, folder, file in names, has_lineage)


def _matching(parent: str, pattern: str, *deeper: str) -> list[str]:
    """The paths under ``parent`` whose parts match the patterns. A broken link is an OSError."""
    names = [name for name in children(parent) if re.fullmatch(pattern, name)]
    if not is_remote(parent):
        for name in names:
            os.stat(f"{parent}/{name}")
    if not deeper:
        return names
    return [f"{name}/{rest}" for name in names for rest in _matching(f"{parent}/{name}", *deeper)]


def _sizes(data_dir: str, folders: list[str]) -> dict[str, int]:
    """What deleting each file in the folders would free. Links inside them are not followed."""
    system, root = filesystem(data_dir)
    sizes = {}
    for folder in folders:
        for path, info in system.find(f"{root}/{folder}", detail=True).items():
            # A version's WAV file is usually a second name for one in the store.
            is_shared = info.get("nlink", 1) > 1 and not folder.startswith("store/")
            sizes[path.removeprefix(root).lstrip("/")] = 0 if is_shared else info["size"]
    return sizes


def _real(data_dir: str, path: str) -> str:
    return path if is_remote(data_dir) else os.path.realpath(f"{data_dir}/{path}")


def _refuse_if_unmounted(data_dir: str, *, lacks_versions: bool) -> None:
    """A disk that is not mounted may leave an empty folder, and no broken link."""
    for depth in (1, 2, 3):
        for folder in _matching(data_dir, *_TO_A_VERSION[:depth]):
            path = Path(data_dir, folder)
            if path.is_dir() and not children(str(path)) and (lacks_versions or path.is_symlink()):
                raise _refusal(f"{path} is empty. Mount its disk, or else remove it.")


def _refuse_if_in_use(data_dir: str) -> None:
    for path in Path(data_dir, "store").glob("run-*.lock"):
        try:
            with FileLock(path, timeout=0):
                pass
        except Timeout as error:
            raise StorageError(f"A run is using {data_dir}. Prune when it has finished.") from error
        path.unlink(missing_ok=True)  # Only now: Windows cannot delete a file that is locked.
    for name in _matching(data_dir, f"{_LAYER}|store"):
        for note in Path(data_dir, name).glob(f"{_USED_BY}*"):
            other = os.fsdecode(note.read_bytes())
            is_shared = _real(other, name) == _real(data_dir, name)
            if is_shared and _real(other, "") != _real(data_dir, ""):
                raise _refusal(f"{other} uses the same {name}. Give each data_dir its own.")


def _refusal(cause: str) -> StorageError:
    return StorageError(f"Nothing was deleted, since what the kept runs need is unknown. {cause}")
