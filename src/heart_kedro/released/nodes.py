"""The nodes and the caching of the second release, with their arguments of then."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from importlib import import_module
from inspect import Parameter, Signature
from typing import Any, NamedTuple

from heart_kedro.parameters import ComputeParameters, Parameters
from heart_kedro.pipelines.balancing.nodes import make_plans
from heart_kedro.pipelines.feature_extraction.nodes import extract_needed_features
from heart_kedro.pipelines.training.nodes import fit_folds
from heart_kedro.runtime.workers import run_jobs
from heart_kedro.storage.caching import Cache, Job, require_same_code
from heart_kedro.storage.code import CodeVersion, version_of
from heart_kedro.storage.store import Store

Jobs = Mapping[str, Callable[[], bytes]]


def bind(names: str, values: tuple[Any, ...], keywords: dict[str, Any]) -> dict[str, Any]:
    """The arguments of a call, by the ``names`` that a released function gave them."""
    arguments = [Parameter(name, Parameter.POSITIONAL_OR_KEYWORD) for name in names.split()]
    return dict(Signature(arguments).bind_partial(*values, **keywords).arguments)


def _split(given: dict[str, Any], *datasets: str) -> tuple[list[Any], Parameters]:
    data = [given.pop(name) for name in datasets]
    if "feature_options" in given:
        given["features"] = given.pop("feature_options")
    return data, Parameters(**given)


def extract_features(*values: Any, **keywords: Any) -> Any:
    names = "audio segments features extractors augmentation models estimators training balancing"
    (audio, segments), own = _split(bind(f"{names} compute", values, keywords), "audio", "segments")
    return extract_needed_features(audio, segments, own, own, own.compute)


def plan_folds(*values: Any, **keywords: Any) -> Any:
    names = "recordings segments features balancing evaluation seed feature_options augmentation"
    given = bind(f"{names} compute", values, keywords)
    (recordings, segments, features), own = _split(given, "recordings", "segments", "features")
    return make_plans(recordings, segments, features, own.plan_options, own.compute)


def fit_models(*values: Any, **keywords: Any) -> Any:
    names = "plan segments features recordings models estimators training feature_options"
    given = bind(f"{names} extractors seed compute rehearse", values, keywords)
    (plan, segments, features, recordings), own = _split(given, *names.split()[:4])
    options = own.model_options, own.seed, own.compute, own.rehearse
    return fit_folds(plan, segments, features, recordings, *options)


@dataclass(frozen=True)
class Code:
    parts: tuple[str, ...]
    others: tuple[Any, ...] = ()

    def version(self) -> CodeVersion:
        modules = (import_module(f"heart_kedro.{part.replace('/', '.')}") for part in self.parts)
        return version_of(*modules, *self.others)

    def stored_version(self) -> str:
        return self.version().name

    source_version = stored_version


def code_version(*parts: str) -> str:
    return Code(parts).stored_version()


class Writer(NamedTuple):
    store: Store
    code: Any
    version: str
    expected: str = ""

    @classmethod
    def of(cls, store: Store, code: Code) -> "Writer":
        return cls(store, version := code.version(), version.name)

    def write(self, key: str, content: bytes) -> None:
        require_same_code(self.code)
        self.store.write(key, content)


def missing_jobs(jobs: Jobs, writer: Writer) -> list[Callable[[], None]]:
    def store(key: str, job: Callable[[], bytes]) -> None:
        writer.write(key, job())

    return [partial(store, key, job) for key, job in jobs.items() if key not in writer.store]


def fill_store(jobs: Jobs, writer: Writer, compute: ComputeParameters, **options: Any) -> None:
    run_jobs(missing_jobs(jobs, writer), compute, **options)


def stored_table(work: "partial[Any]", store: Store, code: Code) -> Any:
    return Cache(store).call(Job(work.func, "tables/*.parquet", **work.keywords), *work.args)
