"""What decoding each file reveals. With a store, a file is decoded once for all runs."""

from collections.abc import Sequence
from functools import cached_property, partial
from pathlib import Path
from typing import Any

from heart_kedro.audio.decoding import MAX_BYTES, decode
from heart_kedro.audio.quality import snr_db
from heart_kedro.corpora import duplicates
from heart_kedro.errors import AudioError
from heart_kedro.parameters import ComputeParameters
from heart_kedro.runtime.workers import run_jobs
from heart_kedro.storage.caching import Cache, Job, KnownBy
from heart_kedro.storage.store import Store, content_digest, file_digest

Facts = dict[str, Any]
_TITLE, _STORED_AS = "Reading recordings", "inspection/*.json"


class Inspector:
    def __init__(self, store: Store | None, compute: ComputeParameters) -> None:
        self.store, self.compute = store, compute

    def inspect(self, files: Sequence[Path]) -> list[Facts]:
        contents = {file: _content(file) for file in files}
        if self.store:
            readable = [file for file in files if contents[file]]
            known = [KnownBy(file, contents[file]) for file in readable]
            cache = Cache(self.store, self.compute)
            results = cache.map(Job(_inspect, _STORED_AS), known, title=_TITLE)
            found = {file: each.load() for file, each in zip(readable, results, strict=True)}
        else:
            jobs = [partial(_inspect, file) for file in files]
            found = dict(zip(files, run_jobs(jobs, self.compute, title=_TITLE), strict=True))
        return [(found.get(file) or _inspect(file)) | {"content": contents[file]} for file in files]

    def similarity(self, first: Path, second: Path) -> float:
        if not self.store:
            return _similarity(first, second)
        known = (KnownBy(file, _content(file)) for file in (first, second))
        return float(Cache(self.store).call(self._comparing, *known))

    @cached_property
    def _comparing(self) -> Job:
        return Job(_similarity, _STORED_AS)


def _similarity(first: Path, second: Path) -> float:
    signals = (decode(file, rate=duplicates.RATE).samples for file in (first, second))
    return duplicates.similarity(*signals)


def _content(file: Path) -> str:
    try:
        return file_digest(file) if file.is_file() and file.stat().st_size <= MAX_BYTES else ""
    except OSError:
        return ""


def _inspect(file: Path) -> Facts:
    try:
        sound = decode(file, rate=2_000)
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
