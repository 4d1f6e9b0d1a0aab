"""A lab's own folder: its sheets, its levels of subfolders and its file names, read together."""

from dataclasses import replace
from pathlib import Path

from heart_kedro.corpora.doubtful_values import clear_placeholder_patients
from heart_kedro.corpora.files import Folder
from heart_kedro.corpora.folder_facts import add_folder_facts, label_by_folders, mark_unlabelled
from heart_kedro.corpora.label_columns import LabelColumn, empty_label_header, find_label_column
from heart_kedro.corpora.levels import Level, Levels
from heart_kedro.corpora.listing import (
    Finding,
    Listing,
    SheetRow,
    attach_rows,
    usual_spellings,
)
from heart_kedro.corpora.names import by_pattern
from heart_kedro.corpora.sheet_search import Search, file_rows, find_sheets, patient_rows
from heart_kedro.corpora.sheets import Sheet
from heart_kedro.corpora.weighing import labels_of, no_labels, weigh
from heart_kedro.errors import CorpusError, SheetError
from heart_kedro.parameters import CorpusParameters


def read(folder: Folder, options: CorpusParameters, *, labelled: bool = True) -> Listing:
    """Without ``labelled``, only patients and sites are wanted, so labels cause no error."""
    levels, search = Levels(folder), Search()
    if options.layout != "class_folders":
        search = find_sheets(folder, options)
    else:
        for path in folder.sheets:
            search.pass_over(folder.relative(path), "corpus.layout is class_folders.")
    weighs = labelled and not options.label_pattern
    found = [(s, find_label_column(s) if weighs else None) for s in search.sheets]
    unreadable = list(search.failures.values())
    tables, findings = _link(found, folder, options, search)
    columns: list[LabelColumn] = []
    if weighs:
        claims = [(c, labels_of(attach_rows(folder, rows)[0])) for _, c, rows in tables if c]
        _check_failures(search, has_labels=bool(claims))
        columns, classes, doubts = weigh(claims, levels, folder, options)
        findings += doubts
        if unreadable and classes and classes.kind != "class":
            raise unreadable[0]
        if not columns and not classes:
            for error in search.failures.values():
                raise error
            raise no_labels(folder, levels, [sheet for sheet, _, _ in tables])
    else:
        classes = _likely_classes(levels)

    rows: list[SheetRow] = []
    used = []
    for sheet, column, own in tables:
        gives_labels = any(column is each for each in columns)
        if not gives_labels and not sheet.roles.keys() - {"label"} and len(sheet.files) < 2:
            search.pass_over(sheet.name, "it gives neither the labels nor patients.")
            if column is None and not empty_label_header(sheet):
                continue
        else:
            used.append(sheet)
            findings.append(_describe(sheet, column if gives_labels else None))
        rows += own if gives_labels else map(_without_label, own)
    entries, row_findings = attach_rows(folder, rows)
    targets = dict.fromkeys(["diagnosis", *(name for row in rows for name in row.entry.labels)])
    listing = Listing(entries, list(targets), findings=search.findings + findings + row_findings)
    listing.layout = "label_sheet" if used else "class_folders" if weighs else "file_names"
    listing.labels_from = " and ".join(map(str, columns)) or str(classes or "")
    listing.patients_from = " and ".join(filter(None, map(_patient_source, used)))
    if columns:
        listing.label_header = columns[0].header
        mark_unlabelled(listing, levels.unlabelled - labels_of(entries).keys())
    elif weighs and classes:
        label_by_folders(listing, levels, classes)
    add_folder_facts(listing, folder, levels, classes or _likely_classes(levels, named=True))
    _unify_spellings(listing)
    clear_placeholder_patients(listing)
    return listing


def _link(
    found: list[tuple[Sheet, LabelColumn | None]],
    folder: Folder,
    options: CorpusParameters,
    search: Search,
) -> tuple[list[tuple[Sheet, LabelColumn | None, list[SheetRow]]], list[Finding]]:
    """Each sheet's rows by file. Sheets of files go first, since they may name the patients."""
    tables = [(s, column, file_rows(s, column, folder)) for s, column in found if s.files]
    by_patient = [(sheet, column) for sheet, column in found if not sheet.files]
    findings: list[Finding] = []
    known: dict[Path, str] = {}
    if options.patient_pattern:
        known = by_pattern(folder, options.patient_pattern, "patient")
    elif by_patient:
        entries, _ = attach_rows(folder, [row for _, _, rows in tables for row in rows])
        known = {file: entry.patient for file, entry in entries.items()}
    for sheet, column in by_patient:
        rows, missing = patient_rows(sheet, column, folder, known)
        if rows:
            tables.append((sheet, column, rows))
            findings += missing
            continue
        why = (
            f'no column holds names of the recordings, such as "{folder.audio[0].name}". Its '
            f"columns are: {', '.join(sheet.header)}. For one row a patient, set "
            "corpus.patient_pattern."
        )
        if sheet.path.suffix.lower() != ".txt" or options.sheets or "patient" in sheet.roles:
            search.pass_over(sheet.name, why)
            search.failures.setdefault(sheet.path, SheetError(f"{sheet.name}: {why}"))
    for sheet, _, _ in tables:
        search.failures.pop(sheet.path, None)
    for path, _ in options.sheets:
        if path in search.failures:
            raise search.failures[path]
    return tables, findings


def _check_failures(search: Search, *, has_labels: bool) -> None:
    """A sheet that is plainly meant as the labels must give its own error, not be passed over."""
    for path, error in search.failures.items():
        if not has_labels and "label" in path.stem.casefold():
            raise error


def _likely_classes(levels: Levels, *, named: bool = False) -> Level | None:
    """The level that is probably classes, to tell what the levels around it are."""
    try:
        level = levels.classes()
    except CorpusError:
        return None
    return level if level and (level.kind == "class" or not named) else None


def _without_label(row: SheetRow) -> SheetRow:
    return row._replace(entry=replace(row.entry, labels=row.entry.labels | {"diagnosis": ""}))


def _describe(sheet: Sheet, column: LabelColumn | None) -> Finding:
    roles = [("file", sheet.header[index]) for index in sheet.files]
    roles += [(role, sheet.header[i]) for role, i in sheet.roles.items() if role != "label"]
    roles += [("label", column.header)] if column and column.header else []
    read_as = ", ".join(f'"{header}" as {role}' for role, header in sorted(roles))
    return Finding("columns", "note", f"{sheet.name}: read {read_as}.")


def _patient_source(sheet: Sheet) -> str:
    if "patient" not in sheet.roles:
        return f"the rows of {sheet.name}" if len(sheet.files) > 1 else ""
    source = f'the column "{sheet.header[sheet.roles["patient"]]}" of {sheet.name}'
    return source if sheet.files else f"{source}, matched to each recording's id or path"


def _unify_spellings(listing: Listing) -> None:
    entries = listing.entries.values()
    labels = usual_spellings(entry.labels.get("diagnosis", "") for entry in entries)
    patients = usual_spellings(entry.patient for entry in entries)
    for entry in entries:
        entry.patient = patients[entry.patient]
        if "diagnosis" in entry.labels:
            entry.labels = entry.labels | {"diagnosis": labels[entry.labels["diagnosis"]]}
