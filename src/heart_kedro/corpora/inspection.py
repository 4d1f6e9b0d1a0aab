"""What decoding each file reveals. With a store, a file is decoded once for all runs."""

from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import Any

from heart_kedro.audio.decoding import MAX_BYTES, decode
from heart_kedro.audio.quality import snr_db
from heart_kedro.corpora import duplicates
from heart_kedro.errors import AudioError
from heart_kedro.parameters import ComputeParameters
from heart_kedro.runtime.workers import run_jobs
from heart_kedro.storage.code import code_version
from heart_kedro.storage.store import Store, content_digest, file_digest

Facts = dict[str, Any]
_CODE = (
    "audio/decoding",
    "audio/quality",
    "audio/spectra",
    "corpora/duplicates",
    "corpora/inspection",
)


class Inspector:
    def __init__(self, store: Store | None, compute: ComputeParameters) -> None:
        self.store, self.compute = store, compute

    def inspect(self, files: Sequence[Path]) -> list[Facts]:
        contents = [_content(file) for file in files]
        keys = [self._key(content) if content else None for content in contents]
        known = {
            key: self.store.read_json(key)
            for key in keys
            if self.store and key and key in self.store
        }
        new = [index for index, key in enumerate(keys) if key not in known]
        jobs = [partial(_inspect, files[index], self.store, keys[index]) for index in new]
        fresh = dict(
            zip(new, run_jobs(jobs, self.compute, title="Reading recordings"), strict=True)
        )
        return [
            (known[key] if key in known else fresh[index]) | {"content": contents[index]}
            for index, key in enumerate(keys)
        ]

    def similarity(self, first: Path, second: Path) -> float:
        key = self._key(_content(first), _content(second))
        if self.store and key in self.store:
            return float(self.store.read_json(key))
        signals = (decode(file, rate=duplicates.RATE).samples for file in (first, second))
        score = duplicates.similarity(*signals)
        if self.store:
            self.store.write_json(key, score)
        return score

    @staticmethod
    def _key(*contents: str) -> str:
        return Store.key("inspection", ".json", contents, code_version(*_CODE))


def _content(file: Path) -> str:
    try:
        return file_digest(file) if file.is_file() and file.stat().st_size <= MAX_BYTES else ""
    except OSError:
        return ""


def _inspect(file: Path, store: Store | None, key: str | None) -> Facts:
    try:
        sound = decode(file, rate=2_000)
        facts = {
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
        facts = {"status": error.status, "reason": error.reason}
    if store and key:
        store.write_json(key, facts)
    return facts
