"""Running the jobs whose results are missing from the store."""

import io
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

import pandas as pd

from heart_kedro.errors import StorageError
from heart_kedro.parameters import ComputeParameters
from heart_kedro.runtime.workers import run_jobs
from heart_kedro.storage.code import Code
from heart_kedro.storage.store import Store, content_digest


@dataclass(frozen=True)
class Writer:
    """Stores results only while the process runs the code that their keys were made from."""

    store: Store
    code: Code
    expected: str
    version: str

    @classmethod
    def of(cls, store: Store, code: Code) -> "Writer":
        """``version`` goes into the keys. Objects stay behind, as they may not travel."""
        names = Code(code.parts, tuple(each for each in code.others if isinstance(each, str)))
        version = code.stored_version()
        return cls(store, names, names.source_version(), version)

    def write(self, key: str, content: bytes) -> None:
        if self.code.source_version() != self.expected:
            raise StorageError(
                "The code was edited after this run began, or a worker has another installation, "
                "so a result was not stored. Run again, after restarting any Dask workers or "
                "notebook; finished work is kept."
            )
        self.store.write(key, content)


def fill_store(
    jobs: Mapping[str, Callable[[], bytes]],
    writer: Writer,
    compute: ComputeParameters,
    *,
    title: str,
    heavy: bool = False,
    gpu: bool = False,
) -> None:
    run_jobs(missing_jobs(jobs, writer), compute, title=title, heavy=heavy, gpu=gpu)


def missing_jobs(
    jobs: Mapping[str, Callable[[], bytes]], writer: Writer
) -> list[Callable[[], None]]:
    """Each stores its result under its key at once, so an interrupted run loses little."""
    return [
        partial(_store_result, writer, key, job)
        for key, job in jobs.items()
        if key not in writer.store
    ]


def stored_table(work: "partial[pd.DataFrame]", store: Store, code: Code) -> pd.DataFrame:
    """The result of ``work``, computed only if its arguments or ``code`` are new."""
    writer = Writer.of(store, code)
    inputs = [table_digest(each) if isinstance(each, pd.DataFrame) else each for each in work.args]
    key = Store.key("tables", ".parquet", work.func.__name__, inputs, writer.version)
    if key not in store:
        writer.write(key, work().to_parquet())
    return pd.read_parquet(io.BytesIO(store.read(key)))


def table_digest(table: pd.DataFrame) -> list[Any]:
    """Stands for a table in a key."""
    rows = pd.util.hash_pandas_object(table, index=False).to_numpy()
    return [list(table.columns), content_digest(rows.tobytes())]


def _store_result(writer: Writer, key: str, job: Callable[[], bytes]) -> None:
    writer.write(key, job())
