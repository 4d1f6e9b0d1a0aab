"""From a folder to the recordings table: one row for every audio file."""

from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from heart_kedro.audio.decoding import SUFFIXES
from heart_kedro.corpora.doubtful_values import clear_placeholder_labels, doubtful_patients
from heart_kedro.corpora.duplicates import find_duplicates
from heart_kedro.corpora.files import Folder, local_path, portable_path
from heart_kedro.corpora.groups import join_groups
from heart_kedro.corpora.inspection import Inspector
from heart_kedro.corpora.layouts import (
    LAYOUTS,
    bmd_hs,
    circor,
    detect_publisher,
    own_folder,
    pascal,
    unknown_layout,
)
from heart_kedro.corpora.listing import TARGET_PREFIX, Entry, Finding, Listing, usual_spellings
from heart_kedro.corpora.names import by_pattern
from heart_kedro.corpora.provenance import account, condense, left_unread
from heart_kedro.corpora.signals import starts_as_audio
from heart_kedro.corpora.vocabulary import is_unlabelled
from heart_kedro.corpora.weighing import NoEvidenceError
from heart_kedro.errors import ParameterError, suggest
from heart_kedro.parameters import ComputeParameters, CorpusParameters
from heart_kedro.storage.store import Store, digest

SYNTHETIC_MARKER = "SYNTHETIC.md"
_MEASURES = ["content", "seconds", "sample_rate", "clipped", "snr_db"]
_IDENTIFIERS = {"bmd_hs": bmd_hs.identify, "circor": circor.identify, "pascal": pascal.identify}


@dataclass(frozen=True)
class Corpus:
    """``recordings`` is described in docs/formats.md; ``findings`` are faults met in reading."""

    recordings: pd.DataFrame
    findings: list[Finding]


def read_corpus(
    options: CorpusParameters,
    *,
    target: str | None = None,
    store: Store | None = None,
    compute: ComputeParameters | None = None,
) -> Corpus:
    path = Path(options.path or ".").expanduser().absolute()
    folder = (
        Folder(path.parent, only=[path])
        if path.is_file() and (path.suffix.lower() in SUFFIXES or starts_as_audio(path))
        else Folder(path)
    )
    publisher = detect_publisher(folder, options)
    try:
        listing = (LAYOUTS[publisher].read if publisher else own_folder.read)(folder, options)
    except NoEvidenceError as error:
        if folder.root == path:
            raise unknown_layout(folder, str(error)) from None
        listing = Listing({path: Entry()}, ["diagnosis"], layout="single_file")
    if options.label_pattern:
        _label_by_pattern(listing, folder, options.label_pattern)
    layout = publisher or listing.layout
    target = _choose_target(target, listing.targets)
    table = tabulate(folder, listing, layout, options.patient_pattern)
    if not publisher:
        listing.findings += [*clear_placeholder_labels(table, target), *doubtful_patients(table)]
    table = table.assign(
        label=table[TARGET_PREFIX + target],
        target=target,
        label_header=listing.label_header if target == listing.targets[0] else "",
        layout=layout,
        credit=listing.credit,
        synthetic=bool(folder.named(SYNTHETIC_MARKER)),
    )
    set_aside(table, table.label == "", "unlabelled", "its label is empty")

    inspector = Inspector(store, compute or ComputeParameters(workers=1))
    facts = pd.DataFrame(inspector.inspect(folder.audio))
    facts = facts.reindex(columns=["status", "reason", "sample_hash", "landmarks", *_MEASURES])
    table[_MEASURES] = facts[_MEASURES]
    overriding = (facts.status != "ok") | (table.status == "ok")
    table.loc[overriding, ["status", "reason"]] = facts.loc[overriding, ["status", "reason"]]
    findings = [
        *account(table, listing, folder, options),
        *listing.findings,
        *left_unread(folder, listing, publisher),
        *_mark_duplicates(table, facts, inspector),
    ]
    return Corpus(table, condense(findings))


def _label_by_pattern(listing: Listing, folder: Folder, pattern: str) -> None:
    labels = by_pattern(folder, pattern, "label")
    usual = usual_spellings(labels.values())
    listing.labels_from = f"corpus.label_pattern '{pattern}'"
    for file, label in labels.items():
        entry = listing.entries.setdefault(file, Entry())
        label = "" if is_unlabelled(label) else usual[label]
        entry.labels = entry.labels | {listing.targets[0]: label}
        if entry.status in ("ok", "no_row"):
            entry.status = "ok" if label else "unlabelled"
            entry.reason = "" if label else "corpus.label_pattern finds no label in its path"


def corpus_fingerprint(recordings: pd.DataFrame) -> str:
    """Changes with any recording's content, label or patient, but not when the folder moves."""
    return digest(recordings[["recording_id", "content", "label", "group"]].to_numpy())[:16]


def tabulate(
    folder: Folder, listing: Listing, layout: str | None, pattern: str | None
) -> pd.DataFrame:
    """One row for each file of ``folder``, with what the listing or the file's name says of it."""
    beside = {f.with_suffix(""): portable_path(f) for f in folder.files if f.suffix == ".tsv"}
    patients = by_pattern(folder, pattern, "patient") if pattern else {}
    rows = []
    for file, name in folder.ids.items():
        entry = listing.entries.get(file) or Entry.without_row()
        named = identify(file.stem, layout)
        patient = patients.get(file) or entry.patient or named.patient
        rows.append(
            {
                "recording_id": name,
                "patient_id": patient or name,
                "visit_id": (not pattern and entry.visit) or patient or name,
                "patient_known": bool(patient),
                "status": entry.status,
                "reason": entry.reason,
                "path": portable_path(file),
                "site": entry.site or named.site,
                **{key: getattr(entry, key) for key in ("source", "device", "age", "sex")},
                "annotation": entry.annotation or beside.get(file.with_suffix(""), ""),
                "audible": entry.audible,
                **{TARGET_PREFIX + each: entry.labels.get(each, "") for each in listing.targets},
            }
        )
    return pd.DataFrame(rows)


def identify(stem: str, layout: str | None) -> Entry:
    """Patient and site from a publisher's file name. With no layout, every publisher's is tried."""
    readers = [read for name, read in _IDENTIFIERS.items() if layout in (name, None)]
    return next(filter(None, (read(stem) for read in readers)), Entry())


def set_aside(table: pd.DataFrame, which: pd.Series, status: str, reason: str) -> None:
    """Give a status to the chosen rows that are still usable."""
    table.loc[which & (table.status == "ok"), ["status", "reason"]] = [status, reason]


def _choose_target(target: str | None, targets: list[str]) -> str:
    for name in targets:
        if target is None or name.casefold() == target.casefold():
            return name
    raise ParameterError(f'target: this corpus has no "{target}". {suggest(str(target), targets)}')


def _mark_duplicates(
    table: pd.DataFrame, facts: pd.DataFrame, inspector: Inspector
) -> list[Finding]:
    """Add ``group``, the unit of splitting: patients joined by the recordings that they share."""
    decoded = facts.set_index(table.recording_id)[lambda rows: rows.status == "ok"]
    decoded = decoded[~decoded.index.isin(table.recording_id[table.status == "validation_copy"])]
    by_id = table.set_index("recording_id")
    pairs = list(
        find_duplicates(
            decoded.sample_hash.to_dict(),
            decoded.landmarks.to_dict(),
            lambda *names: inspector.similarity(*(local_path(by_id.path[name]) for name in names)),
        )
    )
    patients = join_groups(
        (by_id.patient_id[one], by_id.patient_id[other]) for one, other, _ in pairs
    )
    table["group"] = [patients.get(patient, patient) for patient in table.patient_id]

    original = table.recording_id.map(join_groups((one, other) for one, other, _ in pairs))
    near = {name for *names, score in pairs if score < 1 for name in names}
    findings = []
    for _, copies in table.groupby(original):
        names, labels = list(copies.recording_id), sorted(set(copies.label) - {""})
        sameness = "the same sound" if near & set(names) else "identical samples"
        usable = list(copies.recording_id[copies.status == "ok"])
        for row, name in zip(copies.index, names, strict=True):
            if usable == [name] and len(labels) < 2:
                continue  # The one that is used is the original.
            remark = f"duplicate of {next(each for each in [*usable, *names] if each != name)}"
            if len(labels) > 1 and table.at[row, "status"] == "ok":
                table.at[row, "status"] = "conflicting_duplicate"
                remark += ", which has another label"
            table.at[row, "reason"] = "; ".join(filter(None, (table.at[row, "reason"], remark)))
        message = f"{' and '.join(names)} hold {sameness}"
        if len(labels) > 1:
            message += f" but are labelled {' and '.join(labels)}; they stay out of training."
            findings.append(Finding("conflicting_duplicate", "warning", message))
        else:
            findings.append(Finding("duplicate", "note", f"{message}; they share a fold."))
    return findings
