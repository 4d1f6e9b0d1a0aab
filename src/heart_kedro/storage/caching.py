"""Doing a job for each of many items, on workers, unless the store has the result."""

import io
import json
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, fields, is_dataclass, replace
from functools import cached_property, partial
from importlib import import_module
from pathlib import Path
from types import ModuleType
from typing import Any

import pandas as pd
from pydantic import BaseModel

from heart_kedro.errors import CorpusError, StorageError
from heart_kedro.parameters import ComputeParameters
from heart_kedro.runtime.devices import GpuUser
from heart_kedro.runtime.workers import run_jobs
from heart_kedro.storage.code import CodeVersion, version_of
from heart_kedro.storage.store import Store, content_digest, file_digest


@dataclass(frozen=True)
class Stored:
    """A file in the store. As an argument of a job, it is known by its key."""

    store: Store
    key: str

    def load(self) -> Any:
        """A value for JSON, a table for Parquet, or else bytes."""
        content = self.store.read(self.key)
        if self.key.endswith(".parquet"):
            return pd.read_parquet(io.BytesIO(content))
        return json.loads(content) if self.key.endswith(".json") else content

    def save(self, value: Any) -> None:
        if self.key.endswith(".parquet"):
            value = value.to_parquet()
        elif self.key.endswith(".json"):
            value = json.dumps(value).encode()
        self.store.write(self.key, value)

    def with_suffix(self, suffix: str) -> "Stored":
        return Stored(self.store, self.key.rpartition(".")[0] + suffix)


@dataclass(frozen=True)
class RawFile:
    """A file of the corpus. As an argument of a job, it is known by its content, not its path.

    ``content`` covers its ``parts`` too. ``sample_rate`` is for a file that states none.
    """

    path: Path = field(compare=False)
    content: str
    sample_rate: int | None = None
    parts: tuple[Path, ...] = field(default=(), compare=False)

    def unchanged_path(self) -> Path:
        if not self.path.is_file() or file_digest(self.path, *self.parts) != self.content:
            raise CorpusError(
                f"{self.path} has changed or moved since ingestion. Run ingestion again."
            )
        return self.path


@dataclass(frozen=True)
class KnownBy:
    """An argument that reaches the job as ``value``, though only ``identity`` decides results."""

    value: Any = field(compare=False)
    identity: Any


class Entries:
    """Those of ``names`` that a module's registry has. A notebook's must travel to the workers."""

    def __init__(self, module: ModuleType, registry: str, names: Iterable[str]) -> None:
        self._module, self._registry, found = module.__name__, registry, getattr(module, registry)
        self.by_name = {name: found[name] for name in names if name in found}

    def register(self) -> None:
        getattr(import_module(self._module), self._registry).update(self.by_name)


class Job:
    """A function whose results are kept in the store, under a key of its code and arguments.

    Parameters
    ----------
    function : callable
        Returns a JSON value for ``.json``, a table for ``.parquet``, or else bytes. Its code is
        its module and all that this imports, so give it a module that imports little else.
    stored_as : str
        The store's folder and the suffix, as in ``"segments/*.json"``.
    uses : sequence of Entries or str
        The code that it finds as it runs: entries of registries, and dotted names.
    prepare : callable, optional
        Turns the first argument into what ``function`` gets. It is called once for all the
        results of a batch that have the same first argument.
    beside : str, optional
        The suffix of a second file. ``function`` then returns a pair, whose second may be None.
    **shared
        Arguments of every call. An argument may be a JSON value, a table, a section of the
        parameters, a ``Stored``, a ``RawFile``, a ``KnownBy``, or a dataclass of those.
    """

    def __init__(
        self,
        function: Callable[..., Any],
        stored_as: str,
        *,
        uses: Sequence[Entries | str] = (),
        prepare: Callable[[Any], Any] | None = None,
        beside: str = "",
        **shared: Any,
    ) -> None:
        self.function, self.prepare, self.shared = function, prepare, shared
        self.folder, self.suffix = stored_as.split("/*")
        self.beside = beside
        self.entries = [each for each in uses if isinstance(each, Entries)]
        used = (each.by_name if isinstance(each, Entries) else each for each in uses)
        self.version = version_of(function, prepare, *used)

    @cached_property
    def identity(self) -> str:
        return _identity([self.version.name, self.shared])


@dataclass(frozen=True)
class Result(Stored):
    """What a job gives for some arguments."""

    job: Job
    arguments: tuple[Any, ...]
    keywords: dict[str, Any]

    def given(self, **keywords: Any) -> "Result":
        """With further arguments that change no result, such as where to report progress."""
        return replace(self, keywords=self.keywords | keywords)

    def make(self, first: Any) -> None:
        """``first`` is the first argument, prepared."""
        job = self.job
        keywords = {name: _value(each) for name, each in (job.shared | self.keywords).items()}
        value = job.function(first, *map(_value, self.arguments[1:]), **keywords)
        require_same_code(job.version)
        if job.beside:
            value, second = value
            if second is not None:
                self.with_suffix(job.beside).save(second)
        self.save(value)


class Cache:
    """The store under ``data_dir``, and the workers that fill it.

    Each result is stored as soon as it is made, so an interrupted run loses little.

    Parameters
    ----------
    store : Store
    compute : ComputeParameters, optional
        By default, every local core.

    Examples
    --------
    >>> import math, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     cache = Cache(Store(folder))
    ...     results = cache.map(Job(math.comb, "counts/*.json"), [4, 5], [2, 2], title="Counting")
    ...     [each.load() for each in results]
    [6, 10]
    """

    def __init__(self, store: Store, compute: ComputeParameters | None = None) -> None:
        self.store, self.compute = store, compute or ComputeParameters()

    def map(self, job: Job, *items: Iterable[Any], title: str) -> list[Result]:
        """Like the built-in ``map``, behind a progress bar with this title.

        Raises
        ------
        StorageError
            If a result cannot be written, or its code was edited meanwhile.
        """
        results = [self.plan(job, *arguments) for arguments in zip(*items, strict=True)]
        self.run(results, title=title)
        return results

    def call(self, job: Job, *arguments: Any) -> Any:
        """The value of one result, made in this process if need be."""
        result = self.plan(job, *arguments)
        if result.key not in self.store:
            _make([result])
        return result.load()

    def plan(self, job: Job, *arguments: Any, **keywords: Any) -> Result:
        """A result that may not exist until it is given to ``run``, perhaps with other jobs'."""
        key = Store.key(job.folder, job.suffix, job.identity, _identity([arguments, keywords]))
        return Result(self.store, key, job, arguments, keywords)

    def run(
        self, results: Iterable[Result], *, title: str, heavy: bool = False, gpu: GpuUser = False
    ) -> None:
        """Make those that the store lacks. ``heavy`` and ``gpu`` are as for ``run_jobs``."""
        together: dict[Any, list[Result]] = {}
        for key, result in {each.key: each for each in results}.items():
            if key not in self.store:
                prepare = result.job.prepare
                group = (prepare, result.arguments[0]) if prepare else key
                together.setdefault(group, []).append(result)
        jobs = [partial(_make, group) for group in together.values()]
        run_jobs(jobs, self.compute, title=title, heavy=heavy, gpu=gpu)


def _make(results: list[Result]) -> None:
    for entries in (entries for result in results for entries in result.job.entries):
        entries.register()
    prepare, first = results[0].job.prepare, _value(results[0].arguments[0])
    prepared = prepare(first) if prepare else first
    for result in results:
        result.make(prepared)


def require_same_code(version: CodeVersion) -> None:
    if not version.runs_here():
        raise StorageError(
            "The code was edited after this run began, or a worker has another installation, "
            "so a result was not stored. Run again, after restarting any Dask workers or "
            "notebook; finished work is kept."
        )


def table_digest(table: pd.DataFrame) -> list[Any]:
    """Stands for a table in a key."""
    rows = pd.util.hash_pandas_object(table, index=False).to_numpy()
    return [list(table.columns), content_digest(rows.tobytes())]


def _value(argument: Any) -> Any:
    return argument.value if isinstance(argument, KnownBy) else argument


def _identity(arguments: Any) -> str:
    return content_digest(json.dumps(arguments, default=_plain, sort_keys=True).encode())


def _plain(value: Any) -> Any:
    if isinstance(value, Store):
        return None  # data_dir may move.
    if isinstance(value, Stored):
        return value.key
    if isinstance(value, pd.DataFrame):
        return table_digest(value)
    if isinstance(value, BaseModel):
        return value.model_dump()
    if is_dataclass(value):
        return [getattr(value, each.name) for each in fields(value) if each.compare]
    return value.tolist()
