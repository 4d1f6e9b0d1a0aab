"""Cleaned audio, and the quality table that lists every exclusion."""

import json
from functools import partial
from itertools import product
from pathlib import Path

import pandas as pd

from heart_kedro.audio.collection import AudioCollection
from heart_kedro.audio.decoding import decode, encode_wav
from heart_kedro.audio.filters import STEPS, clean
from heart_kedro.audio.transforms import ORIGINAL, apply_transform, noise_test_name
from heart_kedro.corpora.classes import require_enough
from heart_kedro.corpora.files import local_path
from heart_kedro.errors import AudioError, CorpusError
from heart_kedro.parameters import ComputeParameters, PreprocessingParameters
from heart_kedro.storage.caching import Writer, fill_store
from heart_kedro.storage.code import Code
from heart_kedro.storage.store import Store, digest, file_digest

_CODE = ("audio", "pipelines/preprocessing")


def clean_recordings(
    recordings: pd.DataFrame,
    options: PreprocessingParameters,
    noise_levels: list[float],
    seed: int,
    max_set_aside: float,
    compute: ComputeParameters,
    data_dir: str,
) -> tuple[AudioCollection, pd.DataFrame]:
    usable, store = recordings[recordings.status == "ok"], Store(data_dir)
    writer = Writer.of(store, Code(_CODE, tuple(STEPS[name] for name in options.steps)))
    keys = [Store.key("audio", "", content, options, writer.version) for content in usable.content]
    jobs = {
        f"{key}.json": partial(
            _clean_file, local_path(path), content, writer, f"{key}.wav", options
        )
        for key, path, content in zip(keys, usable.path, usable.content, strict=True)
    }
    fill_store(jobs, writer, compute, title="Cleaning")
    verdicts = pd.DataFrame([store.read_json(f"{key}.json") for key in keys], usable.index)
    excluded = verdicts[verdicts.status != "ok"]

    checked = recordings.copy()
    checked.loc[excluded.index, ["status", "reason"]] = excluded[["status", "reason"]]
    require_enough(checked, max_set_aside=max_set_aside)
    stems = pd.Series(keys, usable.index)
    quality = checked[["recording_id", "label", "status", "reason"]].assign(
        snr_db=verdicts.snr_db.astype(float), store_key=stems + ".json"
    )
    index = usable[["recording_id"]].assign(store_key=stems + ".wav").drop(excluded.index)
    if noise_levels:
        noisy = _noisy_copies(
            usable.drop(excluded.index), options, noise_levels, seed, writer, compute
        )
        index = pd.concat([index.assign(transform=ORIGINAL), noisy])
    return AudioCollection(store, index.reset_index(drop=True)), quality


def _noisy_copies(
    recordings: pd.DataFrame,
    options: PreprocessingParameters,
    levels: list[float],
    seed: int,
    writer: Writer,
    compute: ComputeParameters,
) -> pd.DataFrame:
    """For the noise test. Noise comes in where a microphone would let it: before the cleaning."""
    unrefused, rows, jobs = options.model_copy(update={"min_snr_db": None}), [], {}
    for row, transform in product(
        recordings.itertuples(), dict.fromkeys(map(noise_test_name, levels))
    ):
        own_seed = int(digest(seed, row.content, transform)[:8], 16)
        key = Store.key("audio", ".wav", row.content, unrefused, transform, seed, writer.version)
        source = (local_path(row.path), row.content)
        jobs[key] = partial(_clean_with_noise, *source, transform, own_seed, unrefused)
        rows.append((row.recording_id, key, transform))
    fill_store(jobs, writer, compute, title="Cleaning noisy copies")
    return pd.DataFrame(rows, columns=["recording_id", "store_key", "transform"])


def _clean_with_noise(
    path: Path, content: str, transform: str, seed: int, options: PreprocessingParameters
) -> bytes:
    _require_unchanged(path, content)
    rate = options.sample_rate
    noisy = apply_transform(decode(path, rate=rate).samples, rate, transform, seed)
    return encode_wav(clean(noisy, options)[0], rate)


def _require_unchanged(path: Path, content: str) -> None:
    if not path.exists() or file_digest(path) != content:
        raise CorpusError(f"{path} has changed or moved since ingestion. Run ingestion again.")


def _clean_file(
    path: Path, content: str, writer: Writer, key: str, options: PreprocessingParameters
) -> bytes:
    _require_unchanged(path, content)
    try:
        samples, ratio = clean(decode(path, rate=options.sample_rate).samples, options)
    except AudioError as error:
        return json.dumps({"status": error.status, "reason": error.reason, "snr_db": None}).encode()
    writer.write(key, encode_wav(samples, options.sample_rate))
    return json.dumps({"status": "ok", "reason": "", "snr_db": ratio}).encode()
