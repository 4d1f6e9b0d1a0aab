"""Every table in a folder's sheets, or in the given ones, with the recordings that it describes."""

import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from pathlib import Path

from heart_kedro.corpora import vocabulary
from heart_kedro.corpora.cells import read_tables
from heart_kedro.corpora.files import Folder, plain_id
from heart_kedro.corpora.label_columns import LabelColumn, other_targets
from heart_kedro.corpora.listing import (
    Entry,
    Finding,
    SheetRow,
    standard_sex,
    standard_site,
    usual_spellings,
)
from heart_kedro.corpora.owners import find_owners
from heart_kedro.corpora.sheets import Sheet, assign_roles, parse_sheet
from heart_kedro.errors import SheetError, suggest
from heart_kedro.parameters import CorpusParameters


@dataclass
class Search:
    """``failures`` are sheets that could not be read, and that may or may not hold labels."""

    sheets: list[Sheet] = field(default_factory=list)
    failures: dict[Path, SheetError] = field(default_factory=dict)
    findings: list[Finding] = field(default_factory=list)

    def pass_over(self, name: str, why: str) -> None:
        self.findings.append(Finding("unused_sheet", "warning", f"{name} was not used: {why}"))


def find_sheets(folder: Folder, options: CorpusParameters) -> Search:
    search, given = Search(), options.sheets
    for path, wanted in given or [(path, "") for path in folder.sheets]:
        name = folder.relative(path) if path.is_relative_to(folder.root) else path.name
        notes: list[str] = []
        try:
            tables = read_tables(
                path, encoding=options.encoding, known_names=folder.stems, note=notes.append
            )
            if wanted and wanted not in tables:
                raise SheetError(f'{name} has no tab "{wanted}". {suggest(wanted, tables)}')
            sheets = []
            for tab, rows in tables.items():
                title = f'{name}, tab "{tab}"' if len(tables) > 1 else name
                if wanted not in ("", tab) or (len(tables) > 1 and len(rows) < 2):
                    search.pass_over(title, "it was not chosen." if wanted else "it has no rows.")
                else:
                    tab = tab if len(tables) > 1 else ""
                    sheets.append(parse_sheet(path, tab, title, rows, folder, options))
        except SheetError as error:
            if given:
                raise
            if path.suffix.lower() != ".txt" or "label" in path.stem.casefold():
                search.failures[path] = error
                search.pass_over(name, str(error))
            continue
        for sheet in sheets:
            if not given and _holds_predictions(sheet):
                search.pass_over(sheet.name, "it holds predictions. corpus.labels overrides this.")
                continue
            assign_roles(sheet, folder, has_pattern=bool(options.patient_pattern))
            search.sheets.append(sheet)
        if any(sheet.files or "patient" in sheet.roles for sheet in sheets):
            search.findings += [Finding("encoding", "warning", note) for note in notes]
    chosen = {path.resolve() for path, _ in given}
    for path in folder.sheets if given else ():
        if path.resolve() not in chosen and path.suffix.lower() != ".txt":
            search.pass_over(folder.relative(path), "corpus.labels names another.")
    _check_columns(search.sheets, options)
    return search


def _holds_predictions(sheet: Sheet) -> bool:
    is_ours = "status" in sheet.header and sum(n.startswith("p_") for n in sheet.header) > 1
    return is_ours or bool(re.search("submission|prediction", sheet.name, re.IGNORECASE))


def _check_columns(sheets: list[Sheet], options: CorpusParameters) -> None:
    headers = list(dict.fromkeys(name for sheet in sheets for name in sheet.header))
    for name in options.columns.model_dump(exclude_none=True).values():
        if sheets and name.strip().casefold() not in map(str.casefold, headers):
            where = " or ".join(sheet.name for sheet in sheets)
            raise SheetError(f'{where} has no column "{name}". {suggest(name, headers)}')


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
            if is_wide and (not own.patient or vocabulary.is_nobody(own.patient)):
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
    owned = defaultdict(list)
    for file, owner in find_owners(ids, folder, known).items():
        owned[owner.casefold()].append(folder.relative(file))
    rows, findings = [], []
    for (number, _), entry in zip(sheet.rows, _entries(sheet, labels), strict=True):
        where, names = f"{sheet.name}, row {number}", owned.get(entry.patient.casefold(), [])
        rows += [SheetRow(where, name, replace(entry)) for name in names]
        if not names:
            message = f'{where}: no file belongs to patient "{entry.patient}".'
            findings.append(Finding("missing_file", "warning", message))
    return rows, findings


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
