"""PASCAL, as Kaggle's sheets, class folders or bare file names, or as the challenge's folders."""

import re
from collections.abc import Iterator
from pathlib import Path

from heart_kedro.corpora import vocabulary
from heart_kedro.corpora.files import Folder
from heart_kedro.corpora.listing import Entry, Listing, SheetRow, attach_rows
from heart_kedro.corpora.sheet_cells import find_records, read_cells
from heart_kedro.errors import SheetError
from heart_kedro.parameters import CorpusParameters

CREDIT = "PASCAL Classifying Heart Sounds Challenge, labelled by Bentley et al. 2011"
_DEVICES = {"a": "iStethoscope", "b": "DigiScope"}
_SPELLINGS = {"extrahs": "extrahls", "extrasystole": "extrastole"}
_CLASS = "normal|murmur|artifact|extra(?:hls|hs|stole|systole)"
_FOLDER = re.compile(
    rf"(?:training[_ ])?([ab])(?:unlabelledtest|(?:training)?[_ ](?:noisy)?({_CLASS}))",
    re.IGNORECASE,
)
_NAME = re.compile(
    rf"(?:(?:[ab]training_)?({_CLASS}|[ab]unlabelledtest)_+(?:(?:btraining_)?noisy[a-z]+_+)?)?"
    r"(?:(\d{12})|\d{3}_\d{13}_[A-F]\w*)",
    re.IGNORECASE,
)
_SET_B_NAME = re.compile(r"(?:^|_)(\d{3})_\d{13}_[A-F]")


def identify(stem: str) -> Entry | None:
    match = _SET_B_NAME.search(stem)
    return Entry(patient=f"b{match[1]}") if match else None


def detect(folder: Folder) -> bool:
    if _sheets(folder):
        return True
    matches = ((file, _folder_match(folder, file)) for file in folder.audio)
    # A lab may have an a_normal folder too, but not with "training" in its name.
    if any(match and re.search("training|unlabelled", match[0], re.I) for _, match in matches):
        return True
    named = {file: entry for file in folder.audio if (entry := _from_name(file))}
    # Twelve digits in a class folder could be anyone's timestamp.
    is_marked = any(identify(file.stem) or not file.stem.isdecimal() for file in named)
    # Whoever sorted or labelled the files anew means those labels.
    is_relabelled = any(
        vocabulary.is_class(name) and _spelt(name) != entry.labels["diagnosis"]
        for file, entry in named.items()
        for name in file.relative_to(folder.root).parts[:-1][-1:]
    ) or any(p.suffix.lower() != ".txt" and "timing" not in p.name for p in folder.sheets)
    return is_marked and len(named) >= 0.9 * len(folder.audio) and not is_relabelled


def read(folder: Folder, _: CorpusParameters) -> Listing:
    sheets = _sheets(folder)
    entries, findings = attach_rows(folder, [row for s in sheets for row in _rows(s, folder)])
    sources = dict.fromkeys(sheet.name for sheet in sheets)
    for file in (file for file in folder.audio if file not in entries):
        match = _folder_match(folder, file)
        entry = _entry(match[1], match[2] or "", file.stem) if match else _from_name(file)
        if entry and entry.source not in (sheet.stem.lower() for sheet in sheets):
            entries[file] = entry
            sources["PASCAL's folder names" if match else "PASCAL's file names"] = None
    for timing in folder.named("set_a_timing.csv"):
        timed = {Path(cells[0]).stem for _, cells in read_cells(timing)}
        for file, entry in entries.items():
            entry.annotation = str(timing) if file.stem in timed else entry.annotation
    return Listing(
        entries,
        ["diagnosis"],
        CREDIT,
        findings,
        labels_from=" and ".join(sources),
        patients_from="the first number in set B's file names",
        sheets=sheets + folder.named("set_a_timing.csv"),
    )


def _from_name(file: Path) -> Entry | None:
    """The label before the name, or else that of a class folder around it."""
    match = _NAME.fullmatch(file.stem)
    if not match:
        return None
    label = match[1] or file.parent.name
    if vocabulary.is_unlabelled(label):
        label = ""
    elif not re.fullmatch(_CLASS, label, re.IGNORECASE):
        return None
    return _entry("a" if match[2] else "b", label, file.stem)


def _spelt(label: str) -> str:
    return _SPELLINGS.get(label.lower(), label.lower())


def _sheets(folder: Folder) -> list[Path]:
    return folder.named("set_a.csv") + folder.named("set_b.csv")


def _folder_match(folder: Folder, file: Path) -> re.Match[str] | None:
    names = file.relative_to(folder.root).parts[:-1]
    return next(filter(None, map(_FOLDER.fullmatch, names)), None)


def _entry(subset: str, label: str, stem: str) -> Entry:
    subset = subset.lower()
    return Entry(
        {"diagnosis": _spelt(label)},
        (identify(stem) or Entry()).patient,
        source=f"set_{subset}",
        device=_DEVICES[subset],
    )


def _rows(sheet: Path, folder: Folder) -> Iterator[SheetRow]:
    records = find_records(read_cells(sheet), {"fname", "label"})
    if records is None:
        raise SheetError(f"{sheet.name} needs the columns fname and label. Download it again.")
    for number, record in records:
        name = record["fname"]
        entry = _entry(sheet.stem[-1], record["label"], Path(name).stem)
        name = next((guess for guess in _spellings(name) if folder.find(guess)), name)
        yield SheetRow(f"{sheet.name}, row {number}", name, entry)


def _spellings(name: str) -> list[str]:
    """Kaggle's sheets keep the challenge's folder prefixes, which its files have lost."""
    base = name.replace("\\", "/").rpartition("/")[2]
    short = base.replace("Btraining_", "")
    return [name, short, short.replace("_", "__", 1), f"Aunlabelledtest{base}"]
