"""A model's answers on a lab's labelled folder, beside the truth."""

import shlex
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from heart_kedro.bundles import Bundle
from heart_kedro.corpora.classes import true_labels
from heart_kedro.corpora.corpus import Corpus, list_corpus
from heart_kedro.corpora.groups import join_groups
from heart_kedro.corpora.inputs import as_recordings
from heart_kedro.corpora.inspection import content_of
from heart_kedro.corpora.label_mapping import undecided
from heart_kedro.corpora.provenance import PROVENANCE_KINDS
from heart_kedro.errors import CorpusError
from heart_kedro.evaluation.feasibility import few_patients_caution
from heart_kedro.evaluation.metrics import score_predictions
from heart_kedro.evaluation.subgroups import score_subgroups
from heart_kedro.parameters import CorpusParameters
from heart_kedro.prediction import Answer, Predictor
from heart_kedro.storage.store import content_digest

LEVELS = ("recording", "patient")
SCORE_COLUMNS = ["level", "metric", "value", "low", "high"]
_RESAMPLES = 500


@dataclass(frozen=True)
class LabelledAnswers:
    """``answers`` has a row for each labelled recording, and for each patient with one label.

    Its columns are level, patient_id, recording_id, group, label (the truth), predicted,
    p_<class>, status and reason. A number has ``median`` in place of the probabilities, which
    also stands in for a refusal's answer. ``notes`` say how the folder was read.
    """

    bundle: Bundle
    recordings: pd.DataFrame
    answers: pd.DataFrame
    notes: list[str]
    warnings: list[str]

    @cached_property
    def scores(self) -> pd.DataFrame:
        return score_answers(self.answers, self.bundle)

    @cached_property
    def subgroups(self) -> pd.DataFrame:
        known = {"target": self.bundle.manifest["target"], "healthy": self.bundle.healthy or ""}
        rows = _as_predictions(self.answers, self.bundle)
        return score_subgroups(rows, self.recordings.assign(**known), resamples=_RESAMPLES, seed=0)


def answer_corpus(
    predictor: Predictor,
    options: CorpusParameters,
    *,
    target: str | None = None,
    mapping: Mapping[str, str] | None = None,
    corpus: Corpus | None = None,
) -> LabelledAnswers:
    """Of the folder in ``options``, unless a ``corpus`` is given.

    Each file is decoded once, so copies are found by their bytes alone.
    """
    bundle = predictor.bundle
    corpus = corpus or list_corpus(
        options, target=target, preferred=bundle.corpus_target, covariates=bundle.covariates
    )
    listed = corpus.recordings
    recordings = bundle.match_labels(listed[listed.status == "ok"], mapping or {}, spell=_as_flags)
    if recordings.empty:
        raise CorpusError(
            f"{options.path or 'The table'} has no labelled recording to score. heart-kedro check "
            "says why."
        )
    recordings = _with_groups(recordings.reset_index(drop=True))
    recordings["label"], sounds = true_labels(recordings), as_recordings(recordings)
    results = predictor.answer_all(sounds, recognise=True)
    rows = [
        {"level": "recording", "patient_id": row.patient_id, "recording_id": row.recording_id}
        | {"group": row.group, "truth": row.label}
        | _answer_columns(result, bundle)
        for row, result in zip(recordings.itertuples(), results, strict=True)
    ]
    visits = [own for _, own in recordings.groupby("visit_id") if own.label.nunique() == 1]
    rows += [
        {"level": "patient", "patient_id": own.visit_id.iloc[0], "recording_id": ""}
        | {"group": own.group.iloc[0], "truth": own.label.iloc[0]}
        | _answer_columns(predictor.answer_patient([results[n] for n in own.index]), bundle)
        for own in visits
    ]
    answers = pd.DataFrame(rows).rename(columns={"label": "predicted", "truth": "label"})
    if (answers.status != "ok").all():
        raise CorpusError(
            f"None of the {len(recordings)} recordings got an answer. The first: "
            f"{answers.reason.iloc[0]}."
        )
    heard = recordings.content.isin(bundle.fitted_on) | np.array(
        [each.trained_on for each in results]
    )
    notes = [each.message for each in corpus.findings if each.kind in PROVENANCE_KINDS]
    warnings = [
        each.message
        for each in corpus.findings
        if each.severity == "warning" and each.kind not in PROVENANCE_KINDS
    ]
    warnings += _cautions(listed, recordings, heard.sum(), len(visits), bundle)
    warnings += [*predictor.cautions(sounds, results), *_score_cautions(answers, bundle)]
    return LabelledAnswers(bundle, recordings, answers, notes, warnings)


def _answer_columns(answer: Answer, bundle: Bundle) -> dict[str, Any]:
    if not bundle.bins:
        return answer.row(bundle.classes, bundle.findings)
    median = bundle.bins.median
    return answer.row([], ()) | {
        "label": answer.value if answer.label else median,
        "median": median,
    }


def _as_predictions(answers: pd.DataFrame, bundle: Bundle) -> pd.DataFrame:
    return compared_classes(answers, bundle).assign(
        protocol="external", model="", balancing="", target=bundle.manifest["target"]
    )


def compared_classes(answers: pd.DataFrame, bundle: Bundle) -> pd.DataFrame:
    """The answers with the probabilities of the classes that the labels can be compared on.

    Where the labels are "healthy" and one finding, that finding stands against all else.
    """
    others = set(answers.label) - {bundle.healthy}
    findings = others or set(bundle.classes) - {bundle.healthy, *undecided(bundle.classes)}
    is_graded = bool(bundle.parameters.classes.order)
    if not bundle.healthy or len(findings) != 1 or len(bundle.classes) == 2 or is_graded:
        return answers
    (finding,) = findings
    chance = answers[f"p_{finding}"]
    table = answers.drop(columns=[f"p_{name}" for name in bundle.classes])
    return table.assign(**{f"p_{bundle.healthy}": 1 - chance, f"p_{finding}": chance})


def score_answers(answers: pd.DataFrame, bundle: Bundle) -> pd.DataFrame:
    """``SCORE_COLUMNS``. A refusal, or an answer that is not among the labels, counts as wrong."""
    target, rows = bundle.manifest["target"], _as_predictions(answers, bundle)
    ordered = [target] if bundle.parameters.classes.order else []
    scores = score_predictions(
        rows,
        rows.group,
        resamples=_RESAMPLES,
        seed=0,
        healthy={target: bundle.healthy},
        ordered=ordered,
    )
    is_refused = answers.status != "ok"
    counted = {
        "total": np.ones(len(answers)),
        "scored": ~is_refused,
        "refused": is_refused,
        "unknown": answers.predicted.isin(undecided(bundle.classes)),
    }
    counts = pd.DataFrame(counted, answers.index).groupby(answers.level, sort=False).sum()
    counts = (
        counts.rename_axis(columns="metric").stack().astype(float).rename("value").reset_index()
    )
    table = pd.concat([scores, counts.assign(low=counts.value, high=counts.value)])
    table = table.sort_values("level", ascending=False, kind="stable", ignore_index=True)
    return table[SCORE_COLUMNS]


def _as_flags(mapping: dict[str, str]) -> str:
    return " ".join(f"--map {shlex.quote(f'{label}={name}')}" for label, name in mapping.items())


def _with_groups(recordings: pd.DataFrame) -> pd.DataFrame:
    """Patients who share a file's content, or a family, are resampled and split together."""
    sounds = (each.as_file() for each in as_recordings(recordings))
    table = recordings.assign(
        content=[
            content_of(each) if isinstance(each, Path) else content_digest(each) for each in sounds
        ]
    )
    read = table[table.content != ""]
    firsts = read.groupby("content").group.transform("first")
    joined = join_groups(zip(read.group, firsts, strict=True))
    return table.assign(group=[joined.get(group, group) for group in table.group])


def _cautions(
    listed: pd.DataFrame, scored: pd.DataFrame, heard: int, visits: int, bundle: Bundle
) -> list[str]:
    left_out = listed[~listed.recording_id.isin(scored.recording_id)]
    statuses = left_out.status.replace("ok", "with a dropped label").value_counts()
    causes = ", ".join(f"{count} {status}" for status, count in statuses.items())
    mixed, unknown = scored.visit_id.nunique() - visits, (~scored.patient_known).sum()
    cautions = {
        f"The model was trained or calibrated on {heard} of these {len(scored)} recordings, so "
        "these scores are too high for new patients.": heard,
        f"{len(left_out)} files have no label to score against ({causes}).": len(left_out),
        f"{mixed} patients have more than one label, and are scored by recording alone.": mixed,
        f"{unknown} recordings have no patient id, so each counts as a patient. If one person gave "
        "several, the intervals are too narrow.": unknown,
        "The recordings are SYNTHETIC.": listed.synthetic.any(),
        "The model was trained on SYNTHETIC data.": bundle.manifest["synthetic"],
    }
    return [message for message, applies in cautions.items() if applies]


def _score_cautions(answers: pd.DataFrame, bundle: Bundle) -> list[str]:
    by_recording = answers[answers.level == "recording"]
    few_patients = "" if bundle.bins else few_patients_caution(by_recording)
    is_backwards = False
    if bundle.healthy:
        chance, is_healthy = answers[f"p_{bundle.healthy}"], answers.label == bundle.healthy
        is_backwards = chance[is_healthy].mean() < chance[~is_healthy].mean()
    cautions = {
        f"The model also reads {', '.join(bundle.covariates)}, so these are not scores of the "
        "sound alone. Its card says if one of those gives the label away.": bundle.covariates,
        few_patients: few_patients,
        "The model finds the healthy less healthy than the ill. Check that the labels are not "
        "mapped the wrong way round.": is_backwards,
    }
    return [message for message, applies in cautions.items() if applies]
