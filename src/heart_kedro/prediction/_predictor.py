"""Applying a bundle to new recordings: one at a time, by patient, or as a table."""

import logging
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from heart_kedro.audio.recording import Recording, by_patient
from heart_kedro.bundles import Bundle
from heart_kedro.corpora.inputs import Given, as_recordings, gather_recordings
from heart_kedro.errors import AudioError, ParameterError, suggest
from heart_kedro.examination import examine, pool_findings, pool_values
from heart_kedro.models.base import FLAG_CLASSES
from heart_kedro.parameters import ComputeParameters, parse_parameters
from heart_kedro.prediction._answer import Answer, Assessment
from heart_kedro.prediction._front_end import FrontEnd
from heart_kedro.prediction._murmur_front_end import MurmurFrontEnd
from heart_kedro.ready.murmur.remarks import ON_THE_LABEL
from heart_kedro.remarks import patient_remarks
from heart_kedro.runtime.workers import in_batches

logger = logging.getLogger(__name__)
# Well above the tenth of new patients that may be unfamiliar on the training device.
_MUCH_OF_A_BATCH = 0.3


class Predictor:
    """A bundle's model, restored once and applied to any number of recordings.

    Parameters
    ----------
    bundle : Bundle
        From ``heart_kedro.load_model``.
    compute : ComputeParameters, optional
        The workers among which a large batch is shared. The default is this process alone.
    prevalence : float, optional
        For the murmur model's probabilities: the share of people with a murmur.
    channel : int, optional
        The channel to read, counted from 1. The default is the one with the clearest heart.
    sample_rate : int, optional
        Samples a second, for files that do not state their rate.

    Raises
    ------
    ModelError
        If the model cannot be restored, or needs code that is not trusted.

    Examples
    --------
    >>> from heart_kedro import load_model
    >>> Predictor(load_model("murmur")).answer(Recording(b"not a sound")).status
    'undecodable'
    """

    def __init__(
        self,
        bundle: Bundle,
        compute: ComputeParameters | None = None,
        *,
        prevalence: float | None = None,
        channel: int | None = None,
        sample_rate: int | None = None,
    ) -> None:
        self.compute, self.prevalence = compute, prevalence
        reading = parse_parameters({"corpus": {"channel": channel, "sample_rate": sample_rate}})
        self.channel, self.sample_rate = reading.corpus.channel, reading.corpus.sample_rate
        self.bundle, self.model, self.parameters = bundle, bundle.rule, bundle.parameters
        self.front_end = (MurmurFrontEnd if bundle.is_murmur else FrontEnd)(bundle)
        if prevalence is not None:
            self.model = self.model.at_prevalence(prevalence)

    def __reduce__(self) -> tuple:
        """A worker restores the model anew, since a restored one may not be able to travel."""
        reading = {name: getattr(self, name) for name in ("prevalence", "channel", "sample_rate")}
        return partial(Predictor, **reading), (self.bundle.trusting(),)

    def predict(
        self,
        *paths: Given,
        labels: str | Path | Sequence[str | Path] | None = None,
        by: str = "recording",
        target: str | None = None,
    ) -> pd.DataFrame:
        """Classify files or folders. ``heart_kedro.predict`` describes the arguments and table."""
        options = parse_parameters({"corpus": {"labels": labels}}).corpus
        recordings = gather_recordings(paths, options, self.bundle.covariates)
        return self.table(recordings, by=by, target=target)

    def answer(self, recording: Recording, *, refuse: bool = True, target: str = "") -> Answer:
        """The one way from a recording to its answer. Unusable audio gives a status, not an error.

        Without ``refuse``, a sound with no clear heartbeat is answered too.
        """
        recording, examination = self.as_read(recording), None
        try:
            examination = examine(recording)
            assessment = (
                Assessment(examination.samples, examination.rate, refusal=examination.refusal)
                if refuse and examination.refusal
                else self.front_end.assess(recording, examination, refuse=refuse)
            )
        except AudioError as error:
            return Answer(
                error.status, remarks=(error.remark,), site=recording.site, examination=examination
            )
        blank = Answer("ok", site=recording.site, examination=examination, assessment=assessment)
        if assessment.refusal:
            return replace(blank, status=assessment.refusal[0].code, remarks=assessment.refusal)
        undecided = replace(
            blank,
            findings=examination.findings,
            heart_rate=examination.heart_rate,
            familiar=_familiar(assessment.unfamiliar),
            why_unfamiliar=assessment.unfamiliar or "",
            remarks=assessment.remarks,
            evidence=assessment.evidence,
        )
        return self._decide(undecided, _mean(assessment.evidence), "recording", target)

    def as_read(self, recording: Recording) -> Recording:
        """With this predictor's channel and rate, where it has none of its own."""
        return recording.read_with(self.channel, self.sample_rate)

    def answer_all(
        self,
        recordings: Sequence[Recording],
        *,
        refuse: bool = True,
        target: str = "",
        recognise: bool = False,
    ) -> list[Answer]:
        """Without their sounds. With ``recognise``, each says if the model was trained on it."""
        work = partial(self._answer_each, refuse=refuse, target=target, recognise=recognise)
        gpu = self.front_end.gpu_user
        return in_batches(work, recordings, self.compute, title="Predicting", gpu=gpu)

    def _answer_each(
        self, recordings: Sequence[Recording], *, refuse: bool, target: str, recognise: bool
    ) -> list[Answer]:
        answers = []
        for recording in recordings:
            each = self.answer(recording, refuse=refuse, target=target)
            known = recognise and each.assessment and self.front_end.trained_on(each.assessment)
            answers.append(replace(each, examination=None, assessment=None, trained_on=bool(known)))
        return answers

    def answer_patient(self, answers: Sequence[Answer], *, target: str = "") -> Answer:
        """From those of a patient's recordings. It is a refusal only when all of them are."""
        if not answers:
            raise ParameterError("There is nothing to combine. Give at least one recording.")
        # Those on a label are made anew, for the patient's own.
        remarks = patient_remarks(
            [[remark for remark in each.remarks if remark not in ON_THE_LABEL] for each in answers]
        )
        usable = [(each, each.evidence) for each in answers if each.evidence is not None]
        if not usable:
            return Answer(answers[0].status, remarks=remarks)
        by_recording = np.concatenate([_mean(rows) for _, rows in usable])
        sites = np.array([each.site for each, _ in usable], object)
        pooled = self.model.pool(by_recording, np.zeros(len(usable), int), sites)
        strange = _unfamiliar(answers)
        why_unfamiliar = strange[0] if 2 * len(strange) > len(usable) else ""
        findings, doubts = pool_findings([each.findings for each, _ in usable])
        undecided = Answer(
            "ok",
            findings=findings,
            heart_rate=pool_values([each.heart_rate for each in answers]),
            familiar=_familiar(why_unfamiliar if usable[0][0].familiar else None),
            why_unfamiliar=why_unfamiliar,
            remarks=(*doubts, *remarks),
        )
        return self._decide(undecided, pooled, "patient", target)

    def probabilities(self, evidence: np.ndarray) -> dict[str, float]:
        """The main target's, as ``answer`` gives them for one recording's rows of evidence."""
        return self._decide(Answer("ok"), _mean(evidence), "recording", "").probabilities

    def table(
        self,
        inputs: pd.DataFrame | Sequence[Recording],
        *,
        by: str = "recording",
        target: str | None = None,
    ) -> pd.DataFrame:
        """The id and the columns of ``Answer.row``, for every recording or patient."""
        targets = {self.bundle.manifest["target"]: "", **{name: name for name in self.model.flags}}
        if by not in ("recording", "patient"):
            raise ParameterError(f"by: {suggest(by, ['recording', 'patient'])}")
        if target is not None and target not in targets:
            raise ParameterError(f'This model has no target "{target}". {suggest(target, targets)}')
        flag = targets.get(target or "", "")
        recordings = as_recordings(inputs) if isinstance(inputs, pd.DataFrame) else inputs
        ids, answers = [each.id for each in recordings], self.answer_all(recordings, target=flag)
        for caution in self.cautions(recordings, answers):
            logger.warning("%s", caution)
        if by == "patient":
            patients = by_patient(recordings, answers)
            ids = list(patients)
            answers = [self.answer_patient(each, target=flag) for each in patients.values()]
        row = partial(
            Answer.row,
            classes=FLAG_CLASSES if flag else self.model.classes,
            findings=self.bundle.findings,
            with_value=bool(self.bundle.bins),
        )
        table = pd.DataFrame(map(row, answers), columns=list(row(Answer(""))))
        table.insert(0, f"{by}_id", ids)
        return table

    def cautions(self, recordings: Sequence[Recording], answers: Sequence[Answer]) -> Iterator[str]:
        """Of missing covariates, and of a batch that is unlike the training recordings."""
        gaps = Counter(
            encoding.name
            for encoding in self.front_end.encodings
            for each in recordings
            if not (text := each.covariates.get(encoding.name)) or not encoding.understands(text)
        )
        if missing := ", ".join(f"{name} for {count}" for name, count in gaps.items()):
            yield (
                f"Covariates are missing or not understood: {missing} of {len(recordings)} "
                "recordings. The usual values of training stand in for them. They are read from "
                "the label sheet."
            )
        judged, strange = sum(bool(each.familiar) for each in answers), _unfamiliar(answers)
        if len(strange) > _MUCH_OF_A_BATCH * judged:
            yield (
                f"{len(strange)} of {judged} recordings are unfamiliar to this model (such as: "
                f"{strange[0]}). {self.bundle.wording.advice}"
            )

    def _decide(self, answer: Answer, evidence: np.ndarray, level: str, target: str) -> Answer:
        classes, probabilities, chosen = self.model.verdicts(evidence, level)[target]
        label = classes[chosen[0]]
        findings, remarks = self.front_end.describe_label(label, evidence[0])
        return replace(
            answer,
            label=label,
            value=float(bins.expected(probabilities[0])) if (bins := self.bundle.bins) else np.nan,
            probabilities=dict(zip(classes, probabilities[0].tolist(), strict=True)),
            findings=dict.fromkeys(self.bundle.findings, "") | findings | answer.findings,
            remarks=(*remarks, *answer.remarks),
        )


def _mean(evidence: np.ndarray) -> np.ndarray:
    return evidence.mean(axis=0, dtype=float, keepdims=True)


def _familiar(why_not: str | None) -> str:
    if why_not is None:
        return ""
    return "no" if why_not else "yes"


def _unfamiliar(answers: Sequence[Answer]) -> list[str]:
    """Why each is unfamiliar, with the commonest reason first."""
    reasons = Counter(each.why_unfamiliar for each in answers if each.familiar == "no")
    return [reason for reason, count in reasons.most_common() for _ in range(count)]
