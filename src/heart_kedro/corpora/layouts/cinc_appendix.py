"""The appendix of CinC 2016's full download, which says who was recorded."""

import re
from pathlib import Path

from heart_kedro.corpora import vocabulary
from heart_kedro.corpora.files import Folder
from heart_kedro.corpora.listing import Entry, standard_sex, standard_site
from heart_kedro.corpora.sheet_cells import find_records, read_cells
from heart_kedro.errors import SheetError

_RECORD = "challenge record name"
_BLANKS = frozenset({"", "nan", "na", "n/a", "-", "unknown"})
# The sources word a healthy diagnosis in four ways.
_HEALTHY = re.compile(r"(?i)controls?|normal(:.*)?")
# Source b's grades: none, weak, strong and unclear.
_MURMURS = {"2": "Absent", "3": "Present", "4": "Present", "6": "Unknown"}


def find(folder: Folder) -> list[Path]:
    return [
        path
        for path in folder.sheets
        if "onlineappendixtrainingset" in "".join(vocabulary.words(path.stem.replace("%20", " ")))
    ]


def read(path: Path, encoding: str | None) -> dict[str, dict[str, str]]:
    """Each recording's row, by headers reduced to their words."""
    rows = read_cells(path, encoding=encoding, code_page="latin-1")
    records = find_records(rows, {_RECORD}, lambda header: " ".join(vocabulary.words(header)))
    if records is None:
        raise SheetError(f'{path.name} has no column "Challenge record name". Download it again.')
    filled = ({k: v for k, v in each.items() if v.casefold() not in _BLANKS} for _, each in records)
    return {each[_RECORD].casefold(): each for each in filled if _RECORD in each}


def describe(entry: Entry, record: dict[str, str]) -> None:
    """Subjects are numbered within a source, and source e's long recordings within a class."""
    subject, raw = (record.get(key, "").removesuffix(".0") for key in ("subject id", "raw record"))
    if raw and entry.source == "e":
        entry.patient = f"e_{entry.labels['diagnosis']}_{raw}"
    elif subject:
        entry.patient = f"{entry.source}_{subject}"
    elif entry.source == "a" and (
        found := re.match(r"C\d+", record.get("original record name", ""))
    ):
        entry.family = f"a_{found[0]}"
    diagnosis = record.get("diagnosis", "")
    grade = next((value for header, value in record.items() if header.startswith("murmurs")), "")
    entry.labels["condition"] = "Normal" if _HEALTHY.fullmatch(diagnosis) else diagnosis
    entry.labels["murmur"] = _MURMURS.get(grade.removesuffix(".0"), "")
    entry.facts = record | {
        "height": record.get("height cm", ""),
        "weight": record.get("weight kg", ""),
    }
    entry.age = record.get("age year", "").removesuffix(".0")
    entry.sex = standard_sex(record.get("gender", ""))
    entry.site = standard_site(record.get("transducer site on body", ""))
