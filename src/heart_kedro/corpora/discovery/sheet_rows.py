"""Linking the rows of each sheet to the recordings that they describe."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from heart_kedro.corpora import vocabulary
from heart_kedro.corpora.discovery.label_column import LabelColumn, find_label_column, other_targets
from heart_kedro.corpora.discovery.patient_matching import match_patients
from heart_kedro.corpora.discovery.sheet_search import SheetSearch
from heart_kedro.corpora.discovery.sheets import Sheet
from heart_kedro.corpora.files import Folder, plain_id
from heart_kedro.corpora.listing import (
    Entry,
    Finding,
    SheetRow,
    attach_rows,
    standard_sex,
    standard_site,
    usual_spellings,
)
from heart_kedro.corpora.name_patterns import capture_pattern
from heart_kedro.errors import SheetError
from heart_kedro.parameters import CorpusParameters


class LinkedSheet(NamedTuple):
    """A sheet, the column that could be its label, and a row for each file that it describes."""

    sheet: Sheet
    column: LabelColumn | None
    rows: list[SheetRow]


def link_sheets(
    search: SheetSearch, folder: Folder, options: CorpusParameters, *, labelled: bool
) -> tuple[list[LinkedSheet], list[Finding]]:
    """Sheets of files go first, since they may name the patients of the other sheets."""
    found = [(sheet, find_label_column(sheet) if labelled else None) for sheet in search.sheets]
    linked = [
        LinkedSheet(s, column, file_rows(s, column, folder)) for s, column in found if s.files
    ]
    by_patient = [(sheet, column) for sheet, column in found if not sheet.files]
    findings: list[Finding] = []
    known: dict[Path, str] = {}
    if options.patient_pattern:
        known = capture_pattern(folder, options.patient_pattern, "patient")
    elif by_patient:
        entries, _ = attach_rows(folder, [row for each in linked for row in each.rows])
        known = {file: entry.patient for file, entry in entries.items()}
    for sheet, column in by_patient:
        rows, missing = patient_rows(sheet, column, folder, known)
        if rows:
            linked.append(LinkedSheet(sheet, column, rows))
            findings += missing
        elif sheet.path.suffix.lower() != ".txt" or options.sheets or "patient" in sheet.roles:
            _record_unlinked(sheet, search, folder)
    for each in linked:
        search.failures.pop(each.sheet.path, None)
    for path, _ in options.sheets:
        if path in search.failures:
            raise search.failures[path]
    return linked, findings


def file_rows(sheet: Sheet, labels: LabelColumn | None, folder: Folder) -> list[SheetRow]:
    """A row for each cell that names a file."""
    rows, is_wide = [], len(sheet.files) > 1
    for (number, cells), entry in zip(sheet.rows, _entries(sheet, labels), strict=True):
        where = f"{sheet.name}, row {number}"
        for index in sheet.files:
            if cells[index] in ("", "-") or (is_wide and cells[index].casefold() in ("na", "n/a")):
                continue
            site = standard_site(vocabulary.site_in(sheet.header[index])) if is_wide else ""
            own = replace(entry, site=site or entry.site)
            if is_wide and (not own.patient or vocabulary.is_placeholder_patient(own.patient)):
                own.patient = where
            if labels and labels.by_file:
                own.labels = labels.of_file(index, cells, entry.labels)
            rows.append(SheetRow(where, _locate(cells[index], cells, sheet, folder), own))
    return rows


def patient_rows(
    sheet: Sheet, labels: LabelColumn | None, folder: Folder, known: dict[Path, str]
) -> tuple[list[SheetRow], list[Finding]]:
    """Each patient's row, repeated for that patient's files.

    Those are the files ``known`` to be the patient's, or else in a folder or with a name that
    holds the id.
    """
    if "patient" not in sheet.roles:
        return [], []
    ids = set(sheet.column(sheet.roles["patient"])) - {""}
    files = defaultdict(list)
    for file, patient in match_patients(ids, folder, known).items():
        files[patient.casefold()].append(folder.relative(file))
    rows, findings = [], []
    for (number, _), entry in zip(sheet.rows, _entries(sheet, labels), strict=True):
        where, names = f"{sheet.name}, row {number}", files.get(entry.patient.casefold(), [])
        rows += [SheetRow(where, name, replace(entry)) for name in names]
        if not names:
            message = f'{where}: no file belongs to patient "{entry.patient}".'
            findings.append(Finding("missing_file", "warning", message))
    return rows, findings


def _record_unlinked(sheet: Sheet, search: SheetSearch, folder: Folder) -> None:
    why = (
        f'no column holds names of the recordings, such as "{folder.audio[0].name}". Its columns '
        f"are: {', '.join(sheet.header)}. For one row a patient, set corpus.patient_pattern."
    )
    search.pass_over(sheet.name, why)
    search.failures.setdefault(sheet.path, SheetError(f"{sheet.name}: {why}"))


def _entries(sheet: Sheet, labels: LabelColumn | None) -> Iterator[Entry]:
    targets = other_targets(sheet)
    spellings = {
        index: usual_spellings(sheet.column(index))
        for index in {*sheet.roles.values(), *targets.values()}
    }
    usual = usual_spellings(labels.values if labels else ())
    for position, (_, raw) in enumerate(sheet.rows):
        cells = {index: spelling[raw[index]] for index, spelling in spellings.items()}
        value = {role: cells[index] for role, index in sheet.roles.items()}
        main = usual[labels.values[position]] if labels else ""
        yield Entry(
            {"diagnosis": main, **{name: cells[index] for name, index in targets.items()}},
            patient=value.get("patient", ""),
            site=standard_site(value.get("site", "")),
            source=value.get("source", ""),
            device=value.get("device", ""),
            age=value.get("age", ""),
            sex=standard_sex(value.get("sex", "")),
            facts=dict(zip(sheet.header, raw, strict=False)),
        )


def _locate(name: str, cells: list[str], sheet: Sheet, folder: Folder) -> str:
    """Of several files with one name, the one that the row, the tab or the sheet's place means."""
    files = folder.find(name)
    if len(files) < 2:
        return name
    files = [file for file in files if file.parent == sheet.path.parent] or files
    files = [file for file in files if file.is_relative_to(sheet.path.parent)] or files
    clues = {*map(plain_id, (*cells, sheet.tab, sheet.path.stem)), *vocabulary.words(sheet.name)}
    scores = [
        len(clues & set(map(plain_id, folder.relative(file).split("/")[:-1]))) for file in files
    ]
    is_clear = scores.count(max(scores)) == 1
    return folder.relative(files[scores.index(max(scores))]) if is_clear else name
