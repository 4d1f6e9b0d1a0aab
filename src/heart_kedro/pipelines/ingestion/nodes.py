"""The recordings table and its audit."""

import logging
from pathlib import Path

import pandas as pd

from heart_kedro.corpora.audit import audit_corpus
from heart_kedro.corpora.classes import assign_target, require_enough, target_findings
from heart_kedro.corpora.corpus import read_corpus
from heart_kedro.corpora.provenance import PROVENANCE_KINDS
from heart_kedro.evaluation.feasibility import concessions, possible_protocols
from heart_kedro.parameters import (
    ClassParameters,
    ComputeParameters,
    CorpusParameters,
    EvaluationParameters,
)
from heart_kedro.storage.caching import Cache, Job
from heart_kedro.storage.store import Store, digest
from heart_kedro.text.terminal import say

logger = logging.getLogger(__name__)
_IN_ALL, _IN_EACH_CLASS = 24, 6


def ingest_corpus(
    folder: Path | list[Path],
    options: CorpusParameters,
    target: str | None,
    classes: ClassParameters,
    evaluation: EvaluationParameters,
    compute: ComputeParameters,
    data_dir: str,
    rehearse: bool = False,
    covariates: list[str] | None = None,
) -> tuple[pd.DataFrame, pd.DataFrame]:
    options = options.at(folder)
    corpus = read_corpus(
        options, target=target, store=Store(data_dir), compute=compute, covariates=covariates or ()
    )
    for finding in corpus.findings:
        if finding.kind in PROVENANCE_KINDS:
            say(finding.message)
    recordings = assign_target(corpus.recordings, classes)
    require_enough(recordings, max_set_aside=options.max_set_aside)
    possible_protocols(recordings, evaluation)
    for concession in concessions(recordings, evaluation):
        logger.warning("%s", concession)
    recordings = rehearsal_sample(recordings) if rehearse else recordings
    findings = [*corpus.findings, *target_findings(recordings)]
    auditing = Job(audit_corpus, "tables/*.parquet")
    audit = Cache(Store(data_dir)).call(auditing, recordings, findings)
    for message in audit.message[audit.kind.isin(["covariate", "number"])]:
        say(message)
    for message in audit.message[audit.kind.isin(["shortcut_covariate", "covariate_cells"])]:
        logger.warning("%s", message)
    return recordings, audit


def rehearsal_sample(recordings: pd.DataFrame) -> pd.DataFrame:
    """A few recordings of every class, from as many patients and sources as there are."""
    usable = recordings[recordings.status == "ok"]
    rows = usable.sort_values("recording_id", key=lambda names: names.map(digest))
    rows = rows.assign(of_patient=rows.groupby(["label", "group"]).cumcount())
    rows["of_source"] = rows.groupby(["label", "of_patient", "source", "device"]).cumcount()
    rows = rows.sort_values(["of_patient", "of_source"], kind="stable")
    count = max(_IN_EACH_CLASS, _IN_ALL // usable.label.nunique())
    return usable[usable.index.isin(rows.groupby("label").head(count).index)].reset_index(drop=True)
