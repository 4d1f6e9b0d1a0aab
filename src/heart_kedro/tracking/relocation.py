"""Pointing a local MLflow store at its artifacts after their folder was renamed or copied."""

import contextlib
import os
import sqlite3
from pathlib import Path

from mlflow.utils.file_utils import local_file_uri_to_path

ARTIFACTS = "mlartifacts"
# MLflow stores absolute paths in these columns, and has no call that changes them.
_LOCATIONS = {
    "runs": "artifact_uri",
    "logged_models": "artifact_location",
    "model_versions": "storage_location",
}


def relocate_artifacts(database: Path) -> None:
    """New runs go beside ``database``. An old run follows, unless its files stayed behind."""
    here = database.with_name(ARTIFACTS)
    with contextlib.closing(sqlite3.connect(database, timeout=30)) as store, store:
        for (uri,) in store.execute("SELECT artifact_location FROM experiments").fetchall():
            old = _local_path(uri)
            if old and old.name == ARTIFACTS and old != here:
                for table, column in _LOCATIONS.items():
                    _follow(store, table, column, old, here)
                store.execute(
                    "UPDATE experiments SET artifact_location=? WHERE artifact_location=?",
                    (here.as_uri(), uri),
                )


def _follow(store: sqlite3.Connection, table: str, column: str, old: Path, here: Path) -> None:
    for row, uri in store.execute(f"SELECT rowid, {column} FROM {table}").fetchall():
        path = _local_path(uri)
        if path and path.is_relative_to(old):
            new = here / path.relative_to(old)
            if os.path.exists(new) or not os.path.exists(path):
                store.execute(f"UPDATE {table} SET {column}=? WHERE rowid=?", (new.as_uri(), row))


def _local_path(uri: str | None) -> Path | None:
    path = local_file_uri_to_path(uri) if uri and uri.startswith("file:") else uri
    return Path(path) if path and os.path.isabs(path) else None
