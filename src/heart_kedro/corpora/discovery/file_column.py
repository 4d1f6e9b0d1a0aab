"""Which column of a sheet names the recordings, or which columns if there is one for each site."""

from collections import Counter
from pathlib import Path

from heart_kedro.audio.decoding import SUFFIXES
from heart_kedro.corpora import vocabulary
from heart_kedro.corpora.discovery.headers import role_of
from heart_kedro.corpora.discovery.patient_column import has_row_for_each_folder
from heart_kedro.corpora.discovery.patient_matching import patient_number
from heart_kedro.corpora.discovery.sheets import Sheet
from heart_kedro.corpora.files import Folder, plain_id
from heart_kedro.errors import SheetError


def find_file_columns(sheet: Sheet, folder: Folder, *, has_pattern: bool) -> list[int]:
    matched = _matched_files(sheet, folder)
    if wide := _wide_columns(sheet, matched):
        return wide
    candidates = [index for index in sheet.named_columns("file") if index in matched]
    if not candidates:
        others = [*sheet.named_columns("age"), *sheet.named_columns("label")]
        others += sheet.named_columns("patient") if has_pattern else []
        candidates = [index for index in matched if index not in others]
    if not candidates:
        return []
    most = max(len(matched[index]) for index in candidates)
    best = [index for index in candidates if len(matched[index]) == most]
    # A name and a path for the same files are no choice; the longer tells folders apart.
    meanings = {
        tuple(Path(cell.replace("\\", "/")).stem.casefold() for cell in sheet.column(index))
        for index in best
    }
    if len(meanings) > 1:
        raise sheet.ambiguity("file", best)
    if not _is_plainly_files(sheet, best[0]) and not sheet.named_columns("patient"):
        _check_not_patients(sheet, best[0], folder)
    return [max(best, key=lambda index: sum(map(len, sheet.column(index))))]


def _matched_files(sheet: Sheet, folder: Folder) -> dict[int, set[Path]]:
    """The recordings that each column names, less the columns that do so by chance."""
    matched = {}
    patients = sheet.named_columns("patient")
    by_folder = has_row_for_each_folder(sheet, folder)
    for index in sheet.unassigned():
        values, cells = sheet.values(index), set(sheet.column(index)) - {""}
        # Patient 12 is not the file 0012.wav, unless the matching of patients finds it so.
        if index in patients and any(plain_id(value).isdecimal() for value in values):
            continue
        files = {file for cell in cells for file in folder.find(cell, any_folder=True)}
        # In a row for each patient's folder, "mitral" or "2" fits a file only by chance.
        names_all = len(files) == len(values) == len(folder.audio)
        if files and (not by_folder or names_all or _is_plainly_files(sheet, index)):
            matched[index] = files
    return matched


def _wide_columns(sheet: Sheet, matched: dict[int, set[Path]]) -> list[int]:
    """Several columns that each name files of their own."""
    wide = [
        index
        for index in matched
        if _is_plainly_files(sheet, index)
        or vocabulary.site_in(sheet.header[index])
        or not (role_of(sheet.header[index]) or any(map(str.isdecimal, sheet.values(index))))
    ]
    uses = Counter(file for index in wide for file in matched[index])
    are_apart = sum(count > 1 for count in uses.values()) <= len(uses) / 10
    return wide if len(wide) > 1 and are_apart else []


def _is_plainly_files(sheet: Sheet, index: int) -> bool:
    suffixed = any(Path(value).suffix in SUFFIXES for value in sheet.values(index))
    return suffixed or role_of(sheet.header[index]) in (("file", 1), ("file", 2))


def _check_not_patients(sheet: Sheet, index: int, folder: Folder) -> None:
    """Under a header such as "id", 12 could be P01/0012.wav or the folder P12."""
    numbers = {
        file: set(map(patient_number, folder.relative(file).split("/")[:-1])) - {""}
        for file in folder.audio
    }
    values = sheet.values(index)
    if "patient" in sheet.roles or not set(map(plain_id, values)) <= set().union(*numbers.values()):
        return
    if any(plain_id(value) not in numbers[file] for value in values for file in folder.find(value)):
        header = sheet.header[index]
        raise SheetError(
            f'{sheet.name}: "{header}" could number the patients\' folders (--column '
            f"patient={header}) or the files (--column file={header}). Choose with corpus.columns."
        )
