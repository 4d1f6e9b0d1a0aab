"""Labels and patient ids that are none, and ids that may join or split people wrongly."""

from collections.abc import Iterator

import pandas as pd

from heart_kedro.corpora import vocabulary
from heart_kedro.corpora.files import plain_id
from heart_kedro.corpora.listing import TARGET_PREFIX, Finding, Listing, examples


def clear_placeholder_patients(listing: Listing) -> None:
    """Recordings of "unknown" are of strangers, not of one patient."""
    entries = [
        entry
        for entry in listing.entries.values()
        if vocabulary.is_placeholder_patient(entry.patient)
    ]
    if entries:
        message = (
            f"{len(entries)} recordings have a placeholder for a patient "
            f"({examples(entry.patient for entry in entries)}), which is taken as no id. Fill in "
            "their ids."
        )
        listing.findings.append(Finding("placeholder_patient", "warning", message))
    for entry in entries:
        entry.patient = ""


def clear_placeholder_labels(table: pd.DataFrame, target: str) -> list[Finding]:
    findings = []
    for column in [name for name in table if name.startswith(TARGET_PREFIX)]:
        values = set(table[column])
        blanks = {v for v in values if vocabulary.is_placeholder(v) or v.casefold() == "nan"}
        if "+" in values:
            blanks.discard("-")
        # NA may be short for "no abnormality".
        kept = {value for value in blanks if value.casefold().rstrip(".") == "na"}
        blanks -= kept
        if kept and column == TARGET_PREFIX + target:
            message = (
                f'"{min(kept)}" is taken as a class. If it means "not available", empty those '
                "cells or list it in classes.drop."
            )
            findings.append(Finding("placeholder_label", "warning", message))
        is_blank = table[column].isin(blanks)
        table.loc[is_blank, column] = ""
        if blanks and column == TARGET_PREFIX + target:
            message = (
                f"{is_blank.sum()} recordings have a placeholder for a label ({examples(blanks)}) "
                f"and are unlabelled: {examples(table.recording_id[is_blank])}. If that is a "
                "class, give it another name."
            )
            findings.append(Finding("placeholder_label", "warning", message))
    return findings


def doubtful_patients(table: pd.DataFrame) -> Iterator[Finding]:
    known = table[table.patient_known]
    ids = known.patient_id.drop_duplicates()
    alike = [
        " and ".join(sorted(each))
        for plain, each in ids.groupby(ids.map(plain_id))
        if plain and len(each) > 1
    ]
    if alike:
        message = (
            f"{len(alike)} sets of ids differ only in zeros or punctuation ({examples(alike)}), "
            "and are taken as different patients. If they are one person, spell them alike, or "
            "that person is both trained and tested on."
        )
        yield Finding("similar_patients", "warning", message)
    yield from patients_in_several_sources(known)


def patients_in_several_sources(known: pd.DataFrame) -> Iterator[Finding]:
    sources = known[known.source != ""].groupby("patient_id").source.nunique()
    if shared := list(sources.index[sources > 1]):
        message = (
            f"{len(shared)} patient ids occur in several sources ({examples(shared)}), and each is "
            "taken as one person. If each source counts its own patients, put the source in the "
            "id, in the sheet or with corpus.patient_pattern."
        )
        yield Finding("shared_patients", "warning", message)
