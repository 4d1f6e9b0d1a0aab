"""Pointing a local MLflow store at its artifacts after their folder was renamed or copied."""

import contextlib
import os
import sqlite3
from pathlib import Path

ARTIFACTS = "mlartifacts"
# MLflow stores absolute paths in these columns, and has no call that changes them.
_LOCATIONS = {
    "runs": "artifact_uri",
    "logged_models": "artifact_location",
    "model_versions": "storage_location",
}


def relocate_artifacts(database: Path) -> None:
    """New runs go beside ``database``. An old run follows, unless its files stayed behind."""
    here = str(database.with_name(ARTIFACTS))
    with contextlib.closing(sqlite3.connect(database, timeout=30)) as store, store:
        places = {each for (each,) in store.execute("SELECT artifact_location FROM experiments")}
        for old in places - {here, None}:
            if not os.path.isabs(old) or os.path.basename(old) != ARTIFACTS:
                continue
            for table, column in _LOCATIONS.items():
                for row, path in store.execute(f"SELECT rowid, {column} FROM {table}").fetchall():
                    if not path or not Path(path).is_relative_to(old):
                        continue
                    new = here + path.removeprefix(old)
                    if os.path.exists(new) or not os.path.exists(path):
                        store.execute(f"UPDATE {table} SET {column}=? WHERE rowid=?", (new, row))
            store.execute(
                "UPDATE experiments SET artifact_location=? WHERE artifact_location=?", (here, old)
            )
