"""Freeing space in ``data_dir`` while keeping whatever a kept run needs."""

import contextlib
import os
import re
import uuid
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path

from filelock import FileLock, Timeout

from heart_kedro.errors import StorageError
from heart_kedro.storage.store import PARTIAL_SUFFIX, filesystem, is_remote
from heart_kedro.storage.versions import LINEAGE, read_lineage

# Only files in these places are ever deleted; 01_raw and anything of the user's are not.
_VERSIONED = re.compile(r"0[2-8]_\w+/(\w+)/(\w+)\.\w+/(\d{4}-\d\d-\d\dT[\d.]+Z)/(.+)")
_STORED = re.compile(r"store/((\w+)/[0-9a-f]+/[0-9a-f]{32}\.[^/]+)")


@contextlib.contextmanager
def in_use(data_dir: str) -> Iterator[None]:
    """Held by a run, so that pruning leaves its unfinished work alone."""
    if is_remote(data_dir):
        yield
        return
    path = Path(data_dir, "store", f"run-{uuid.uuid4().hex}.lock")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        lock = FileLock(path).acquire()
    except OSError as error:
        raise StorageError(
            f"data_dir: cannot write to {data_dir}: {error.strerror}. Choose another folder."
        ) from error
    try:
        with lock:
            yield
    finally:
        path.unlink(missing_ok=True)


def unneeded_files(data_dir: str, *, keep: int) -> dict[str, int]:
    """Sizes, by path, of the files that the newest ``keep`` versions do not need."""
    _refuse_during_a_run(data_dir)
    system, root = filesystem(data_dir)
    if not system.exists(root):
        raise StorageError(
            f"{data_dir} does not exist. Give the data_dir of your runs with --data-dir."
        )
    # fsspec gives every path with forward slashes, on Windows too.
    sizes = {
        path.removeprefix(root).lstrip("/"): info["size"]
        for path, info in system.find(root, detail=True).items()
    }
    versioned = {path: match for path in sizes if (match := _VERSIONED.fullmatch(path))}
    # The user's own versioned datasets have no lineage.
    ours = {match.groups()[:3] for match in versioned.values() if match[4].startswith(LINEAGE)}
    owners = {path: match for path, match in versioned.items() if match.groups()[:3] in ours}
    complete: dict[str, dict[str, str]] = defaultdict(dict)
    for path, match in owners.items():
        if path.split("/")[2] == match[4]:
            complete[f"{match[1]}.{match[2]}"][match[3]] = (
                f"{data_dir}/{path.rpartition('/')[0]}/{LINEAGE}"
            )

    kept = {
        (name, version)
        for name, versions in complete.items()
        for version in sorted(versions)[-keep:]
    }
    for name, version in list(kept):
        kept |= read_lineage(complete[name][version])["versions"].items()
    lineages = (
        read_lineage(complete[name][version]) for name, version in kept if version in complete[name]
    )
    needed = {key for lineage in lineages for key in lineage["store_keys"]}

    def unneeded(path: str) -> bool:
        if match := owners.get(path):
            return path.endswith(PARTIAL_SUFFIX) or (f"{match[1]}.{match[2]}", match[3]) not in kept
        match = _STORED.fullmatch(path)
        # What was learned from reading each raw file is tiny, and saves decoding it again.
        return bool(
            match
            and match[1] not in needed
            and (match[2] != "inspection" or path.endswith(PARTIAL_SUFFIX))
        )

    def freed(path: str) -> int:
        """A version's WAV file is usually a second name for one in the store."""
        linked = (
            path in owners and not is_remote(data_dir) and os.stat(f"{root}/{path}").st_nlink > 1
        )
        return 0 if linked else int(sizes[path])

    return {path: freed(path) for path in sizes if unneeded(path)}


def delete_files(data_dir: str, paths: list[str]) -> None:
    _refuse_during_a_run(data_dir)
    system, root = filesystem(data_dir)
    # Each file goes before those that it relies on, in case this is interrupted.
    for path in sorted(
        paths,
        key=lambda path: (path.startswith("store/"), path.endswith(LINEAGE), path.endswith(".wav")),
    ):
        system.rm_file(f"{root}/{path}")
        if not is_remote(data_dir):
            with contextlib.suppress(OSError):
                for folder in Path(path).parents[:-2]:
                    Path(root, folder).rmdir()


def _refuse_during_a_run(data_dir: str) -> None:
    for path in Path(data_dir, "store").glob("run-*.lock"):
        try:
            with FileLock(path, timeout=0):
                pass
        except Timeout as error:
            raise StorageError(f"A run is using {data_dir}. Prune when it has finished.") from error
        path.unlink(missing_ok=True)  # Only now: Windows cannot delete a file that is locked.
