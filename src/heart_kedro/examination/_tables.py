"""Examinations as the tables of ``measure``."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np

from heart_kedro.audio.recording import Recording, by_patient
from heart_kedro.errors import AudioError
from heart_kedro.examination._examination import Examination, examine
from heart_kedro.examination._measurements import MEASUREMENTS, explain_gaps
from heart_kedro.examination._patient import pool_findings, pool_values
from heart_kedro.examination._rhythm import IRREGULAR
from heart_kedro.parameters import ComputeParameters, CorpusParameters
from heart_kedro.remarks import NO_HEARTBEAT, Remark, codes_of, in_words, patient_remarks
from heart_kedro.runtime.workers import in_batches

if TYPE_CHECKING:
    import pandas as pd

_COLUMNS = (
    "status",
    "reason",
    *MEASUREMENTS,
    "rhythm",
    "premature_beats",
    "extra_sound",
    "remarks",
)
_OF_A_BEAT = ("s1", "s2", "premature", "interval_ms", "s1_to_s2_ms", "s2_to_s1_db", "confidence")


@dataclass(frozen=True)
class Measured:
    """What the tables keep of one examination, or of one patient's."""

    status: str
    remarks: tuple[Remark, ...]
    values: dict[str, float] = field(default_factory=dict)
    findings: dict[str, str] = field(default_factory=dict)
    beats: dict[str, np.ndarray] = field(default_factory=dict)

    def row(self) -> dict[str, Any]:
        codes = " ".join(codes_of(self.remarks))
        words = {"status": self.status, "reason": in_words(self.remarks), "remarks": codes}
        return {"rhythm": "", "extra_sound": ""} | self.findings | self.values | words


def measure_all(
    recordings: Sequence[Recording],
    reading: CorpusParameters,
    compute: ComputeParameters | None = None,
) -> list[Measured]:
    as_read = [each.read_with(reading.channel, reading.sample_rate) for each in recordings]
    return in_batches(_measure_each, as_read, compute, title="Measuring")


def measurement_table(
    recordings: Sequence[Recording], measured: Sequence[Measured], *, by: str
) -> "pd.DataFrame":
    import pandas as pd

    if by == "patient":
        keys, patients = ["patient_id"], by_patient(recordings, measured)
        rows = [{"patient_id": name} | _pool(each).row() for name, each in patients.items()]
    else:
        keys = ["recording_id", "patient_id", "site"]
        rows = [
            dict(zip(keys, (each.id, each.patient, each.site), strict=True)) | found.row()
            for each, found in zip(recordings, measured, strict=True)
        ]
    return pd.DataFrame(rows, columns=[*keys, *_COLUMNS])


def beat_table(recordings: Sequence[Recording], measured: Sequence[Measured]) -> "pd.DataFrame":
    import pandas as pd

    parts = [each.beats for each in measured if each.beats]
    counts = [len(each.beats.get("s1", ())) for each in measured]
    columns = {name: np.concatenate([[], *(each[name] for each in parts)]) for name in _OF_A_BEAT}
    ids = np.repeat(np.array([each.id for each in recordings], object), counts)
    return pd.DataFrame({"recording_id": ids, **columns}).round(3)


def _measure_each(recordings: Sequence[Recording]) -> list[Measured]:
    return [*map(_measure, recordings)]


def _measure(recording: Recording) -> Measured:
    try:
        found = examine(recording)
    except AudioError as error:
        return Measured(error.status, (error.remark,))
    if refusal := found.refusal or (() if found.marks.holds_heartbeat else (NO_HEARTBEAT,)):
        return Measured(refusal[0].code, refusal)
    rhythm = found.rhythm
    gaps = explain_gaps(found.measurements, rhythm.name, found.beats.pauses)
    # In fibrillation no beat has a due time, so none is premature.
    count = len(rhythm.premature) if rhythm.name not in ("", IRREGULAR) else np.nan
    return Measured(
        "ok" if found.heart_rate > 0 else gaps[0].code,
        (*gaps, *found.remarks),
        found.measurements | {"premature_beats": count},
        found.findings,
        _beat_columns(found, is_judged=np.isfinite(count)) if found.heart_rate > 0 else {},
    )


def _beat_columns(found: Examination, *, is_judged: bool) -> dict[str, np.ndarray]:
    """The S1 that ends a run of beats has a row too, with what is known of it."""
    beats = found.beats
    s1 = np.union1d(beats.s1, beats.next_s1)

    def of_the_cycle(values: np.ndarray, edge: np.ndarray) -> np.ndarray:
        column = np.full(len(s1), np.nan)
        column[np.searchsorted(s1, edge)] = values
        return column

    return {
        "s1": s1,
        "s2": of_the_cycle(beats.s2, beats.s1),
        "premature": np.where(is_judged, np.isin(s1, found.rhythm.premature), np.nan),
        "interval_ms": of_the_cycle(1000 * beats.intervals, beats.next_s1),
        "s1_to_s2_ms": of_the_cycle(1000 * (beats.s2 - beats.s1), beats.s1),
        "s2_to_s1_db": of_the_cycle(beats.s2_to_s1_db.round(1), beats.s1),
        "confidence": of_the_cycle(beats.confidence, beats.s1),
    }


def _pool(measured: Sequence[Measured]) -> Measured:
    remarks = patient_remarks([each.remarks for each in measured])
    if not (usable := [each for each in measured if each.status == "ok"]):
        return Measured(measured[0].status, remarks)
    values = {name: pool_values(each.values[name] for each in usable) for name in MEASUREMENTS}
    findings, doubts = pool_findings([each.findings for each in usable])
    counts = [each.values["premature_beats"] for each in usable]
    is_judged = findings["rhythm"] not in ("", IRREGULAR)
    values["premature_beats"] = np.nansum(counts) if is_judged else np.nan
    return Measured("ok", (*doubts, *remarks), values, findings)
