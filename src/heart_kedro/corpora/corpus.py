"""From a folder to the recordings table: one row for every audio file."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from heart_kedro.corpora import vocabulary
from heart_kedro.corpora.covariates import (
    COVARIATE_PREFIX,
    covariate_values,
    is_known_fact,
    possible_covariates,
    require_covariates,
)
from heart_kedro.corpora.doubtful_values import clear_placeholder_labels, doubtful_patients
from heart_kedro.corpora.duplicate_groups import mark_duplicates
from heart_kedro.corpora.file_types import is_recording
from heart_kedro.corpora.files import Folder, local_path, portable_path
from heart_kedro.corpora.groups import join_groups
from heart_kedro.corpora.inspection import Facts, Inspector
from heart_kedro.corpora.layouts import detect_publisher, identify, read_listing, unknown_layout
from heart_kedro.corpora.listing import TARGET_PREFIX, Entry, Finding, Listing
from heart_kedro.corpora.name_patterns import capture_pattern, label_by_pattern
from heart_kedro.corpora.provenance import condense_findings, describe_origins, describe_unread
from heart_kedro.corpora.several_corpora import join_tables, name_corpora
from heart_kedro.errors import CorpusError, ParameterError, UnlabelledFolderError, suggest
from heart_kedro.parameters import ComputeParameters, CorpusParameters
from heart_kedro.storage.store import Store, digest
from heart_kedro.text import printable

SYNTHETIC_MARKER = "SYNTHETIC.md"
_MEASURES = ["content", "seconds", "sample_rate", "clipped", "snr_db"]


@dataclass(frozen=True)
class Corpus:
    """``recordings`` is described in docs/formats.md; ``findings`` are faults met in reading."""

    recordings: pd.DataFrame
    findings: list[Finding]


class _Listed(NamedTuple):
    """A folder's rows before any decoding, and all that its layout knows of them."""

    table: pd.DataFrame
    findings: list[Finding]
    entries: list[Entry]


def read_corpus(
    options: CorpusParameters,
    *,
    target: str | None = None,
    store: Store | None = None,
    compute: ComputeParameters | None = None,
    covariates: Sequence[str] = (),
) -> Corpus:
    """Label and decode every recording under ``options.path``, and set the unusable ones aside."""
    table, findings, entries = _list_folders(options, target, None, covariates)
    require_covariates(table, covariates, entries, target=target)
    inspector = Inspector(store, compute or ComputeParameters(workers=1), options.sample_rate)
    facts = inspector.inspect([*map(local_path, table.path)])
    findings += add_inspection(table, facts, inspector)
    return Corpus(table, _for_the_audit(findings))


def sheet_facts(options: CorpusParameters, target: str | None = None) -> pd.DataFrame:
    """The rows of ``read_corpus``, with a column for each fact that could be a covariate."""
    headers = possible_covariates(_list_folders(options, target, None, ()).entries).values()
    return _list_folders(options, target, None, list(headers)).table


def list_corpus(
    options: CorpusParameters,
    *,
    target: str | None = None,
    preferred: str | None = None,
    covariates: Sequence[str] = (),
) -> Corpus:
    """As ``read_corpus``, with no decoding. With no ``target``, ``preferred`` is tried first."""
    table, findings, _ = _list_folders(options, target, preferred, covariates)
    return Corpus(table, _for_the_audit(findings))


def _list_folders(
    options: CorpusParameters, target: str | None, preferred: str | None, covariates: Sequence[str]
) -> _Listed:
    corpora = name_corpora(options)
    if len(corpora) < 2:
        return _list_labels(options, target, preferred, covariates)
    tables, findings, entries = {}, [], []
    for name, folder in corpora.items():
        try:
            listed = _list_labels(_of_one_class(options.at(folder)), target, preferred, covariates)
        except ParameterError as error:
            raise ParameterError(f"{name}: {error}") from None
        tables[name] = listed.table
        findings += [each._replace(message=f"{name}: {each.message}") for each in listed.findings]
        entries += listed.entries
    return _Listed(join_tables(tables), findings, entries)


def _of_one_class(options: CorpusParameters) -> CorpusParameters:
    """Alone, a folder needs two classes. In a pool, its one subfolder may name its only class."""
    (root,) = options.folders
    entries = [each for each in root.glob("*") if not each.name.startswith(".")]
    if len(entries) != 1 or not entries[0].is_dir() or not vocabulary.is_class(entries[0].name):
        return options
    return options.model_copy(update={"label_pattern": options.label_pattern or "^([^/]+)/"})


def _list_labels(
    options: CorpusParameters, target: str | None, preferred: str | None, covariates: Sequence[str]
) -> _Listed:
    folder, publisher, listing = _list_folder(options, target or preferred)
    if not target and preferred and _has_target(listing, preferred):
        target = preferred
    target, layout = _choose_target(target, listing), publisher or listing.layout
    table = tabulate(folder, listing, layout, options.patient_pattern, covariates)
    if target not in listing.targets:
        facts = tabulate(folder, listing, layout, None, [target])
        table[TARGET_PREFIX + target] = facts[COVARIATE_PREFIX + target]
    if not publisher:
        listing.findings += [*clear_placeholder_labels(table, target), *doubtful_patients(table)]
    table = table.assign(
        label=table[TARGET_PREFIX + target],
        target=target,
        label_header=listing.label_header if target == listing.targets[0] else "",
        layout=layout,
        channel=options.channel or 0,
        credit=listing.credit,
        synthetic=bool(folder.named(SYNTHETIC_MARKER)),
    )
    set_aside(table, table.label == "", "unlabelled", "its label is empty")
    families = (getattr(listing.entries.get(file), "family", "") for file in folder.ids)
    joined = join_groups(pair for pair in zip(table.patient_id, families, strict=True) if pair[1])
    table = table.assign(group=[joined.get(patient, patient) for patient in table.patient_id])
    findings = [
        *describe_origins(table, listing, folder, options),
        *listing.findings,
        *describe_unread(folder, listing, publisher),
    ]
    return _Listed(table, findings, _all_entries(listing))


def _for_the_audit(findings: list[Finding]) -> list[Finding]:
    # A message may quote a file name that is not valid UTF-8, which no table can hold.
    return condense_findings([each._replace(message=printable(each.message)) for each in findings])


def corpus_fingerprint(recordings: pd.DataFrame) -> str:
    """Changes with any recording's content, label or patient, but not when the folder moves."""
    return digest(recordings[["recording_id", "content", "label", "group"]].to_numpy())[:16]


def tabulate(
    folder: Folder,
    listing: Listing,
    layout: str | None,
    pattern: str | None,
    covariates: Sequence[str] = (),
) -> pd.DataFrame:
    """One row for each file of ``folder``, with what the listing or the file's name says of it."""
    beside = {f.with_suffix(""): portable_path(f) for f in folder.files if f.suffix == ".tsv"}
    patients = capture_pattern(folder, pattern, "patient") if pattern else {}
    rows = []
    for file, name in folder.ids.items():
        entry = listing.entries.get(file) or Entry.without_row()
        entry = replace(entry, facts=listing.facts.get(file, {}) | entry.facts)
        named = identify(file.stem, layout)
        patient = patients.get(file) or entry.patient or named.patient
        visit = "" if pattern else entry.visit
        rows.append(
            {
                "recording_id": name,
                "patient_id": patient or name,
                "visit_id": visit or patient or name,
                "patient_known": bool(patient),
                "status": entry.status,
                "reason": entry.reason,
                "path": portable_path(file),
                "site": entry.site or named.site,
                **{key: getattr(entry, key) for key in ("source", "device", "age", "sex")},
                "annotation": entry.annotation or beside.get(file.with_suffix(""), ""),
                "audible": entry.audible,
                **{TARGET_PREFIX + each: entry.labels.get(each, "") for each in listing.targets},
                **covariate_values(entry, covariates),
            }
        )
    return pd.DataFrame(rows)


def set_aside(table: pd.DataFrame, which: pd.Series, status: str, reason: str) -> None:
    """Give a status to the chosen rows that are still usable."""
    table.loc[which & (table.status == "ok"), ["status", "reason"]] = [status, reason]


def _list_folder(
    options: CorpusParameters, target: str | None
) -> tuple[Folder, str | None, Listing]:
    """The files, their publisher if any, and their labels. A single recording needs none."""
    path = next(iter(options.folders), Path.cwd())
    is_single = path.is_file() and is_recording(path)
    folder = Folder(path.parent, only=[path]) if is_single else Folder(path)
    publisher = detect_publisher(folder, options)
    try:
        listing = read_listing(folder, publisher, options)
    except CorpusError as error:
        # A sheet needs no column of classes if the target is another of its columns.
        listing = read_listing(folder, publisher, options, labelled=False)
        if target and is_known_fact(target, _all_entries(listing)):
            return folder, publisher, listing
        if not isinstance(error, UnlabelledFolderError):
            raise
        if not is_single:
            raise unknown_layout(folder, str(error)) from None
        listing = Listing({path: Entry()}, ["diagnosis"], layout="single_file")
    if options.label_pattern:
        label_by_pattern(listing, folder, options.label_pattern)
    return folder, publisher, listing


def add_inspection(
    table: pd.DataFrame, found: Sequence[Facts], inspector: Inspector
) -> list[Finding]:
    """Add what decoding showed to ``table``, and report the copies."""
    facts = pd.DataFrame(found)
    facts = facts.reindex(columns=["status", "reason", "sample_hash", "landmarks", *_MEASURES])
    table[_MEASURES] = facts[_MEASURES]
    overriding = (facts.status != "ok") | (table.status == "ok")
    table.loc[overriding, ["status", "reason"]] = facts.loc[overriding, ["status", "reason"]]
    return mark_duplicates(table, facts, inspector)


def _all_entries(listing: Listing) -> list[Entry]:
    return [*listing.entries.values(), *(Entry(facts=each) for each in listing.facts.values())]


def _has_target(listing: Listing, target: str) -> bool:
    return target in listing.targets or is_known_fact(target, _all_entries(listing))


def _choose_target(target: str | None, listing: Listing) -> str:
    """One of the labels, or else any other fact, such as a weight."""
    for name in listing.targets:
        if target is None or name.casefold() == target.casefold():
            return name
    if target and _has_target(listing, target):
        return target
    choices = dict.fromkeys([*listing.targets, *possible_covariates(_all_entries(listing))])
    raise ParameterError(f'target: this corpus has no "{target}". {suggest(str(target), choices)}')


def chosen_channel(recordings: pd.DataFrame) -> int | None:
    """``corpus.channel`` as it was at ingestion. None stands for the heart's."""
    return int(recordings.channel.iloc[0]) or None if "channel" in recordings else None
