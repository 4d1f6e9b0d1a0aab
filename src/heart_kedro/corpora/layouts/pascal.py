"""PASCAL, as Kaggle's two sheets or as the challenge's folders."""

import re
from pathlib import Path

from heart_kedro.corpora.cells import read_cells
from heart_kedro.corpora.files import Folder
from heart_kedro.corpora.listing import Entry, Listing, SheetRow, attach_rows
from heart_kedro.errors import SheetError
from heart_kedro.parameters import CorpusParameters

CREDIT = "PASCAL Classifying Heart Sounds Challenge, labelled by Bentley et al. 2011"
_DEVICES = {"a": "iStethoscope", "b": "DigiScope"}
_SPELLINGS = {"extrahs": "extrahls", "extrasystole": "extrastole"}
_FOLDER = re.compile(
    r"([ab])(?:unlabelledtest|training_(?:noisy)?(normal|murmur|artifact|extra\w+))", re.IGNORECASE
)
_SET_B_NAME = re.compile(r"(?:^|_)(\d{3})_\d{13}_[A-F]")


def identify(stem: str) -> Entry | None:
    match = _SET_B_NAME.search(stem)
    return match and Entry(patient=f"b{match[1]}")


def detect(folder: Folder) -> bool:
    return bool(_sheets(folder)) or any(_folder_match(folder, file) for file in folder.audio)


def read(folder: Folder, _: CorpusParameters) -> Listing:
    if sheets := _sheets(folder):
        entries, findings = attach_rows(folder, [r for s in sheets for r in _rows(s, folder)])
    else:
        matches = {file: _folder_match(folder, file) for file in folder.audio}
        entries = {file: _entry(m[1], m[2] or "", file.stem) for file, m in matches.items() if m}
        findings = []
    for timing in folder.named("set_a_timing.csv"):
        timed = {Path(cells[0]).stem for _, cells in read_cells(timing)}
        for file, entry in entries.items():
            entry.annotation = str(timing) if file.stem in timed else entry.annotation
    return Listing(entries, ["diagnosis"], CREDIT, findings)


def _sheets(folder: Folder) -> list[Path]:
    return folder.named("set_a.csv") + folder.named("set_b.csv")


def _folder_match(folder: Folder, file: Path) -> re.Match[str] | None:
    names = file.relative_to(folder.root).parts[:-1]
    return next(filter(None, map(_FOLDER.fullmatch, names)), None)


def _entry(subset: str, label: str, stem: str) -> Entry:
    subset, label = subset.lower(), label.lower()
    return Entry(
        {"diagnosis": _SPELLINGS.get(label, label)},
        (identify(stem) or Entry()).patient,
        source=f"set_{subset}",
        device=_DEVICES[subset],
    )


def _rows(sheet: Path, folder: Folder) -> list[SheetRow]:
    cells = read_cells(sheet)
    header = [name.casefold() for name in cells[0][1]] if cells else []
    if not {"fname", "label"} <= set(header):
        raise SheetError(f"{sheet.name} needs the columns fname and label. Download it again.")
    rows = []
    for number, row in cells[1:]:
        name = row[header.index("fname")]
        entry = _entry(sheet.stem[-1], row[header.index("label")], Path(name).stem)
        name = next((guess for guess in _spellings(name) if folder.find(guess)), name)
        rows.append(SheetRow(f"{sheet.name}, row {number}", name, entry))
    return rows


def _spellings(name: str) -> list[str]:
    """Kaggle's sheets keep the challenge's folder prefixes, which its files have lost."""
    base = name.replace("\\", "/").rpartition("/")[2]
    short = base.replace("Btraining_", "")
    return [name, short, short.replace("_", "__", 1), f"Aunlabelledtest{base}"]
