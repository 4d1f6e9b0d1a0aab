"""The segments table. Synthetic copies are recorded as a transform and a seed."""

import json
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from heart_kedro.audio.collection import AudioCollection, read_wav
from heart_kedro.audio.cutting import UNCUT, cut_spans
from heart_kedro.audio.segmentation.states import Segmentation
from heart_kedro.audio.transforms import ORIGINAL, noise_test_name
from heart_kedro.corpora.annotations import read_marks
from heart_kedro.corpora.files import local_path
from heart_kedro.errors import CorpusError, StorageError
from heart_kedro.parameters import AugmentationParameters, ComputeParameters
from heart_kedro.ready.segmenter import find_cycles, read_weights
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
    balancers: list[str],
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
        options.model_dump(exclude={"transforms", "copies", "segmenter_weights"}),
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

    noise_tests = _noise_tests(noise_levels, audio)
    copies = _copies(options) | noise_tests
    rows = []
    for name, key in keys.items():
        found = audio.store.read_json(key)
        spans: dict[int | str, Any] = dict(enumerate(found["spans"]))
        if UNCUT in balancers and options.cut != "whole":
            spans[UNCUT] = 0, found["seconds"], UNCUT
        for number, (start, end, cut) in spans.items():
            rows.append((f"{name}#{number}", name, start, end, cut, ORIGINAL, 0, key))
            for copy, transform in (noise_tests if cut == UNCUT else copies).items():
                # From the recording's own name, so that adding others leaves this copy unchanged.
                own = int(digest(seed, name, number, copy)[:8], 16)
                rows.append((f"{name}#{number}+{copy}", name, start, end, cut, transform, own, key))
    return pd.DataFrame(rows, columns=COLUMNS).astype({"start": float, "end": float})


def _copies(options: AugmentationParameters) -> dict[str, str]:
    """The transform of each copy of a segment, by the copy's name."""
    return {
        f"{transform}_{number}" if number > 1 else transform: transform
        for transform in options.transforms
        for number in range(1, options.copies.get(transform, 1) + 1)
    }


def _noise_tests(levels: list[float], audio: AudioCollection) -> dict[str, str]:
    names = list(map(noise_test_name, levels))
    if not all(map(audio.keys_of, names)):
        raise StorageError(
            "evaluation.noise_levels: the noise is added before cleaning, and the stored audio "
            "lacks these levels. Run preprocessing again with them."
        )
    return {name: name for name in names}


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
    return json.dumps({"seconds": seconds, "spans": cut_spans(seconds, cycles, options)}).encode()
