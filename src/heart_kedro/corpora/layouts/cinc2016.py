"""The PhysioNet/CinC Challenge 2016: a REFERENCE.csv in each source's folder."""

import re
from collections.abc import Iterator
from pathlib import Path

from heart_kedro.corpora.files import Folder
from heart_kedro.corpora.layouts import cinc_appendix
from heart_kedro.corpora.listing import Entry, Finding, Listing, SheetRow, attach_rows
from heart_kedro.corpora.sheet_cells import read_cells
from heart_kedro.errors import SheetError
from heart_kedro.parameters import CorpusParameters

CREDIT = "PhysioNet/CinC Challenge 2016, labelled and annotated by Liu et al. 2016"
_CLASSES = {"-1": "normal", "1": "abnormal"}


def detect(folder: Folder) -> bool:
    def is_reference(path: Path) -> bool:
        return any(len(row) > 1 and row[1] in _CLASSES for _, row in read_cells(path)[:1])

    return any(map(is_reference, folder.named("REFERENCE.csv")))


def read(folder: Folder, options: CorpusParameters) -> Listing:
    # The corrected marks are named *_StateAns.mat; the automatic ones end in 0 and are not used.
    marks = {
        file.name.split("_")[0]: str(file)
        for file in folder.files
        if file.name.lower().endswith("_stateans.mat")
    }
    with_audio = {file.parent for file in folder.audio}
    appendices = cinc_appendix.find(folder)
    records = {
        name: record
        for path in appendices
        for name, record in cinc_appendix.read(path, options.encoding).items()
    }
    references = [path for path in folder.named("REFERENCE.csv") if path.parent in with_audio]
    rows = [row for path in references for row in _rows(path, folder, marks, records)]
    entries, findings = attach_rows(folder, rows)
    _set_copies_aside(folder, entries)
    targets = ["diagnosis", "source_class"] + (["condition", "murmur"] if records else [])
    listing = Listing(entries, targets, CREDIT, findings, "each source's REFERENCE.csv")
    listing.sheets = appendices + references
    if appendices:
        listing.patients_from = f'"Subject ID" and "# Raw record" in {appendices[0].name}'
    else:
        message = (
            'CinC\'s "Online Appendix_training set.csv" is not in this folder, so patients are '
            "unknown and a score is not one on unseen patients. The full download has it."
        )
        findings.append(Finding("no_appendix", "warning", message))
    return listing


def _rows(
    sheet: Path, folder: Folder, marks: dict[str, str], records: dict[str, dict[str, str]]
) -> Iterator[SheetRow]:
    for number, (name, *others) in read_cells(sheet):
        where = f"{folder.relative(sheet)}, row {number}"
        code = others[0] if others else ""
        if code not in _CLASSES:
            raise SheetError(f'{where}: the label must be -1 or 1, got "{code}". Correct it.')
        source = name[0].lower() if re.match(r"[A-Za-z]\d", name) else sheet.parent.name
        labels = {"diagnosis": _CLASSES[code], "source_class": f"{source}_{_CLASSES[code]}"}
        entry = Entry(labels, source=source, annotation=marks.get(name, ""))
        if name.casefold() in records:
            cinc_appendix.describe(entry, records[name.casefold()])
        yield SheetRow(where, folder.relative(sheet.parent / name), entry)


def _set_copies_aside(folder: Folder, entries: dict[Path, Entry]) -> None:
    """The challenge's validation folder repeats training recordings."""
    copies = {f for f in folder.audio if f.parent.name.casefold() == "validation"}
    originals = {file.stem for file in folder.audio if file not in copies}
    for file in copies:
        if file.stem in originals:
            entry = entries.setdefault(file, Entry())
            entry.status, entry.reason = "validation_copy", "it repeats a training recording"
