"""Which column of a sheet holds the patients' ids, where no header says so."""

import re

from heart_kedro.corpora import vocabulary
from heart_kedro.corpora.discovery.headers import NOT_LABELS, role_of
from heart_kedro.corpora.discovery.sheets import PATIENT_ID_WORDS, Sheet
from heart_kedro.corpora.files import Folder

_ROWS_SAMPLED = 2_000
_HOSPITAL_NUMBER = re.compile(r"(hospital|clinic) (record )?(no|nr|num|number)")


def guess_patient_columns(sheet: Sheet, folder: Folder, *, has_pattern: bool) -> list[int]:
    """Ids that recur where a row is one recording, and that do not where it is a patient."""
    free = [index for index in sheet.unassigned() if not _is_otherwise_meant(sheet, index)]
    if len(sheet.files) == 1:
        return [] if has_pattern else [i for i in free if _holds_patients(sheet, i, folder)]
    keys = [index for index in free if _is_key(sheet, index, folder)]
    return [index for index in keys if _names_folders(sheet, index, folder)] or keys[:1]


def hospital_numbers(sheet: Sheet) -> list[int]:
    """Columns such as "Hospital No" that have too many values to be numbering the hospitals."""
    return [
        index
        for index in sheet.unassigned()
        if _HOSPITAL_NUMBER.fullmatch(" ".join(vocabulary.words(sheet.header[index])))
        and len(sheet.values(index)) >= max(10, len(sheet.rows) / 10)
    ]


def has_row_for_each_folder(sheet: Sheet, folder: Folder) -> bool:
    return any(
        _is_key(sheet, i, folder) and _names_folders(sheet, i, folder) for i in sheet.unassigned()
    )


def _is_otherwise_meant(sheet: Sheet, index: int) -> bool:
    header, values = sheet.header[index], sheet.values(index)
    return (
        role_of(header) is not None
        or bool(vocabulary.word_set(header) & (NOT_LABELS | {"grade", "group", "type"}))
        or all(vocabulary.is_split(v) or vocabulary.kind_of(v) not in ("", "id") for v in values)
    )


def _names_folders(sheet: Sheet, index: int, folder: Folder) -> bool:
    values = sheet.values(index)
    found = [value for value in values if folder.within(value)]
    return len(found) >= min(2, len(values)) and not vocabulary.are_classes(found)


def _is_key(sheet: Sheet, index: int, folder: Folder) -> bool:
    """Whether the column tells the rows apart as an id of a patient would."""
    values = [value for value in sheet.column(index) if value]
    if len(set(values)) < max(len(values), 1):
        return False
    words = vocabulary.word_set(sheet.header[index])
    return (
        bool(words and words <= PATIENT_ID_WORDS)
        or all(re.fullmatch(r"[^\W\d_]+[-_ ]?\d+", value) for value in values)
        or (index == 0 and _names_folders(sheet, index, folder))
    )


def _holds_patients(sheet: Sheet, index: int, folder: Folder) -> bool:
    """Ids such as P07 that recur, or a column called "id" whose values recur."""
    values = [value.casefold() for value in sheet.column(index)[:_ROWS_SAMPLED] if value]
    distinct = set(values)
    if vocabulary.words(sheet.header[index]) in (("id",), ("study", "id"), ("case", "id")):
        return 2 <= len(distinct) < len(values)
    if not 3 <= len(distinct) < len(values):
        return False
    if not all(re.fullmatch(r"[^\W\d_]*[-_ ]?\d+", value) for value in distinct):
        return False
    pairs = zip(sheet.column(index), sheet.column(sheet.files[0]), strict=True)
    in_names = all(value.casefold() in name.casefold() for value, name in pairs)
    lettered = not any(value.isdecimal() for value in distinct)
    # If nothing else could be the labels, codes such as C1 and C2 are.
    has_labels = "label" in sheet.roles or len(sheet.unassigned()) > 1
    return (
        len(distinct) >= len(values) / 10
        and (has_labels or vocabulary.are_classes(file.parent.name for file in folder.audio))
        and (lettered or (in_names and min(map(len, distinct)) > 1))
    )
