"""Finding where to cut one recording."""

from pathlib import Path
from typing import Any

import numpy as np

from heart_kedro.audio.collection import read_wav
from heart_kedro.corpora.annotations import read_marks
from heart_kedro.parameters import AugmentationParameters
from heart_kedro.segmentation import Segmentation, find_spans, segmenter_identity
from heart_kedro.storage.caching import Job, KnownBy, Stored
from heart_kedro.storage.store import file_digest


def cutting(options: AugmentationParameters) -> Job:
    """From cleaned audio, and its ``marks_of`` or None, to its ``seconds`` and ``spans``."""
    read = options.model_dump(exclude={"transforms", "copies", "segmenter_weights"})
    return Job(
        _cut, "segments/*.json", options=KnownBy(options, [read, segmenter_identity(options)])
    )


def marks_of(recording: Path, annotation: Path) -> KnownBy:
    """One file can hold the marks of many recordings, by their names."""
    return KnownBy((recording, annotation), [recording.parts[-2:], file_digest(annotation)])


def _cut(
    audio: Stored, marks: tuple[Path, Path] | None, options: AugmentationParameters
) -> dict[str, Any]:
    samples, rate = read_wav(audio.store, audio.key)
    seconds = len(samples) / rate
    given = (
        Segmentation.from_intervals(np.empty((0, 3))) if options.segmenter == "annotation" else None
    )
    if marks:
        recording, annotation = marks
        given = read_marks(annotation, recording=recording, seconds=seconds)
    return {"seconds": seconds, "spans": find_spans(samples, rate, options, given)}
