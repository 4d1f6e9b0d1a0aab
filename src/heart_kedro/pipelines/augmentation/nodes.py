"""The segments table. Synthetic copies are recorded as a transform and a seed."""

from typing import Any

import pandas as pd

from heart_kedro.audio.collection import AudioCollection
from heart_kedro.audio.transforms import ORIGINAL, noise_test_name
from heart_kedro.corpora.files import local_path
from heart_kedro.errors import CorpusError, StorageError
from heart_kedro.parameters import AugmentationParameters, ComputeParameters
from heart_kedro.pipelines.augmentation.jobs import cutting, marks_of
from heart_kedro.segmentation import UNCUT
from heart_kedro.storage.caching import Cache, KnownBy, Stored
from heart_kedro.storage.store import digest

COLUMNS = ["segment_id", "recording_id", "start", "end", "cut", "transform", "seed", "store_key"]


def cut_segments(
    audio: AudioCollection,
    recordings: pd.DataFrame,
    options: AugmentationParameters,
    noise_levels: list[float],
    balancers: list[str],
    seed: int,
    compute: ComputeParameters,
) -> pd.DataFrame:
    marks = _marks(recordings, options)
    sounds = [Stored(audio.store, key) for key in audio.keys.values()]
    cache = Cache(audio.store, compute)
    results = cache.map(cutting(options), sounds, map(marks.get, audio.keys), title="Cutting")

    noise_tests = _noise_tests(noise_levels, audio)
    copies = _copies(options) | noise_tests
    rows = []
    for name, result in zip(audio.keys, results, strict=True):
        found, key = result.load(), result.key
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


def _marks(recordings: pd.DataFrame, options: AugmentationParameters) -> dict[str, KnownBy]:
    """By recording, if the corpus's own S1 and S2 marks are to be used."""
    if options.cut != "cycles" or options.segmenter != "annotation":
        return {}
    if not recordings.annotation.any():
        raise CorpusError(
            "augmentation.segmenter is annotation, but this corpus has no S1/S2 marks. Use learned."
        )
    return {
        row.recording_id: marks_of(local_path(row.path), local_path(row.annotation))
        for row in recordings.itertuples()
        if row.annotation and row.status == "ok"
    }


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
