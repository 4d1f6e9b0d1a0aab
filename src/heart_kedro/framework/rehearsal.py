"""A rehearsal's life: an empty folder, timed jobs, an estimate, and nothing left behind."""

import atexit
import time
from collections.abc import Collection, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from functools import partial

import pandas as pd
import psutil
from kedro.io import CatalogProtocol
from kedro.pipeline import Pipeline

from heart_kedro.corpora.classes import assign_classes
from heart_kedro.corpora.corpus import read_corpus
from heart_kedro.errors import ParameterError
from heart_kedro.evaluation.feasibility import concessions
from heart_kedro.framework.choices import missing_weights
from heart_kedro.framework.configuration import ExperimentConfigLoader
from heart_kedro.framework.estimate import Estimate, Rehearsed, estimate_run
from heart_kedro.framework.memory_check import check_memory
from heart_kedro.framework.registry import experiment_pipeline
from heart_kedro.parameters import Parameters
from heart_kedro.parameters.experiment import WEIGHT_MAKERS
from heart_kedro.runtime.workers import job_timings
from heart_kedro.storage.store import Store, filesystem
from heart_kedro.text.terminal import print_table, say


@dataclass
class Rehearsal:
    full: Parameters
    timings: dict[str, list[float]]
    began: float = field(default_factory=time.perf_counter)

    def print_estimates(self, catalog: CatalogProtocol) -> None:
        full = self.full
        seconds = time.perf_counter() - self.began
        names = ("corpus", "recordings", "segments", "fits", "features")
        folder, recordings, segments, fits, features = (
            catalog.load(f"{full.experiment}.{name}") for name in names
        )
        rehearsed = Rehearsed(
            Store(full.data_dir),
            recordings,
            segments,
            fits,
            dict(self.timings),
            seconds,
            features.index,
        )
        options = full.corpus.model_copy(update={"path": str(folder)})
        corpus = read_corpus(
            options, target=full.target, store=rehearsed.store, compute=full.compute
        )
        recordings = assign_classes(corpus.recordings, full.classes)
        estimate = estimate_run(full, recordings, rehearsed)
        say(
            f"Rehearsed {full.experiment} on {len(rehearsed.recordings)} recordings in "
            f"{duration(seconds)}: every model passed every stage. Nothing was kept."
        )
        _print(estimate)
        if not full.compute.scheduler and estimate.memory_bytes > psutil.virtual_memory().total:
            say("That is more memory than there is. Lower compute.workers or training.batch_size.")
        if estimate.largest_maps_bytes > full.compute.max_maps_gb * 1e9:
            say("The maps would pass compute.max_maps_gb. Raise that, or use smaller images.")
        for concession in concessions(recordings, full.evaluation):
            say(f"In the full run: {concession}")
        if missing := missing_weights(full):
            say(f"Before the full run: heart-kedro download {' '.join(missing)}")
        if full.external.path:
            say("The external corpus was not rehearsed, and is not in the estimate.")


@contextmanager
def rehearsal(
    loader: ExperimentConfigLoader, pipeline: Pipeline, experiments: Collection[str]
) -> Iterator[Rehearsal]:
    name = next(iter(experiments), "")
    one = len(experiments) == 1 and name not in WEIGHT_MAKERS
    if not one or set(pipeline.nodes) != set(experiment_pipeline(name).nodes):
        raise ParameterError(
            "rehearse takes one whole experiment of the seven stages. Name it with --pipeline, "
            "and leave out --tags, --nodes and the like."
        )
    full = loader.full_experiment(name)
    check_memory(full)
    remove = partial(_remove, loader.data_dir)
    atexit.register(remove)  # No hook hears of Ctrl-C.
    try:
        with job_timings() as timings:
            yield Rehearsal(full, timings)
    finally:
        remove()


def duration(seconds: float) -> str:
    for unit, size in (("days", 86_400), ("hours", 3_600), ("min", 60)):
        if seconds >= 2 * size:
            return f"{seconds / size:.1f} {unit}"
    return f"{seconds:.0f} s"


def _print(estimate: Estimate) -> None:
    models = estimate.models
    shown = {"Model": models.model, "Fits": models.fits, "Worker time": models.most.map(duration)}
    print_table(pd.DataFrame(shown))
    print(f"Fits: {models.fits.sum()}, on {estimate.recordings} recordings")
    workers = "1 worker" if estimate.workers == 1 else f"{estimate.workers} workers"
    wall_time = f"{duration(estimate.seconds)} on {workers}"
    if estimate.least_seconds < 0.9 * estimate.seconds:
        wall_time += (
            f", or {duration(estimate.least_seconds)} if every fit stops as early as it can"
        )
    print(f"Time: {wall_time}")
    print(f"Memory: {estimate.memory_bytes / 1e9:.1f} GB")
    print(f"Disk: {estimate.disk_bytes / 1e9:.2f} GB")
    say("These are estimates for the full run on this machine, with nothing cached.")


def _remove(url: str) -> None:
    system, path = filesystem(url)
    with suppress(FileNotFoundError):
        system.rm(path, recursive=True)
