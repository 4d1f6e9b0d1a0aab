"""One table of a label sheet, and which of its columns hold files, patients and the like."""

import re
from collections import Counter
from dataclasses import dataclass, field
from pathlib import Path

from heart_kedro.audio.decoding import SUFFIXES
from heart_kedro.corpora import vocabulary
from heart_kedro.corpora.cells import Row
from heart_kedro.corpora.files import Folder, plain_id
from heart_kedro.corpora.headers import ID_WORDS, NOT_LABELS, ROLES, role_of, split_header
from heart_kedro.corpora.owners import patient_number
from heart_kedro.errors import SheetError
from heart_kedro.parameters import CorpusParameters

_ROWS_SAMPLED = 2_000
_NAMES_A_PATIENT = (
    ID_WORDS
    | vocabulary.PATIENT_WORDS
    | vocabulary.word_set(
        """identifier initials pseudonym key ref reference study unique uid uuid hash anon index
        anonymous anonymised anonymized nummer patienten patientennummer de del do du full"""
    )
)
_KINDS_OF_PATIENT = vocabulary.word_set("yes no true false inpatient outpatient patient control")


@dataclass
class Sheet:
    """``roles`` maps patient, site and so on to column numbers; ``files`` may be several."""

    path: Path
    tab: str
    name: str
    header: list[str]
    rows: list[Row]
    roles: dict[str, int] = field(default_factory=dict)
    files: list[int] = field(default_factory=list)

    @property
    def address(self) -> str:
        """What corpus.labels takes to mean this table alone."""
        return f"{self.path}#{self.tab}" if self.tab else str(self.path)

    def column(self, index: int) -> list[str]:
        return [cells[index] for _, cells in self.rows]

    def values(self, index: int) -> set[str]:
        return {value.casefold() for value in self.column(index) if value}

    def unassigned(self) -> list[int]:
        taken = {*self.roles.values(), *self.files}
        return [index for index in range(len(self.header)) if index not in taken]

    def named_columns(self, role: str) -> list[int]:
        """The filled columns whose headers name ``role`` most plainly."""
        plainness = {
            index: found[1]
            for index in self.unassigned()
            if (found := role_of(self.header[index])) and found[0] == role and self.values(index)
            if role != "patient" or _names_patients(self, index)
        }
        return [index for index, value in plainness.items() if value == max(plainness.values())]

    def ambiguity(self, role: str, candidates: list[int]) -> SheetError:
        names = ", ".join(f'"{self.header[index]}"' for index in candidates)
        return SheetError(
            f"{self.name}: the {role} column could be {names}. "
            f"Name one with corpus.columns.{role} (for check: --column {role}=NAME)."
        )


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
    header, rows = split_header(rows, folder, set(named.values()))
    if not rows:
        raise SheetError(f"{name} has a header only. It needs a row for each recording.")
    sheet, folded = Sheet(path, tab, name, header, rows), [each.casefold() for each in header]
    sheet.roles = {role: folded.index(each) for role, each in named.items() if each in folded}
    if "file" in sheet.roles:
        sheet.files = [sheet.roles.pop("file")]
    else:
        sheet.files = _file_columns(sheet, folder, bool(options.patient_pattern))
    return sheet


def assign_roles(sheet: Sheet, folder: Folder, *, has_pattern: bool) -> None:
    """Every role but the label, which is weighed against the folder's other evidence."""
    for role in (role for role in ROLES if role not in ("file", "label")):
        _assign(sheet, role, sheet.named_columns(role))
    free = [index for index in sheet.unassigned() if not _is_otherwise_meant(sheet, index)]
    if len(sheet.files) != 1:
        keys = [index for index in free if _is_key(sheet, index, folder)]
        _assign(sheet, "patient", [i for i in keys if _names_folders(sheet, i, folder)] or keys[:1])
    elif not has_pattern:
        _assign(
            sheet, "patient", [index for index in free if _holds_patients(sheet, index, folder)]
        )


def _assign(sheet: Sheet, role: str, candidates: list[int]) -> None:
    if role in sheet.roles or not candidates:
        return
    columns = [[value.casefold() for value in sheet.column(index)] for index in candidates]
    # A patient's number and name are no choice if they group the rows alike.
    same_groups = {len(set(each)) for each in columns} == {len(set(zip(*columns, strict=True)))}
    if len(set(map(tuple, columns))) == 1 or (role == "patient" and same_groups):
        is_name = ["name" in vocabulary.words(sheet.header[index]) for index in candidates]
        sheet.roles[role] = candidates[is_name.index(min(is_name))]
    elif role == "patient":
        raise sheet.ambiguity(role, candidates)


def _file_columns(sheet: Sheet, folder: Folder, has_pattern: bool) -> list[int]:
    def reach(index: int) -> frozenset[Path]:
        found = (folder.find(cell, any_folder=True) for cell in set(sheet.column(index)) if cell)
        return frozenset(file for files in found for file in files)

    def is_plain(index: int) -> bool:
        suffixed = any(Path(value).suffix in SUFFIXES for value in sheet.values(index))
        return suffixed or (role_of(sheet.header[index]) or ("",))[0] == "file"

    reached = {index: files for index in sheet.unassigned() if (files := reach(index))}
    for index in sheet.named_columns("patient"):
        # Patient 12 is not the file 0012.wav, unless the matching of patients finds it so.
        if index in reached and any(plain_id(value).isdecimal() for value in sheet.values(index)):
            del reached[index]
    if any(
        _is_key(sheet, i, folder) and _names_folders(sheet, i, folder) for i in sheet.unassigned()
    ):
        # In a row for each patient's folder, "mitral" or "2" fits a file only by chance.
        reached = {
            index: files
            for index, files in reached.items()
            if is_plain(index) or len(files) == len(sheet.values(index)) == len(folder.audio)
        }
    wide = [
        index
        for index in reached
        if is_plain(index)
        or vocabulary.site_in(sheet.header[index])
        or not (role_of(sheet.header[index]) or any(map(str.isdecimal, sheet.values(index))))
    ]
    if len(wide) > 1:
        uses = Counter(file for index in wide for file in reached[index])
        if sum(count > 1 for count in uses.values()) <= len(uses) / 10:
            return wide
    named = [index for index in sheet.named_columns("file") if index in reached]
    if not named:
        others = [*sheet.named_columns("age"), *sheet.named_columns("label")]
        others += sheet.named_columns("patient") if has_pattern else []
        reached = {index: files for index, files in reached.items() if index not in others}
    most = max((len(reached[index]) for index in named or reached), default=0)
    best = [index for index in named or reached if len(reached[index]) == most]
    # A name and a path for the same files are no choice; the longer tells folders apart.
    meanings = {
        tuple(Path(cell.replace("\\", "/")).stem.casefold() for cell in sheet.column(index))
        for index in best
    }
    if len(meanings) > 1:
        raise sheet.ambiguity("file", best)
    if best and not is_plain(best[0]) and not sheet.named_columns("patient"):
        _check_not_patients(sheet, best[0], folder)
    return [max(best, key=lambda index: sum(map(len, sheet.column(index))))] if best else []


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


def _names_patients(sheet: Sheet, index: int) -> bool:
    """False for a header that only mentions the patient, such as "Patient type"."""
    header, values = sheet.header[index], sheet.values(index)
    if values <= _KINDS_OF_PATIENT:
        return False
    if role_of(header) == ("patient", 2) or vocabulary.word_set(header) <= _NAMES_A_PATIENT:
        return True
    describes = vocabulary.word_set(header) & (NOT_LABELS | {"type", "group", "status", "bed"})
    return not describes and all(re.fullmatch(r"[^\W\d_]+[-_ ]?\d+|\d{4,}", v) for v in values)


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
        bool(words and words <= _NAMES_A_PATIENT)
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
    has_labels = len(sheet.unassigned()) + ("label" in sheet.roles) > 1
    return (
        len(distinct) >= len(values) / 10
        and (has_labels or vocabulary.are_classes(file.parent.name for file in folder.audio))
        and (lettered or (in_names and min(map(len, distinct)) > 1))
    )
