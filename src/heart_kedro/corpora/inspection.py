"""What decoding each file reveals. With a store, a file is decoded once for all runs."""

from collections.abc import Sequence
from functools import cached_property, partial
from pathlib import Path
from typing import Any

import pandas as pd

from heart_kedro.audio.decoding import decode
from heart_kedro.audio.limits import MAX_BYTES
from heart_kedro.audio.quality import snr_db
from heart_kedro.audio.sample_files import parts_of
from heart_kedro.corpora import duplicates
from heart_kedro.corpora.file_types import recording_digest
from heart_kedro.corpora.files import local_path
from heart_kedro.errors import AudioError
from heart_kedro.parameters import ComputeParameters
from heart_kedro.runtime.workers import run_jobs
from heart_kedro.storage.caching import Cache, Job, KnownBy, RawFile
from heart_kedro.storage.store import Store, content_digest

Facts = dict[str, Any]
_TITLE, _STORED_AS = "Reading recordings", "inspection/*.json"


class Inspector:
    """``sample_rate`` is the rate of the files that state none."""

    def __init__(
        self, store: Store | None, compute: ComputeParameters, sample_rate: int | None = None
    ) -> None:
        self.store, self.compute, self.sample_rate = store, compute, sample_rate

    def inspect(self, files: Sequence[Path]) -> list[Facts]:
        contents = {file: content_of(file) for file in files}
        if self.store:
            readable = [file for file in files if contents[file]]
            known = [KnownBy(file, contents[file]) for file in readable]
            cache = Cache(self.store, self.compute)
            job = Job(_inspect, _STORED_AS, sample_rate=self.sample_rate)
            results = cache.map(job, known, title=_TITLE)
            found = {file: each.load() for file, each in zip(readable, results, strict=True)}
        else:
            jobs = [partial(_inspect, file, self.sample_rate) for file in files]
            found = dict(zip(files, run_jobs(jobs, self.compute, title=_TITLE), strict=True))
        return [(found.get(file) or _inspect(file)) | {"content": contents[file]} for file in files]

    def similarity(self, first: Path, second: Path) -> float:
        if not self.store:
            return _similarity(first, second, self.sample_rate)
        known = (KnownBy(file, content_of(file)) for file in (first, second))
        return float(Cache(self.store).call(self._comparing, *known))

    @cached_property
    def _comparing(self) -> Job:
        return Job(_similarity, _STORED_AS, sample_rate=self.sample_rate)


def raw_files(recordings: pd.DataFrame) -> list[RawFile]:
    """The usable recordings of a table, as arguments of a job."""
    paths = map(local_path, recordings.path)
    return [
        RawFile(path, content, int(rate), tuple(parts_of(path)))
        for path, content, rate in zip(
            paths, recordings.content, recordings.sample_rate, strict=True
        )
    ]


def content_of(file: Path) -> str:
    """Empty for a file that cannot be read, or is too large."""
    try:
        is_readable = file.is_file()
        size = sum(each.stat().st_size for each in (file, *parts_of(file))) if is_readable else 0
        return recording_digest(file) if is_readable and size <= MAX_BYTES else ""
    except OSError:
        return ""


def _similarity(first: Path, second: Path, sample_rate: int | None) -> float:
    read = partial(decode, rate=duplicates.RATE, sample_rate=sample_rate)
    return duplicates.similarity(read(first).samples, read(second).samples)


def _inspect(file: Path, sample_rate: int | None = None) -> Facts:
    try:
        sound = decode(file, rate=2_000, sample_rate=sample_rate)
        return {
            "status": "ok",
            "reason": sound.remark,
            "seconds": sound.seconds,
            "sample_rate": sound.native_rate,
            "clipped": float(sound.clipped),
            "snr_db": snr_db(sound.samples, sound.rate),
            "sample_hash": content_digest(sound.samples.tobytes()),
            "landmarks": duplicates.landmarks(sound.samples, sound.rate),
        }
    except AudioError as error:
        return {"status": error.status, "reason": error.reason}
