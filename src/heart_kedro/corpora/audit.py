"""The audit of a corpus, for ``heart-kedro check`` and the report."""

from collections.abc import Iterator

import pandas as pd

from heart_kedro.corpora.covariates import describe_covariates, find_giveaways
from heart_kedro.corpora.listing import Finding
from heart_kedro.corpora.shortcuts import find_shortcuts

_CLIPPED_SHARE = 0.001
_EXAMPLES = 10


def audit_corpus(recordings: pd.DataFrame, findings: list[Finding]) -> pd.DataFrame:
    """Every finding, warnings first: kind, severity, message."""
    usable = recordings[recordings.status == "ok"]
    everything = [*findings, *_set_aside(recordings), *_patients(usable), *find_shortcuts(usable)]
    everything += [*describe_covariates(usable), *find_giveaways(usable)]
    table = pd.DataFrame(everything, columns=list(Finding._fields))
    return table.sort_values("severity", ascending=False, kind="stable", ignore_index=True)


def quality_by_class(recordings: pd.DataFrame) -> pd.DataFrame:
    classes = recordings[recordings.status == "ok"].groupby("label")
    return pd.DataFrame(
        {
            "Recordings": classes.size(),
            "Patients": classes.patient_id.nunique(),
            "Shortest (s)": classes.seconds.min().round(1),
            "Median (s)": classes.seconds.median().round(1),
            "Median SNR (dB)": classes.snr_db.median().round(1),
            "Clipped": classes.clipped.agg(lambda part: (part > _CLIPPED_SHARE).sum()).astype(int),
        }
    ).rename_axis("Class")


def _set_aside(recordings: pd.DataFrame) -> Iterator[Finding]:
    for status, rows in recordings.groupby("status"):
        if status in ("ok", "conflicting_duplicate", "conflicting_rows"):
            continue
        names = ", ".join(rows.recording_id[:_EXAMPLES]) + (", …" if len(rows) > _EXAMPLES else "")
        # One file's own remark, such as whose duplicate it is, does not hold for the others.
        reasons = rows.reason.str.replace(r"; duplicate of .*", "", regex=True).unique()
        reason = reasons[0] if len(reasons) == 1 else f"the first: {reasons[0]}"
        message = f"{len(rows)} set aside as {status} ({reason}): {names}"
        expected = status in ("unlabelled", "dropped_class", "validation_copy")
        yield Finding(str(status), "note" if expected else "warning", message)


def _patients(usable: pd.DataFrame) -> Iterator[Finding]:
    if unknown := int((~usable.patient_known).sum()):
        yield Finding(
            "no_patient_ids",
            "warning",
            f"{unknown} of {len(usable)} recordings have no patient id, so each counts as a "
            "patient. If one person gave several, scores on unseen patients are optimistic. "
            "Give the sheet a column named patient, or each patient a folder.",
        )
    if mixed := int((usable.groupby("patient_id").label.nunique() > 1).sum()):
        yield Finding("mixed_labels", "note", f"{mixed} patients carry more than one label.")
