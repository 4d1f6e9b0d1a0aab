"""Finding and reading dataset versions under ``data_dir``, without Kedro."""

import json
from typing import Any

from heart_kedro.errors import StorageError
from heart_kedro.storage.store import children, exists, read_whole

FORMAT_VERSION = 2
# Parquet readers skip names that start with an underscore.
LINEAGE = "_lineage.json"
DEFAULT_EXPERIMENT = "multiclass_augmented"


def read_lineage(url: str) -> dict[str, Any]:
    try:
        lineage: dict[str, Any] = json.loads(read_whole(url))
        newer = lineage["format_version"] > FORMAT_VERSION
    except (OSError, ValueError, KeyError, TypeError) as error:
        raise StorageError(
            f"{url} is missing or damaged. Run the stage that writes it again."
        ) from error
    if newer:
        raise StorageError(f"{url} was written by a newer heart-kedro. Upgrade to read it.")
    return lineage


def find(data_dir: str, pattern: str) -> list[str]:
    """The files that match, oldest version first. Only a ``*`` between slashes is a wildcard.

    No glob is used: it would read brackets as patterns, and rewrite separators and hosts.
    """
    found = [data_dir]
    for part in pattern.split("/"):
        found = [
            f"{folder}/{name}"
            for folder in found
            for name in (children(folder) if part == "*" else [part])
        ]
    return sorted(filter(exists, found), key=lambda url: url.split("/")[-2])


def latest(data_dir: str, layer: str, experiment: str | None, name: str) -> str:
    """The newest version of a dataset; with no ``experiment``, that of whichever ran last."""
    found = find(data_dir, f"{layer}/{experiment or '*'}/{name}/*/{name}")
    if not found:
        wanted = f"{name} of {experiment}" if experiment else name
        raise StorageError(
            f"There is no {wanted} under {data_dir}. Train first (heart-kedro run "
            f"--pipeline={experiment or 'screening'}), or give the right --data-dir."
        )
    return found[-1]
