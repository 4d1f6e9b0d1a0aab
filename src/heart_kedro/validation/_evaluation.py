"""A model's answers on a lab's labelled folder, beside the truth."""

import shlex
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from heart_kedro.bundles import Bundle
from heart_kedro.corpora.corpus import list_corpus
from heart_kedro.corpora.files import local_path
from heart_kedro.corpora.groups import join_groups
from heart_kedro.corpora.inputs import as_recordings
from heart_kedro.corpora.inspection import content_of
from heart_kedro.corpora.label_mapping import map_labels, undecided
from heart_kedro.corpora.provenance import PROVENANCE_KINDS
from heart_kedro.errors import CorpusError
from heart_kedro.evaluation.feasibility import few_patients_caution
from heart_kedro.evaluation.metrics import score_predictions
from heart_kedro.parameters import CorpusParameters
from heart_kedro.prediction import Predictor

LEVELS = ("recording", "patient")
SCORE_COLUMNS = ["level", "metric", "value", "low", "high"]
_RESAMPLES = 500


@dataclass(frozen=True)
class LabelledAnswers:
    """``answers`` has a row for each labelled recording, and for each patient with one label.

    Its columns are level, patient_id, recording_id, group, label (the truth), predicted,
    p_<class>, status and reason. ``notes`` say how the folder was read.
    """

    bundle: Bundle
    recordings: pd.DataFrame
    answers: pd.DataFrame
    notes: list[str]
    warnings: list[str]

    @cached_property
    def scores(self) -> pd.DataFrame:
        return score_answers(self.answers, self.bundle)


def answer_corpus(
    predictor: Predictor,
    options: CorpusParameters,
    *,
    target: str | None = None,
    mapping: Mapping[str, str] | None = None,
) -> LabelledAnswers:
    """Each file is decoded once, so copies are found by their bytes alone."""
    bundle = predictor.bundle
    corpus = list_corpus(
        options, target=target, preferred=bundle.corpus_target, covariates=bundle.covariates
    )
    listed = corpus.recordings
    recordings = map_labels(
        listed[listed.status == "ok"],
        mapping or {},
        classes=bundle.classes,
        healthy=bundle.healthy,
        merging=bundle.parameters.classes,
        spell=_as_flags,
    )
    if recordings.empty:
        raise CorpusError(
            f"{options.path} has no labelled recording to score. heart-kedro check says why."
        )
    recordings = _with_groups(recordings.reset_index(drop=True))
    sounds = as_recordings(recordings)
    results = predictor.answer_all(sounds, recognise=True)
    rows = [
        {"level": "recording", "patient_id": row.patient_id, "recording_id": row.recording_id}
        | {"group": row.group, "truth": row.label}
        | result.row(bundle.classes, bundle.findings)
        for row, result in zip(recordings.itertuples(), results, strict=True)
    ]
    visits = [own for _, own in recordings.groupby("visit_id") if own.label.nunique() == 1]
    rows += [
        {"level": "patient", "patient_id": own.visit_id.iloc[0], "recording_id": ""}
        | {"group": own.group.iloc[0], "truth": own.label.iloc[0]}
        | predictor.answer_patient([results[n] for n in own.index]).row(
            bundle.classes, bundle.findings
        )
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


def compared_classes(answers: pd.DataFrame, bundle: Bundle) -> pd.DataFrame:
    """The answers with the probabilities of the classes that the labels can be compared on.

    Where the labels are "healthy" and one finding, that finding stands against all else.
    """
    others = set(answers.label) - {bundle.healthy}
    findings = others or set(bundle.classes) - {bundle.healthy, *undecided(bundle.classes)}
    if not bundle.healthy or len(findings) != 1 or len(bundle.classes) == 2:
        return answers
    (finding,) = findings
    chance = answers[f"p_{finding}"]
    table = answers.drop(columns=[f"p_{name}" for name in bundle.classes])
    return table.assign(**{f"p_{bundle.healthy}": 1 - chance, f"p_{finding}": chance})


def score_answers(answers: pd.DataFrame, bundle: Bundle) -> pd.DataFrame:
    """``SCORE_COLUMNS``. A refusal, or an answer that is not among the labels, counts as wrong."""
    target = bundle.manifest["target"]
    rows = compared_classes(answers, bundle).assign(
        protocol="external", model="", balancing="", target=target
    )
    scores = score_predictions(
        rows, rows.group, resamples=_RESAMPLES, seed=0, healthy={target: bundle.healthy}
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
    table = recordings.assign(content=[content_of(local_path(path)) for path in recordings.path])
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
    few_patients = few_patients_caution(answers[answers.level == "recording"])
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
