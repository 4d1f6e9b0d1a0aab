"""Any folder of recordings with a sheet that names them."""

from dataclasses import replace
from pathlib import Path

from heart_kedro.corpora.cells import SUFFIXES, read_cells
from heart_kedro.corpora.files import Folder
from heart_kedro.corpora.groups import patient_from_name
from heart_kedro.corpora.layouts import class_folders
from heart_kedro.corpora.listing import (
    Entry,
    Finding,
    Listing,
    SheetRow,
    attach_rows,
    standard_sex,
    standard_site,
    usual_spellings,
)
from heart_kedro.corpora.sheets import MOST_CLASSES, Sheet, read_sheet
from heart_kedro.errors import CorpusError, NoLabelsError, SheetError
from heart_kedro.parameters import CorpusParameters


def detect(folder: Folder) -> bool:
    return bool(_candidates(folder))


def read(folder: Folder, options: CorpusParameters, *, labelled: bool = True) -> Listing:
    paths = [Path(options.labels)] if options.labels else _candidates(folder)
    if len(paths) != 1:
        names = ", ".join(map(folder.relative, paths)) or "none"
        raise CorpusError(
            f"{folder.root} needs one label sheet, and has: {names}. "
            "Choose with corpus.labels (--labels)."
        )
    try:
        sheet = read_sheet(paths[0], folder, options, labelled=labelled)
    except NoLabelsError:
        if not class_folders.detect(folder):
            raise
        return _with_folder_labels(read(folder, options, labelled=False), folder, options)
    targets = _targets(sheet)
    rows = _rows(sheet, targets)
    if "file" not in sheet.roles:
        rows = _rows_by_patient(rows, folder, options.patient_pattern or "", sheet.findings)
    entries, findings = attach_rows(folder, [row for row in rows if row.name])
    return Listing(entries, list(targets) or ["diagnosis"], findings=sheet.findings + findings)


def _with_folder_labels(listing: Listing, folder: Folder, options: CorpusParameters) -> Listing:
    for file, entry in class_folders.read(folder, options).entries.items():
        listing.entries.setdefault(file, Entry()).labels = entry.labels
    message = "The sheet has no label column, so the subfolders are taken as the classes."
    listing.findings.append(Finding("columns", "warning", message))
    return listing


def _candidates(folder: Folder) -> list[Path]:
    """Sheets that name recordings. Annotation files, named after a recording, are not opened."""
    stems = {file.stem for file in folder.audio}
    sheets = [f for f in folder.files if f.suffix.lower() in SUFFIXES and f.stem not in stems]
    naming, unreadable = [], []
    for path in sheets:
        try:
            rows = read_cells(path, known_names=folder.stems)
        except SheetError:
            unreadable.append(path)
            continue
        cells = (cell for _, row in rows[:500] if len(row) > 1 for cell in row if cell)
        if any(folder.find(cell, any_folder=True) for cell in cells):
            naming.append(path)
    # A sheet that is plainly meant as the labels must give its own error, not be passed over.
    meant = [path for path in sheets if "label" in path.stem.casefold()]
    return naming or meant or [path for path in unreadable if path.suffix.lower() != ".txt"]


def _targets(sheet: Sheet) -> dict[str, int]:
    """The label column as ``diagnosis``, then every column of few values under its own name."""
    if "label" not in sheet.roles:
        return {}
    others = {
        name: index
        for index, name in enumerate(sheet.header)
        if index not in sheet.roles.values() or index == sheet.roles["label"]
        if name.casefold() != "diagnosis" and 1 < len(set(sheet.column(index))) <= MOST_CLASSES
    }
    return {"diagnosis": sheet.roles["label"], **others}


def _rows(sheet: Sheet, targets: dict[str, int]) -> list[SheetRow]:
    used = {*sheet.roles.values(), *targets.values()} - {sheet.roles.get("file")}
    spellings = {index: usual_spellings(sheet.column(index)) for index in used if index is not None}
    rows = []
    for number, raw in sheet.rows:
        cells = [spellings.get(index, {}).get(cell, cell) for index, cell in enumerate(raw)]
        value = {role: cells[index] for role, index in sheet.roles.items()}
        entry = Entry(
            {name: cells[index] for name, index in targets.items()},
            patient=value.get("patient", ""),
            site=standard_site(value.get("site", "")),
            source=value.get("source", ""),
            device=value.get("device", ""),
            age=value.get("age", ""),
            sex=standard_sex(value.get("sex", "")),
        )
        rows.append(SheetRow(f"{sheet.name}, row {number}", value.get("file", ""), entry))
    return rows


def _rows_by_patient(
    rows: list[SheetRow], folder: Folder, pattern: str, findings: list[Finding]
) -> list[SheetRow]:
    """Repeat each patient's row for every file whose name gives that patient."""
    files: dict[str, list[str]] = {}
    for file, name in folder.ids.items():
        patient = patient_from_name(name, pattern).casefold()
        files.setdefault(patient, []).append(folder.relative(file))
    repeated = []
    for where, _, entry in rows:
        names = files.get(entry.patient.casefold(), []) if entry.patient else []
        repeated += [SheetRow(where, name, replace(entry)) for name in names]
        if not names:
            message = f'{where}: no file belongs to patient "{entry.patient}".'
            findings.append(Finding("missing_file", "warning", message))
    return repeated
