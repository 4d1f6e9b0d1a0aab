"""Finding and reading dataset versions under ``data_dir``, without Kedro."""

import json
from contextlib import suppress
from typing import Any

from heart_kedro.errors import StorageError
from heart_kedro.storage.store import Store, children, exists, read_whole

FORMAT_VERSION = 2
# Parquet readers skip names that start with an underscore.
LINEAGE = "_lineage.json"
_LINEAGE_FIELDS = {"versions": dict, "parameters": dict, "store_keys": list}
DEFAULT_EXPERIMENT = "multiclass_augmented"


def read_lineage(url: str) -> dict[str, Any]:
    try:
        lineage: dict[str, Any] = json.loads(read_whole(url))
        if lineage["format_version"] > FORMAT_VERSION:
            raise StorageError(f"{url} was written by a newer heart-kedro. Upgrade to read it.")
        if any(not isinstance(lineage[key], kind) for key, kind in _LINEAGE_FIELDS.items()):
            raise TypeError(_LINEAGE_FIELDS)
    except (OSError, ValueError, KeyError, TypeError) as error:
        raise StorageError(
            f"{url} is missing or damaged. Run the stage that writes it again."
        ) from error
    return lineage


def require_stored(store: Store, keys: list[str], *, needed_by: str) -> None:
    """Folders are listed, since asking an object store for each file would be slow."""
    folders = {key.rpartition("/")[0] for key in keys}
    found = {f"{folder}/{name}" for folder in folders for name in children(store.url(folder))}
    if missing := sorted(set(keys) - found):
        raise StorageError(
            f"{store.url(missing[0])} is missing. {needed_by} needs {len(keys)} files in the "
            f"store, and lacks {len(missing)}. Mount the store's disk, or run the whole "
            "experiment again to remake them."
        )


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


def latest_parameters(data_dir: str, experiment: str) -> dict[str, Any]:
    """Each section as the newest dataset that records it has it."""
    newest = {url.split("/")[-3]: url for url in find(data_dir, f"*/{experiment}/*/*/{LINEAGE}")}
    parameters: dict[str, Any] = {}
    for url in sorted(newest.values(), key=lambda each: each.split("/")[-2]):
        with suppress(StorageError):
            lineage = read_lineage(url)
            parameters |= lineage["parameters"] | lineage.get("also_given", {})
    return parameters
