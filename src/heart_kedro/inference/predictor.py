"""Applying a bundle to new recordings: one at a time, by patient, or as a table."""

import logging
from collections import Counter, defaultdict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from heart_kedro.audio.cutting import Span
from heart_kedro.corpora.covariates import COVARIATE_PREFIX
from heart_kedro.corpora.files import local_path
from heart_kedro.errors import AudioError, ParameterError, suggest
from heart_kedro.evaluation.decisions import Verdict
from heart_kedro.features.backbones import FrozenBackbone
from heart_kedro.inference.bundle import Bundle
from heart_kedro.inference.front_end import Heard
from heart_kedro.inference.result import Result
from heart_kedro.models.base import FLAG_CLASSES
from heart_kedro.models.covariate_columns import stored_encodings
from heart_kedro.models.pooling import predict_levels
from heart_kedro.parameters import ComputeParameters, parse_parameters
from heart_kedro.runtime.workers import one_thread, run_jobs

logger = logging.getLogger(__name__)
# Enough to repay restoring the model in a worker.
_FILES_A_JOB = 100
# Well above the tenth of new patients that may be unfamiliar on the training device.
_MUCH_OF_A_BATCH = 0.3
_NOT_THE_RECORDINGS_FAULT = ("no_sample_rate", "not_a_signal", "no_such_channel")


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
    >>> Predictor(load_model("murmur")).listen(b"not a sound").status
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
        self.front_end = bundle.kind.front_end(bundle)
        self._encodings = stored_encodings(bundle.files)
        if prevalence is not None:
            self.model = self.model.at_prevalence(prevalence)

    def predict(
        self,
        *paths: str | Path | Sequence[str | Path],
        labels: str | Path | Sequence[str | Path] | None = None,
        by: str = "recording",
        target: str | None = None,
    ) -> pd.DataFrame:
        """Classify files or folders. ``heart_kedro.predict`` describes the arguments and table."""
        from heart_kedro.inference.inputs import list_inputs

        options = parse_parameters({"corpus": {"labels": labels}}).corpus
        lists = ([each] if isinstance(each, str | PathLike) else each for each in paths)
        inputs = list_inputs(
            [Path(path) for each in lists for path in each], options, self.bundle.covariates
        )
        return self.table(inputs, by=by, target=target)

    def hear(self, source: Path | bytes, *, refuse: bool = True) -> Heard:
        """Raises ``AudioError`` for a file that cannot be used, or that holds no heartbeat."""
        return self.front_end.hear(
            source, refuse=refuse, channel=self.channel, sample_rate=self.sample_rate
        )

    def evidence(self, samples: np.ndarray, spans: list[Span], site: str) -> np.ndarray:
        """One row for each span of cleaned samples."""
        return self.front_end.evidence(samples, spans, site)

    def verdict(self, samples: np.ndarray, spans: list[Span], site: str = "") -> Verdict:
        """The main target's answer for samples that ``hear`` gave, or an altered copy of them."""
        pooled = self.evidence(samples, spans, site).mean(axis=0, keepdims=True)
        return self.model.verdicts(pooled, "recording")[""]

    def backbone(self, name: str) -> FrozenBackbone:
        return self.front_end.backbone(name)

    def listen(
        self,
        source: Path | bytes,
        site: str = "",
        *,
        refuse: bool = True,
        target: str = "",
        covariates: Mapping[str, str] | None = None,
    ) -> Result:
        """The answer for one file or its bytes. Unusable audio gives a status, not an error."""
        try:
            heard = self.hear(source, refuse=refuse)
        except AudioError as error:
            has_remedy = "record again" in error.reason or error.status in _NOT_THE_RECORDINGS_FAULT
            advice = "" if has_remedy else "record again: "
            return Result(error.status, advice + error.reason, site=site)
        evidence = heard.evidence
        if evidence is None:
            evidence = self.front_end.evidence(heard.samples, heard.spans, site, covariates)
        filled = self._describe_gaps(covariates or {})
        result = Result(
            "ok",
            "; ".join(filter(None, [*heard.room.remarks(), heard.repairs, *filled])),
            heart_rate=round(heard.cycles.heart_rate, 1),
            familiar=_familiar(heard.unfamiliar),
            why_unfamiliar=heard.unfamiliar or "",
            site=site,
            evidence=evidence,
            heard=heard,
        )
        return self._decide(result, evidence.mean(axis=0, dtype=float)[None], "recording", target)

    def combine(self, results: Sequence[Result], *, target: str = "") -> Result:
        """One patient's answer from ``listen``'s. It is a refusal only when all of them are."""
        if not results:
            raise ParameterError("There is nothing to combine. Give at least one recording.")
        usable = [(each, each.evidence) for each in results if each.evidence is not None]
        if not usable:
            return Result(results[0].status, results[0].reason)
        by_recording = np.stack([rows.mean(axis=0, dtype=float) for _, rows in usable])
        sites = np.array([each.site for each, _ in usable], object)
        pooled = self.model.pool(by_recording, np.zeros(len(usable), int), sites)
        rates = [each.heart_rate for each in results if np.isfinite(each.heart_rate)]
        strange = [each.why_unfamiliar for each in results if each.familiar == "no"]
        why_unfamiliar = _commonest(strange) if 2 * len(strange) > len(usable) else ""
        can_tell = bool(usable[0][0].familiar)
        result = Result(
            "ok",
            heart_rate=float(np.median(rates)) if rates else np.nan,
            familiar=_familiar(why_unfamiliar if can_tell else None),
            why_unfamiliar=why_unfamiliar,
        )
        return self._decide(result, pooled, "patient", target)

    def judge(
        self, inputs: pd.DataFrame, *, refuse: bool, target: str = "", recognise: bool = False
    ) -> list[Result]:
        """Each row's result, without its sound: the file at ``path``, or the bytes in ``audio``.

        With ``recognise``, each says whether the model was trained on it.
        """
        if self.compute and len(inputs) > _FILES_A_JOB:
            # A copy without the restored model, which may not be able to travel.
            make = partial(
                Predictor,
                self.bundle.trusting(),
                prevalence=self.prevalence,
                channel=self.channel,
                sample_rate=self.sample_rate,
            )
            work = partial(_judge_with, make, refuse=refuse, target=target, recognise=recognise)
            jobs = [
                partial(work, inputs.iloc[first : first + _FILES_A_JOB])
                for first in range(0, len(inputs), _FILES_A_JOB)
            ]
            title, gpu = f"Predicting, {_FILES_A_JOB} at a time", self.model.uses_keras
            parts = run_jobs(jobs, self.compute, title=title, heavy=True, gpu=gpu)
            return [result for part in parts for result in part]
        sources = inputs.audio if "audio" in inputs else map(local_path, inputs.path)
        facts, results = self._covariates(inputs).to_dict("index").values(), []
        with one_thread():
            for source, site, own in zip(sources, inputs.site, facts, strict=True):
                result = self.listen(source, site, refuse=refuse, target=target, covariates=own)
                known = recognise and result.heard and self.bundle.kind.trained_on(result.heard)
                results.append(replace(result, heard=None, trained_on=bool(known)))
        return results

    def run(
        self, inputs: pd.DataFrame, *, refuse: bool = True
    ) -> tuple[pd.DataFrame, pd.DataFrame]:
        """Predictions at every level, and ``inputs`` with status, heart rate, reason, familiar."""
        results = self.judge(inputs, refuse=refuse)
        added = ("status", "heart_rate", "reason", "segments", "familiar")
        files = inputs.assign(**{name: [getattr(each, name) for each in results] for name in added})
        evidence = [each.evidence for each in results if each.evidence is not None]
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
        """The id and the columns of ``Result.row``, for every recording or patient."""
        targets = {self.bundle.manifest["target"]: "", **{name: name for name in self.model.flags}}
        if by not in ("recording", "patient"):
            raise ParameterError(f"by: {suggest(by, ['recording', 'patient'])}")
        if target is not None and target not in targets:
            raise ParameterError(f'This model has no target "{target}". {suggest(target, targets)}')
        flag = targets.get(target or "", "")
        ids, results = list(inputs.recording_id), self.judge(inputs, refuse=True, target=flag)
        self.warn_about(inputs, results)
        if by == "patient":
            visits = defaultdict(list)
            for visit, result in zip(inputs.visit_id, results, strict=True):
                visits[visit].append(result)
            ids = sorted(visits)
            results = [self.combine(visits[visit], target=flag) for visit in ids]
        row = partial(
            Result.row,
            classes=FLAG_CLASSES if flag else self.model.classes,
            findings=self.bundle.kind.findings,
        )
        table = pd.DataFrame(map(row, results), columns=list(row(Result(""))))
        table.insert(0, f"{by}_id", ids)
        return table

    def _decide(self, result: Result, evidence: np.ndarray, level: str, target: str) -> Result:
        classes, probabilities, chosen = self.model.verdicts(evidence, level)[target]
        label = classes[chosen[0]]
        changes: dict = self.front_end.explain_label(label, evidence[0])
        changes["reason"] = "; ".join(filter(None, [changes.get("reason"), result.reason]))
        chances = dict(zip(classes, probabilities[0].tolist(), strict=True))
        return replace(result, label=label, probabilities=chances, **changes)

    def _describe_gaps(self, given: Mapping[str, str]) -> list[str]:
        """Remarks on the covariates for which training's usual values stand in."""
        missing = [name for name in self.bundle.covariates if not given.get(name)]
        remarks = [f"missing, and filled in from training: {', '.join(missing)}"] if missing else []
        return remarks + [
            f'{each.name} "{text}" was taken as missing, since training had {each.expected}'
            for each in self._encodings
            if (text := given.get(each.name)) and not each.understands(text)
        ]

    def _covariates(self, inputs: pd.DataFrame) -> pd.DataFrame:
        """A column for each that the model reads, empty where it is not known."""
        names = self.bundle.covariates
        table = inputs.reindex(columns=[COVARIATE_PREFIX + name for name in names])
        return table.astype(object).fillna("").set_axis(names, axis=1).reset_index(drop=True)

    def warn_about(self, inputs: pd.DataFrame, results: Sequence[Result]) -> None:
        """Of missing covariates, and of a batch that is unlike the training recordings."""
        table = self._covariates(inputs)
        gaps = {
            each.name: sum(not text or not each.understands(text) for text in table[each.name])
            for each in self._encodings
        }
        if missing := [f"{name} for {count}" for name, count in gaps.items() if count]:
            logger.warning(
                "Covariates are missing or not understood: %s of %d recordings. The usual values "
                "of training stand in for them. They are read from the label sheet.",
                ", ".join(missing),
                len(inputs),
            )
        judged = [each for each in results if each.familiar]
        strange = [each.why_unfamiliar for each in judged if each.familiar == "no"]
        if len(strange) > _MUCH_OF_A_BATCH * len(judged):
            logger.warning(
                "%d of %d recordings are unfamiliar to this model (most often: %s). %s",
                len(strange),
                len(judged),
                _commonest(strange),
                self.bundle.kind.advice,
            )


def _familiar(why_not: str | None) -> str:
    if why_not is None:
        return ""
    return "no" if why_not else "yes"


def _commonest(reasons: list[str]) -> str:
    """One of the commonest kind; what follows a colon differs from recording to recording."""
    kind = Counter(each.partition(":")[0] for each in reasons).most_common(1)[0][0]
    return next(each for each in reasons if each.startswith(kind))


def _judge_with(
    make: Callable[[], Predictor], inputs: pd.DataFrame, **options: Any
) -> list[Result]:
    return make().judge(inputs, **options)
