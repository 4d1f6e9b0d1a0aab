"""Reading every table in a folder's sheets, or in the given ones."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

from heart_kedro.corpora.discovery.file_column import find_file_columns
from heart_kedro.corpora.discovery.headers import ROLES, split_header
from heart_kedro.corpora.discovery.patient_column import guess_patient_columns, hospital_numbers
from heart_kedro.corpora.discovery.sheets import Sheet
from heart_kedro.corpora.files import Folder
from heart_kedro.corpora.listing import Finding
from heart_kedro.corpora.sheet_cells import Row, read_tables
from heart_kedro.errors import SheetError, suggest
from heart_kedro.parameters import CorpusParameters
from heart_kedro.text import printable


@dataclass
class SheetSearch:
    """``failures`` are sheets that may hold labels, but are ``unreadable`` or fit no recording."""

    sheets: list[Sheet] = field(default_factory=list)
    failures: dict[Path, SheetError] = field(default_factory=dict)
    findings: list[Finding] = field(default_factory=list)
    unreadable: list[SheetError] = field(default_factory=list)

    def pass_over(self, name: str, why: str) -> None:
        self.findings.append(Finding("unused_sheet", "warning", f"{name} was not used: {why}"))


def find_sheets(folder: Folder, options: CorpusParameters) -> SheetSearch:
    search, given = SheetSearch(), options.sheets
    if options.layout == "class_folders":
        for path in folder.sheets:
            search.pass_over(folder.relative(path), "corpus.layout is class_folders.")
        return search
    for path, tab in given or [(path, "") for path in folder.sheets]:
        _add_file(search, path, tab, folder, options)
    chosen = {path.resolve() for path, _ in given}
    for path in folder.sheets:
        if given and path.resolve() not in chosen and path.suffix.lower() != ".txt":
            search.pass_over(folder.relative(path), "corpus.labels names another.")
    _check_columns(search.sheets, options)
    return search


def parse_sheet(
    path: Path, tab: str, name: str, rows: list[Row], folder: Folder, options: CorpusParameters
) -> Sheet:
    """Find the header and the columns that were asked for or that name files."""
    if not rows:
        raise SheetError(f"{name} is empty. It needs a row for each recording.")
    named = {
        role: header.strip().casefold()
        for role, header in options.columns.model_dump(exclude_none=True).items()
    }
    header, body = split_header(rows, folder, set(named.values()))
    if not body and len(rows) > 1:
        raise SheetError(
            f'{name}: no column names the files, such as "{folder.audio[0].name}". Add one, since '
            "the order of the rows does not say which file each is for."
        )
    rows = body
    if not rows:
        raise SheetError(f"{name} has a header only. It needs a row for each recording.")
    sheet, folded = Sheet(path, tab, name, header, rows), [each.casefold() for each in header]
    sheet.roles = {role: folded.index(each) for role, each in named.items() if each in folded}
    if "file" in sheet.roles:
        sheet.files = [sheet.roles.pop("file")]
    else:
        sheet.files = find_file_columns(sheet, folder, has_pattern=bool(options.patient_pattern))
    return sheet


def assign_roles(sheet: Sheet, folder: Folder, *, has_pattern: bool) -> None:
    """Every role but the label, which is weighed against the folder's other evidence."""
    if not (has_pattern or sheet.named_columns("patient")):
        sheet.assign("patient", hospital_numbers(sheet))
    for role in ROLES:
        if role not in ("file", "label"):
            sheet.assign(role, sheet.named_columns(role))
    sheet.assign("patient", guess_patient_columns(sheet, folder, has_pattern=has_pattern))


def _add_file(
    search: SheetSearch, path: Path, wanted_tab: str, folder: Folder, options: CorpusParameters
) -> None:
    name = folder.relative(path) if path.is_relative_to(folder.root) else printable(path.name)
    notes: list[str] = []
    try:
        tabs = read_tables(
            path, encoding=options.encoding, known_names=folder.stems, note=notes.append
        )
        sheets = [
            parse_sheet(path, tab, title, rows, folder, options)
            for tab, title, rows in _chosen_tabs(tabs, wanted_tab, name, search)
        ]
    except SheetError as error:
        if options.sheets:
            raise
        if path.suffix.lower() != ".txt" or "label" in path.stem.casefold():
            search.failures[path] = error
            search.unreadable.append(error)
            search.pass_over(name, str(error))
        return
    for sheet in sheets:
        if not options.sheets and _holds_predictions(sheet):
            search.pass_over(sheet.name, "it holds predictions. corpus.labels overrides this.")
        else:
            assign_roles(sheet, folder, has_pattern=bool(options.patient_pattern))
            search.sheets.append(sheet)
    if any(sheet.files or "patient" in sheet.roles for sheet in sheets):
        search.findings += [Finding("encoding", "warning", note) for note in notes]


def _chosen_tabs(
    tabs: dict[str, list[Row]], wanted: str, name: str, search: SheetSearch
) -> Iterator[tuple[str, str, list[Row]]]:
    """Each tab, what messages call it, and its rows. A file's only tab goes unnamed."""
    if wanted and wanted not in tabs:
        raise SheetError(f'{name} has no tab "{wanted}". {suggest(wanted, tabs)}')
    for tab, rows in tabs.items():
        title = f'{name}, tab "{tab}"'
        if len(tabs) == 1:
            yield "", name, rows
        elif wanted not in ("", tab) or len(rows) < 2:
            search.pass_over(title, "it was not chosen." if wanted else "it has no rows.")
        else:
            yield tab, title, rows


def _holds_predictions(sheet: Sheet) -> bool:
    is_ours = "status" in sheet.header and sum(n.startswith("p_") for n in sheet.header) > 1
    return is_ours or bool(re.search("submission|prediction", sheet.name, re.IGNORECASE))


def _check_columns(sheets: list[Sheet], options: CorpusParameters) -> None:
    headers = list(dict.fromkeys(name for sheet in sheets for name in sheet.header))
    for name in options.columns.model_dump(exclude_none=True).values():
        if sheets and name.strip().casefold() not in map(str.casefold, headers):
            where = " or ".join(sheet.name for sheet in sheets)
            raise SheetError(f'{where} has no column "{name}". {suggest(name, headers)}')
