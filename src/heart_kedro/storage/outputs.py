"""The one rule for what a command may replace. Commands check it before they start any work."""

import os
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path

from heart_kedro.errors import StorageError
from heart_kedro.storage.versions import LINEAGE

# Tells by a file's content whether the same command wrote it.
Recogniser = Callable[[Path], bool]


def check_outputs(
    outputs: Mapping[Path, Recogniser],
    *,
    inputs: Iterable[str | Path | None],
    overwrite: bool,
    option: str = "--out",
) -> None:
    """A command may replace an empty file or its own earlier output, and else needs ``overwrite``.

    It never replaces a versioned dataset, one of ``inputs``, or a file of the user's in a folder
    among them.
    """
    given = [Path(each).expanduser().resolve() for each in inputs if each]
    files, folders = (
        {_identity(each) for each in given if each.is_file()},
        set(filter(Path.is_dir, given)),
    )
    for path, is_own in outputs.items():
        _check_place(path, option)
        if not path.exists():
            continue
        if _is_versioned(path.resolve()):
            raise StorageError(
                f"{path} belongs to a run's versioned data. Choose another {option}."
            )
        is_input = _identity(path) in files
        if not is_input and (path.stat().st_size == 0 or _is_recognised(path, is_own)):
            continue
        if is_input or not folders.isdisjoint(path.resolve().parents):
            raise StorageError(
                f"{path} is among the inputs or in their folder, and not as this command wrote it. "
                f"Such a file is never replaced. Choose another {option}."
            )
        if not overwrite:
            raise StorageError(
                f"{path} exists, and is not as this command wrote it. Choose another {option}, or "
                "pass --overwrite to replace it."
            )


def holding(*signs: bytes) -> Recogniser:
    """Of a file that has all of these in it."""
    return lambda path: all(map(path.read_bytes().__contains__, signs))


def _identity(file: Path) -> tuple[int, int]:
    """The same for a link to it, and for another spelling on a disk that ignores case."""
    return (facts := file.stat()).st_dev, facts.st_ino


def _is_recognised(path: Path, is_own: Recogniser) -> bool:
    try:
        return is_own(path)
    except (OSError, ValueError):
        return False


def _check_place(path: Path, option: str) -> None:
    if os.path.isdir(path):
        raise StorageError(
            f"{path} is a folder, and a file is to be written. Choose another {option}."
        )
    if os.path.exists(path) and not path.is_file():
        raise StorageError(f"{path} is not an ordinary file. Choose another {option}.")
    folder = next(each for each in path.absolute().parents if os.path.lexists(each))
    if not folder.is_dir():
        raise StorageError(
            f"{folder} is a file, and a folder is needed there. Choose another {option}."
        )
    if not os.access(folder, os.W_OK):
        raise StorageError(f"You may not write to {folder}. Choose another {option}.")
    try:
        path.exists()
    except OSError as error:
        raise StorageError(
            f"{path} cannot be used: {error.strerror}. Choose another {option}."
        ) from error


def _is_versioned(path: Path) -> bool:
    return any(
        (folder / LINEAGE).exists() or (folder.name == "store" and (folder / "inspection").is_dir())
        for folder in path.parents
    )
