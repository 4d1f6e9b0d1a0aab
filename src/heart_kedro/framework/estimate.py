"""The fits, time, memory and disk of a full run, scaled up from its rehearsal."""

import time
from collections.abc import Collection
from typing import NamedTuple

import numpy as np
import pandas as pd
import psutil

from heart_kedro.audio.transforms import ORIGINAL
from heart_kedro.evaluation.protocols import FINAL
from heart_kedro.features import Embedding
from heart_kedro.features.shards import MEMORY_BYTES
from heart_kedro.models import make_model
from heart_kedro.models.costs import Costs
from heart_kedro.models.fitting import read_facts
from heart_kedro.parameters import Parameters
from heart_kedro.pipelines.balancing.nodes import wanted_plans
from heart_kedro.pipelines.training.folds import FOLD
from heart_kedro.pipelines.training.schedule import scheduled_fits
from heart_kedro.pipelines.training.training_profile import DESCRIBING, MOST_RECORDINGS
from heart_kedro.runtime.workers import worker_count
from heart_kedro.sampling.plan import make_plan
from heart_kedro.segmentation import UNCUT
from heart_kedro.storage.store import Store, filesystem

# Batches with a job for each fit, plan or figure, or that the rehearsal ran in full.
_NOT_BY_RECORDING = ("Training", "Balancing", "Drawing", "Reading")
_KEPT_FOR_EACH_RECORDING = ("audio", "segments", "features")
# A row of predictions is stored in its fit and in the table; a bundle also goes to MLflow.
_BYTES_A_PREDICTION, _COPIES_OF_THE_FINAL_MODEL = 150, 3


class Rehearsed(NamedTuple):
    """``timings`` are ``job_timings``, ``seconds`` the whole time, and ``features`` their index."""

    store: Store
    recordings: pd.DataFrame
    segments: pd.DataFrame
    fits: pd.DataFrame
    timings: dict[str, list[float]]
    seconds: float
    features: pd.DataFrame | None = None


class Estimate(NamedTuple):
    """``models`` has each one's fits, and the ``least`` and ``most`` seconds that they take."""

    models: pd.DataFrame
    recordings: int
    workers: int
    least_seconds: float
    seconds: float
    memory_bytes: float
    disk_bytes: float
    largest_maps_bytes: float = 0


def estimate_run(full: Parameters, recordings: pd.DataFrame, rehearsed: Rehearsed) -> Estimate:
    usable = recordings[recordings.status == "ok"]
    growth = usable.seconds.sum() / rehearsed.recordings.seconds.sum()
    began = time.perf_counter()
    sizes = planned_sizes(full, usable, rehearsed)
    planning = time.perf_counter() - began
    facts = {
        row.store_key: read_facts(rehearsed.store.read(row.store_key))
        for row in rehearsed.fits.itertuples()
    }
    costs = {
        row.model: Costs(**facts[row.store_key]["costs"])
        for row in rehearsed.fits.itertuples()
        if "costs" in facts[row.store_key]
    }
    workers = worker_count(full.compute, gpu=any(each.networks for each in costs.values()))
    fits = _fit_times(full, sizes, costs, murmur_usable=not rehearsed.fits.caveat.iloc[0])
    configurations = len(fits.drop_duplicates(["model", "protocol", "balancing"]))
    others = planning + _other_seconds(full, rehearsed, growth, len(usable), configurations)
    tracing = sum(each.tracing for each in costs.values())

    def wall(seconds: pd.Series) -> float:
        return others + tracing + max(seconds.sum() / workers, seconds.max())

    models = fits.groupby("model", sort=False).agg(
        fits=("most", "size"), least=("least", "sum"), most=("most", "sum")
    )
    stored = {kind: _bytes(rehearsed.store.url(kind)) for kind in _KEPT_FOR_EACH_RECORDING}
    final_fits = rehearsed.fits.store_key[rehearsed.fits.protocol == FINAL]
    worker_bytes = max(each.peak_memory_mb for each in costs.values()) * 2**20
    worker_bytes += min(stored["features"] * growth, MEMORY_BYTES)
    client_bytes = psutil.Process().memory_info().rss if workers > 1 else 0
    return Estimate(
        models.reset_index(),
        len(usable),
        workers,
        wall(fits.least),
        wall(fits.most),
        memory_bytes=workers * worker_bytes + client_bytes,
        disk_bytes=sum(stored.values()) * growth
        + _COPIES_OF_THE_FINAL_MODEL * sum(_bytes(rehearsed.store.url(key)) for key in final_fits)
        + _BYTES_A_PREDICTION * fits.tested.sum()
        + 2 * _bytes(f"{full.data_dir}/08_reporting"),
        largest_maps_bytes=_largest_maps(rehearsed) * growth,
    )


def _largest_maps(rehearsed: Rehearsed) -> int:
    """The bytes of the largest feature that a backbone's last blocks read."""
    if rehearsed.features is None:
        return 0
    sizes = [0]
    for name, rows in rehearsed.features.groupby("feature"):
        if (embedding := Embedding.named(name)) and embedding.last_blocks:
            sizes.append(sum(_bytes(rehearsed.store.url(key)) for key in rows.store_key.unique()))
    return max(sizes)


def planned_sizes(full: Parameters, recordings: pd.DataFrame, rehearsed: Rehearsed) -> pd.DataFrame:
    """The rows of each role in each fold, from the real planner on stand-in segments."""
    segments = _stand_in_segments(full, recordings, rehearsed)
    plans = [
        make_plan(*which, recordings, segments, _RandomPoints(), full).roles
        for which in wanted_plans(recordings, full.balancing, full.evaluation)
    ]
    return pd.concat(plans).groupby([*FOLD, "role"], sort=False).size().unstack(fill_value=0)


def _stand_in_segments(
    full: Parameters, recordings: pd.DataFrame, rehearsed: Rehearsed
) -> pd.DataFrame:
    """As many for each second of sound as the rehearsal's recordings gave, with the same copies."""
    seen, options = rehearsed.segments, full.augmentation
    if options.cut == "cycles":
        spans = ((seen["transform"] == ORIGINAL) & (seen.cut != UNCUT)).sum()
        counts = np.rint(recordings.seconds * spans / rehearsed.recordings.seconds.sum())
    else:
        width = options.window_seconds if options.cut == "windows" else np.inf
        counts = recordings.seconds / width + 1e-6
    names = recordings.recording_id.repeat(counts.astype(int).clip(lower=1))
    copies = [each for each in options.transforms for _ in range(options.copies.get(each, 1))]
    parts = [
        pd.DataFrame({"recording_id": names, "transform": transform, "cut": options.cut})
        for transform in (ORIGINAL, *copies)
    ]
    if options.cut != "whole":
        parts.append(recordings[["recording_id"]].assign(transform=ORIGINAL, cut=UNCUT))
    segments = pd.concat(parts, ignore_index=True)
    return segments.assign(segment_id=segments.index.astype(str))


class _RandomPoints:
    """Balancers keep as many segments whatever the features are."""

    def __init__(self) -> None:
        self._rng = np.random.default_rng(0)

    def get(self, feature: str, segment_id: str) -> np.ndarray:
        return self._rng.standard_normal(2, np.float32)

    def rounding(self, feature: str, segment_ids: Collection[str]) -> float:
        return 0.0


def _fit_times(
    full: Parameters, sizes: pd.DataFrame, costs: dict[str, Costs], *, murmur_usable: bool
) -> pd.DataFrame:
    """A row for each fit. ``least`` is its seconds if its first epoch proves the best."""
    rows = []
    all_final = bool(full.external.path)
    schedule = scheduled_fits(sizes.index, full, murmur_usable=murmur_usable, all_final=all_final)
    for name, spec, place in schedule:
        roles, options = sizes.loc[place], make_model(spec, [], full).parameters.training
        train, validation = roles["train"], roles.get("validation", 0)
        tested = roles.sum() - train - validation
        tested += roles.get("test", 0) * len(full.evaluation.noise_levels)
        earliest = min(options.patience + 1, options.epochs) if validation else options.epochs
        # The learning curve's second model is not rehearsed, and costs about as much as its first.
        own = costs.get(name) or costs[full.models[0]]
        least, most = (
            own.seconds(options.model_copy(update={"epochs": epochs}), train, validation, tested)
            for epochs in (earliest, options.epochs)
        )
        rows.append((name, *place[:2], tested, least, most))
    return pd.DataFrame(rows, columns=["model", "protocol", "balancing", "tested", "least", "most"])


def _other_seconds(
    full: Parameters, rehearsed: Rehearsed, growth: float, recordings: int, configurations: int
) -> float:
    """All but the fits. What was no job in the rehearsal, such as starting up, counts as it was."""
    workers = worker_count(full.compute)
    sampled = len(rehearsed.recordings)
    in_jobs = further = 0.0
    for title, seconds in rehearsed.timings.items():
        if title.startswith("Training"):
            in_jobs += max(sum(seconds) / workers, max(seconds))
        # Each worker's first job pays for imports.
        typical = float(np.mean(sorted(seconds)[: max(len(seconds) - workers, 1)]))
        if title == "Drawing":
            further += typical * max(2 * configurations - len(seconds), 0)
        elif not title.startswith(_NOT_BY_RECORDING):
            scale = min(recordings, MOST_RECORDINGS) / sampled if title == DESCRIBING else growth
            further += typical * len(seconds) * (scale - 1)
    return max(rehearsed.seconds - in_jobs, 0) + further / workers


def _bytes(url: str) -> int:
    system, path = filesystem(url)
    return int(system.du(path)) if system.exists(path) else 0
