"""Applying a bundle to new recordings, through the functions that trained it."""

from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from heart_kedro.audio.cutting import Span, cut_spans, find_cycles, slice_span
from heart_kedro.audio.decoding import decode
from heart_kedro.audio.filters import clean
from heart_kedro.audio.segmentation.states import Segmentation
from heart_kedro.corpora.files import local_path
from heart_kedro.errors import AudioError, ParameterError, suggest
from heart_kedro.features import EMBEDDING, compute_features
from heart_kedro.features.backbones import FrozenBackbone
from heart_kedro.inference.bundle import Bundle
from heart_kedro.models.base import FLAG_CLASSES, ArraySource, Examples, Verdict
from heart_kedro.models.pooling import predict_levels
from heart_kedro.parameters import ComputeParameters
from heart_kedro.runtime.portable import unpack_arrays
from heart_kedro.runtime.workers import one_thread, run_jobs

# A recording with no confident cycle is still used if its states are this sure on average.
_AUDIBLE = 0.5
# Enough to repay restoring the model in a worker.
_FILES_A_JOB = 100


@dataclass(frozen=True)
class Heard:
    """One recording after cleaning and cutting."""

    samples: np.ndarray
    rate: int
    cycles: Segmentation
    spans: list[Span]


class Outcome(NamedTuple):
    status: str
    heart_rate: float
    reason: str
    segments: int


Judgements = list[tuple[Outcome, np.ndarray | None]]


def holds_heartbeat(cycles: Segmentation) -> bool:
    return bool(cycles.confident_cycles()) or cycles.confidence >= _AUDIBLE


class Predictor:
    """With ``compute``, a large batch is shared among its workers."""

    def __init__(self, bundle: Bundle, compute: ComputeParameters | None = None) -> None:
        self.compute = compute
        self.bundle, self.model, self.parameters = bundle, bundle.model, bundle.parameters
        self._backbones: dict[str, FrozenBackbone] = {}

    def hear(self, source: Path | bytes, *, refuse: bool = True) -> Heard:
        """Raises ``AudioError`` for a file that cannot be used, or that holds no heartbeat."""
        options = self.parameters.augmentation
        sound = decode(source, rate=self.parameters.preprocessing.sample_rate)
        cycles = find_cycles(
            sound.samples, sound.rate, options.model_copy(update={"segmenter": "learned"})
        )
        if refuse and not holds_heartbeat(cycles):
            raise AudioError(
                "no_heartbeat",
                "no heartbeat can be heard; hold the stethoscope still in a quiet room",
            )
        samples, _ = clean(sound.samples, self.parameters.preprocessing)
        for_cutting = (
            find_cycles(samples, sound.rate, options) if options.cut == "cycles" else cycles
        )
        return Heard(
            samples, sound.rate, cycles, cut_spans(len(samples) / sound.rate, for_cutting, options)
        )

    def evidence(self, samples: np.ndarray, spans: list[Span], site: str) -> np.ndarray:
        """One row for each span of cleaned samples."""
        rate = self.parameters.preprocessing.sample_rate
        pieces = [slice_span(samples, rate, span.start, span.end) for span in spans]
        ids = [str(number) for number in range(len(pieces))]
        arrays = {
            name: dict(zip(ids, self._feature(name, pieces, rate), strict=True))
            for name in self.model.features
        }
        return self.model.evidence(
            Examples(pd.DataFrame({"segment_id": ids, "site": site}), ArraySource(arrays))
        )

    def verdict(self, samples: np.ndarray, spans: list[Span], site: str = "") -> Verdict:
        """The main target's answer for one recording."""
        pooled = self.evidence(samples, spans, site).mean(axis=0, keepdims=True)
        return self.model.verdicts(pooled, "recording")[""]

    def backbone(self, name: str) -> FrozenBackbone:
        if name not in self._backbones:
            arrays = unpack_arrays(self.bundle.files[f"backbones/{name}.npz"])
            weights = [arrays[str(number)] for number in range(len(arrays))]
            self._backbones[name] = FrozenBackbone(name, self.parameters.features, weights)
        return self._backbones[name]

    def judge(self, inputs: pd.DataFrame, *, refuse: bool) -> Judgements:
        """Each row's outcome, with its evidence unless it was refused."""
        results: Judgements = []
        with one_thread():
            for row in inputs.itertuples():
                source = row.audio if "audio" in inputs else local_path(row.path)
                try:
                    heard = self.hear(source, refuse=refuse)
                except AudioError as error:
                    reason = f"record again: {error.reason}"
                    results.append((Outcome(error.status, np.nan, reason, 0), None))
                    continue
                outcome = Outcome("ok", round(heard.cycles.heart_rate, 1), "", len(heard.spans))
                results.append((outcome, self.evidence(heard.samples, heard.spans, row.site)))
        return results

    def run(
        self, inputs: pd.DataFrame, *, refuse: bool = True
    ) -> tuple[pd.DataFrame, pd.DataFrame]:
        """Predictions at every level, and ``inputs`` with status, heart rate and reason.

        A row's audio is its ``path``, or the bytes in an ``audio`` column.
        """
        if self.compute and len(inputs) > _FILES_A_JOB:
            # A copy without the restored model, which may not be able to travel.
            bundle = self.bundle.trusting()
            jobs = [
                partial(_judge_with, bundle, inputs.iloc[first : first + _FILES_A_JOB], refuse)
                for first in range(0, len(inputs), _FILES_A_JOB)
            ]
            title, gpu = f"Predicting, {_FILES_A_JOB} at a time", self.model.uses_keras
            parts = run_jobs(jobs, self.compute, title=title, heavy=True, gpu=gpu)
        else:
            parts = [self.judge(inputs, refuse=refuse)]
        outcomes = [outcome for part in parts for outcome, _ in part]
        evidence = [rows for part in parts for _, rows in part if rows is not None]
        files = inputs.join(pd.DataFrame(outcomes, inputs.index, Outcome._fields))
        if not evidence:
            return pd.DataFrame(), files
        rows = files.loc[
            files.index.repeat(files.segments), ["recording_id", "patient_id", "visit_id", "site"]
        ]
        numbers = rows.groupby("recording_id").cumcount().astype(str)
        rows = rows.assign(segment_id=rows.recording_id + "#" + numbers, copy=False)
        return predict_levels(self.model, np.concatenate(evidence), rows), files

    def table(
        self, inputs: pd.DataFrame, *, by: str = "recording", target: str | None = None
    ) -> pd.DataFrame:
        """id, label, p_<class>, status, heart_rate and reason, for every recording or patient."""
        targets = {self.bundle.manifest["target"]: "", **{name: name for name in self.model.flags}}
        if by not in ("recording", "patient"):
            raise ParameterError(f"by: {suggest(by, ['recording', 'patient'])}")
        if target is not None and target not in targets:
            raise ParameterError(f'This model has no target "{target}". {suggest(target, targets)}')
        key, name = f"{by}_id", targets.get(target or "", "")
        predictions, files = self.run(inputs)
        if by == "patient":
            # A patient is refused only when all their recordings are.
            best = files.sort_values("segments", ascending=False, kind="stable").groupby("visit_id")
            files = best.agg({"status": "first", "heart_rate": "median", "reason": "first"})
            files = files.rename_axis(key).reset_index()
        columns = [f"p_{each}" for each in (FLAG_CLASSES if name else self.model.classes)]
        if len(predictions):
            chosen = predictions[(predictions.level == by) & (predictions.target == name)]
            files = files.merge(chosen[[key, "predicted", *columns]], on=key, how="left")
        table = files.reindex(
            columns=[key, "predicted", *columns, "status", "heart_rate", "reason"]
        )
        return table.assign(predicted=table.predicted.astype(object).fillna("")).rename(
            columns={"predicted": "label"}
        )

    def _feature(self, name: str, pieces: list[np.ndarray], rate: int) -> list[np.ndarray]:
        if not name.startswith(f"{EMBEDDING}:"):
            return compute_features(name, pieces, rate, self.parameters)
        _, backbone, image = name.split(":")
        return list(self.backbone(backbone)(np.stack(self._feature(image, pieces, rate))))


def _judge_with(bundle: Bundle, inputs: pd.DataFrame, refuse: bool) -> Judgements:
    return Predictor(bundle).judge(inputs, refuse=refuse)
