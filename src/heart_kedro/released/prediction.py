"""The released ways from a file to its result, on top of ``Predictor.answer``."""

import logging
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from heart_kedro import explanation
from heart_kedro.audio.decoding import Sound
from heart_kedro.audio.recording import Recording
from heart_kedro.corpora.inputs import as_recordings
from heart_kedro.errors import AudioError
from heart_kedro.examination import Examination, examine
from heart_kedro.prediction import Answer, Predictor
from heart_kedro.prediction._answer import Assessment
from heart_kedro.ready.murmur.remarks import Stretches
from heart_kedro.released.murmur import Room
from heart_kedro.remarks import Remark, in_words
from heart_kedro.segmentation import Segmentation, Span


@dataclass(frozen=True)
class Heard:
    samples: np.ndarray
    rate: int
    cycles: Segmentation
    spans: list[Span]
    unfamiliar: str | None = None
    evidence: np.ndarray | None = None
    room: Room = field(default_factory=Room)
    sounding: Stretches = ()
    repairs: str = ""


def _as_heard(examination: Examination, taken: Assessment) -> Heard:
    said = {each.code: each.text for each in taken.remarks}
    room = Room(
        examination.channel if "channel" in said else None,
        examination.hum_hz if "hum" in said else None,
        "too_quiet" in said,
        "voice" in said,
        taken.left_out,
        taken.murmur_parts,
    )
    sound = taken.samples, taken.rate, examination.marks, taken.spans
    return Heard(
        *sound, taken.unfamiliar, taken.evidence, room, taken.sounding, said.get("repaired", "")
    )


def _as_answer(heard: Heard, label: str = "", evidence: Any = None) -> Answer:
    sound = Sound(heard.samples, heard.rate, heard.rate)
    examination = Examination(sound, heard.samples, heard.cycles, None, ())
    taken = Assessment(heard.samples, heard.rate, heard.spans, evidence)
    return Answer("ok", label, examination=examination, assessment=taken)


class Result(Answer):
    """An answer that is made from the old fields, by ``dataclasses.replace`` too."""

    def __init__(
        self,
        status: str,
        reason: str = "",
        label: str = "",
        probabilities: dict[str, float] | None = None,
        heart_rate: float = np.nan,
        familiar: str = "",
        why_unfamiliar: str = "",
        timing: str = "",
        loudness: str = "",
        site: str = "",
        trained_on: Any = False,
        evidence: Any = None,
        heard: Any = ...,
        **new_fields: Any,
    ) -> None:
        if not isinstance(trained_on, bool):  # The second release had the next two in its place.
            trained_on, evidence, heard = False, trained_on, evidence
        if reason:
            new_fields["remarks"] = (Remark(status, reason.removeprefix("record again: ")),)
        given = {
            name: value for name, value in (("timing", timing), ("loudness", loudness)) if value
        }
        new_fields["findings"] = new_fields.get("findings", {}) | given
        super().__init__(
            status,
            label,
            probabilities or {},
            heart_rate=heart_rate,
            familiar=familiar,
            why_unfamiliar=why_unfamiliar,
            site=site,
            trained_on=trained_on,
            evidence=evidence,
            **new_fields,
        )
        vars(self).update({} if heard is ... else {"heard": heard})


def _as_result(answer: Answer) -> Result:
    return Result(**{each.name: getattr(answer, each.name) for each in fields(answer)})


class OldAnswer:
    timing = property(lambda self: self.findings.get("timing", ""))
    loudness = property(lambda self: self.findings.get("loudness", ""))
    segments = property(lambda self: 0 if self.evidence is None else len(self.evidence))

    @property
    def heard(self: Any) -> Heard | None:
        return (
            _as_heard(self.examination, self.assessment) if self.label and self.assessment else None
        )


class OldFrontEnd:
    advice = property(lambda self: self.bundle.wording.advice)
    findings = property(lambda self: self.bundle.findings)

    def hear(
        self: Any,
        source: Path | bytes,
        *,
        refuse: bool,
        channel: int | None = None,
        sample_rate: int | None = None,
    ) -> Heard:
        examination = examine(recording := Recording(source, sample_rate, channel=channel))
        taken = self.assess(recording, examination, refuse=refuse)
        if taken.refusal:
            raise AudioError(taken.refusal[0].code, in_words(taken.refusal))
        return _as_heard(examination, taken)

    def marks(self, heard: Heard) -> Segmentation:
        return heard.cycles

    def explain_label(self: Any, label: str, evidence: np.ndarray) -> dict[str, str]:
        findings, remarks = self.describe_label(label, evidence)
        return dict(findings, **{"reason": in_words(remarks)} if remarks else {})


class OldPredictor:
    def hear(self: Any, source: Path | bytes, *, refuse: bool = True) -> Any:
        return self.front_end.hear(
            source, refuse=refuse, channel=self.channel, sample_rate=self.sample_rate
        )

    def evidence(self: Any, samples: np.ndarray, spans: list[Span], site: str) -> Any:
        return self.front_end.evidence(samples, spans, site)

    def verdict(self: Any, samples: np.ndarray, spans: list[Span], site: str = "") -> Any:
        pooled = self.evidence(samples, spans, site).mean(axis=0, keepdims=True)
        return self.model.verdicts(pooled, "recording")[""]

    def backbone(self: Any, name: str) -> Any:
        return self.front_end.backbone(name)

    def listen(
        self: Any,
        source: Path | bytes,
        site: str = "",
        *,
        refuse: bool = True,
        target: str = "",
        covariates: Mapping[str, str] | None = None,
    ) -> Result:
        recording = Recording(source, site=site, covariates=covariates or {})
        return _as_result(self.answer(recording, refuse=refuse, target=target))

    def combine(self: Any, results: Sequence[Result], *, target: str = "") -> Result:
        return _as_result(self.answer_patient(results, target=target))

    def judge(
        self: Any, inputs: pd.DataFrame, *, refuse: bool, target: str = "", recognise: bool = False
    ) -> list[Result]:
        answers = self.answer_all(
            as_recordings(inputs), refuse=refuse, target=target, recognise=recognise
        )
        return list(map(_as_result, answers))

    def run(self: Any, inputs: pd.DataFrame, *, refuse: bool = True) -> Any:
        from heart_kedro.pipelines.training.external import predict_all_levels

        return predict_all_levels(self, inputs, refuse=refuse)

    def warn_about(self: Any, inputs: pd.DataFrame, results: Sequence[Result]) -> None:
        for caution in self.cautions(as_recordings(inputs), results):
            logging.getLogger(Predictor.__module__).warning("%s", caution)


class OldExportable:
    def outputs(self: Any, heard: Heard, litert: Any) -> Any:
        return self.compare(Recording(heard.samples, heard.rate), _as_answer(heard), litert)


OldExportableMurmur = OldExportableNetwork = OldExportable


class Explainer(explanation.Explainer):
    heard: Heard
    site: str

    def __init__(self, predictor: Predictor, heard: Heard, site: str, label: str) -> None:
        self.heard, self.site = heard, site
        answer = _as_answer(
            heard, label, predictor.front_end.evidence(heard.samples, heard.spans, site)
        )
        super().__init__(predictor, Recording(heard.samples, heard.rate, site=site), answer)


def write_explanation(
    predictor: Predictor, file: Path, *, site: str = "", trials: int = 400
) -> bytes:
    from heart_kedro.report.explanation import explanation_page

    return explanation_page(predictor, Recording(file, id=file.name, site=site), trials=trials)
