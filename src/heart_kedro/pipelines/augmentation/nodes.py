"""The segments table. Synthetic copies are recorded as a transform and a seed."""

import json
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from heart_kedro.audio.collection import AudioCollection, read_wav
from heart_kedro.audio.cutting import cut_spans, find_cycles
from heart_kedro.audio.segmentation.learned import read_weights
from heart_kedro.audio.segmentation.states import Segmentation
from heart_kedro.audio.transforms import NOISE_TEST, ORIGINAL
from heart_kedro.corpora.annotations import read_marks
from heart_kedro.corpora.files import local_path
from heart_kedro.errors import CorpusError
from heart_kedro.parameters import AugmentationParameters, ComputeParameters
from heart_kedro.storage.caching import Writer, fill_store
from heart_kedro.storage.code import Code
from heart_kedro.storage.store import Store, content_digest, digest, file_digest

COLUMNS = ["segment_id", "recording_id", "start", "end", "cut", "transform", "seed", "store_key"]
_CODE = ("audio", "corpora/annotations", "runtime/portable", "pipelines/augmentation")


def cut_segments(
    audio: AudioCollection,
    recordings: pd.DataFrame,
    options: AugmentationParameters,
    noise_levels: list[float],
    seed: int,
    compute: ComputeParameters,
) -> pd.DataFrame:
    by_id = recordings.set_index("recording_id")
    by_marks = options.cut == "cycles" and options.segmenter == "annotation"
    if by_marks and not by_id.annotation.any():
        raise CorpusError(
            "augmentation.segmenter is annotation, but this corpus has no S1/S2 marks. Use learned."
        )
    writer = Writer.of(audio.store, Code(_CODE))
    recipe = (
        options.model_dump(exclude={"transforms", "segmenter_weights"}),
        segmenter_identity(options),
        writer.version,
    )
    keys, jobs = {}, {}
    for name, audio_key in audio.keys.items():
        marks = local_path(by_id.annotation[name]) if by_marks and by_id.annotation[name] else None
        keys[name] = Store.key(
            "segments", ".json", audio_key, recipe, marks and (file_digest(marks), name)
        )
        jobs[keys[name]] = partial(
            _cut, audio.store, audio_key, marks, local_path(by_id.path[name]), options
        )
    fill_store(jobs, writer, compute, title="Cutting")

    noise_tests = [f"{NOISE_TEST}{level:g}" for level in noise_levels]
    rows = []
    for name, key in keys.items():
        for number, (start, end, cut) in enumerate(audio.store.read_json(key)):
            rows.append((f"{name}#{number}", name, start, end, cut, ORIGINAL, 0, key))
            for transform in (*options.transforms, *noise_tests):
                # From the recording's own name, so that adding others leaves this copy unchanged.
                own = int(digest(seed, name, number, transform)[:8], 16)
                rows.append(
                    (f"{name}#{number}+{transform}", name, start, end, cut, transform, own, key)
                )
    return pd.DataFrame(rows, columns=COLUMNS).astype({"start": float, "end": float})


def segmenter_identity(options: AugmentationParameters) -> str:
    return f"{options.segmenter} {content_digest(read_weights(options.segmenter_weights))}"


def _cut(
    store: Store, key: str, marks: Path | None, recording: Path, options: AugmentationParameters
) -> bytes:
    samples, rate = read_wav(store, key)
    seconds, cycles = len(samples) / rate, Segmentation.from_intervals(np.empty((0, 3)))
    if marks:
        cycles = read_marks(marks, recording=recording, seconds=seconds)
    elif options.cut == "cycles" and options.segmenter != "annotation":
        cycles = find_cycles(samples, rate, options)
    return json.dumps(cut_spans(seconds, cycles, options)).encode()
