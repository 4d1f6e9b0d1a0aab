"""What the reader tells of its work: where labels and patients came from, and what it left."""

from collections import defaultdict

import pandas as pd

from heart_kedro.corpora.files import Folder
from heart_kedro.corpora.listing import Finding, Listing, examples
from heart_kedro.corpora.name_patterns import suggest_patients
from heart_kedro.parameters import CorpusParameters

# The kinds of finding that say where labels and patients came from, and also what was not read.
ORIGIN_KINDS = ("labels_from", "patients_from")
PROVENANCE_KINDS = (*ORIGIN_KINDS, "unused_sheet")
# For each kind that can come by the thousand: how many are shown singly, and what they count.
_FLOODS = {
    "missing_file": (3, "rows name a recording that is not there"),
    "ambiguous_name": (3, "rows fit several files"),
    "conflicting_rows": (3, "recordings have rows that disagree"),
    "duplicate": (5, "sets of recordings are copies"),
    "conflicting_duplicate": (5, "sets of copies have different labels"),
}


def describe_origins(
    table: pd.DataFrame, listing: Listing, folder: Folder, options: CorpusParameters
) -> list[Finding]:
    return [
        Finding("labels_from", "note", _label_origin(table, listing)),
        Finding("patients_from", "note", _patient_origin(table, listing, folder, options)),
    ]


def describe_unread(folder: Folder, listing: Listing, publisher: str | None) -> list[Finding]:
    findings = []
    if folder.signals:
        findings.append(Finding("not_audio", "warning", folder.describe_signals()))
    if not publisher:
        return findings + [Finding("not_read", "warning", s) for s in folder.describe_unread()]
    findings += [Finding("not_read", "warning", each) for each in folder.describe_passed_over()]
    used = {path.resolve() for path in listing.sheets}
    # A publisher's .txt and .tsv files are licences, patient files and marks.
    unused = [
        folder.relative(path)
        for path in folder.sheets
        if path.suffix.lower() not in (".txt", ".tsv") and path.resolve() not in used
    ]
    if unused:
        message = (
            f"{', '.join(unused)} {'was' if len(unused) == 1 else 'were'} not used: the folder is "
            f"read as {publisher}. corpus.labels (--labels) overrides this."
        )
        findings.append(Finding("unused_sheet", "note", message))
    return findings


def condense_findings(findings: list[Finding]) -> list[Finding]:
    """Many findings of one kind become one, with a count and a few examples."""
    by_kind = defaultdict(list)
    for finding in findings:
        by_kind[finding.kind].append(finding)
    condensed = []
    for kind, alike in by_kind.items():
        most, counted = _FLOODS.get(kind, (len(alike), ""))
        if len(alike) > most:
            shown = " ".join(each.message for each in alike[:3])
            alike = [alike[0]._replace(message=f"{len(alike)} {counted}. For example: {shown}")]
        condensed += alike
    return condensed


def _label_origin(table: pd.DataFrame, listing: Listing) -> str:
    target = table.target.iloc[0]
    origin = listing.labels_from if target == listing.targets[0] else f'the target "{target}"'
    if not origin:
        return "There are no labels."
    labelled = table.label[table.label != ""]
    count = labelled.nunique()
    are_numbers = count > 8 and pd.to_numeric(labelled, errors="coerce").notna().all()
    classes = "1 class" if count == 1 else f"{count} {'values' if are_numbers else 'classes'}"
    return (
        f"Labels come from {origin}: {classes} "
        f"({examples(labelled, most=8)}) for {len(labelled)} of {len(table)} recordings."
    )


def _patient_origin(
    table: pd.DataFrame, listing: Listing, folder: Folder, options: CorpusParameters
) -> str:
    known = table[table.patient_known]
    if known.empty:
        message = "Patients are unknown, so each recording counts as one."
        if suggestion := suggest_patients(folder):
            message += (
                f" If {suggestion} are patients, set corpus.patient_pattern "
                f"(--patient-pattern '{suggestion.pattern}')."
            )
        return message
    pattern = options.patient_pattern
    origin = f"corpus.patient_pattern '{pattern}'" if pattern else listing.patients_from
    return (
        f"Patients come from {origin or 'the file names'}: {known.patient_id.nunique()} "
        f"patients for {len(known)} of {len(table)} recordings."
    )
