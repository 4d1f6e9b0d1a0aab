"""Which column of a sheet could hold the labels, and how strong the evidence is."""

import re
from enum import IntEnum
from typing import NamedTuple

from heart_kedro.corpora import vocabulary
from heart_kedro.corpora.discovery.headers import (
    BESIDE_LABELS,
    NOT_LABELS,
    ROLES,
    plainest_headers,
    role_of,
)
from heart_kedro.corpora.discovery.sheets import Sheet

MOST_CLASSES = 50
_SET = frozenset({"1", "1.0", "true", "yes", "y", "x", "✓", "ja", "wahr"})
_CLEAR = frozenset({"0", "0.0", "false", "no", "n", "-", "nein", "falsch"})
_FLAGS = _SET | _CLEAR | {""}
_FLAG_PREFIX = re.compile(rf"^(?:{'|'.join(ROLES['label'])}|is|has)[-_ :.=]+", re.IGNORECASE)
_VAGUE = vocabulary.word_set("class category condition target klasse clase classe")
# "Aortic disease" and "aortic stenosis" describe the patient, not the aortic recording.
_OF_A_RECORDING = {*ROLES["label"], "murmur", "finding", "result"} - {"disease", "condition"}


class Evidence(IntEnum):
    """Folders that are named like classes rank between ``CLASS_WORDS`` and ``HEADER``."""

    SIDE_COLUMN = 1
    FEW_VALUES = 2
    CLASS_WORDS = 3
    HEADER = 4
    CHOSEN = 5


class LabelColumn(NamedTuple):
    """``values`` has one label a row. ``rivals`` are columns with an equal claim, if any."""

    sheet: Sheet
    evidence: Evidence
    title: str
    values: list[str]
    rivals: list[int]
    header: str = ""
    # In a sheet with a label for each file column: the label's column by the file's.
    by_file: dict[int, int] | None = None

    def of_file(self, file: int, cells: list[str], labels: dict[str, str]) -> dict[str, str]:
        """A row's ``labels``, as they hold for the file in one of its columns."""
        columns = self.by_file or {}
        others = {self.sheet.header[index] for each, index in columns.items() if each != file}
        own = {name: "" if name in others else value for name, value in labels.items()}
        return own | {"diagnosis": cells[columns[file]] if file in columns else ""}

    @property
    def option(self) -> str:
        """What confirms this column on the command line."""
        return f"--column label={self.header}" if self.header else "--layout label_sheet"

    def __str__(self) -> str:
        return f"{self.title} of {self.sheet.name}"


def find_label_column(sheet: Sheet) -> LabelColumn | None:
    if "label" in sheet.roles:
        return _best(sheet, Evidence.CHOSEN, [sheet.roles["label"]])
    free = [i for i in sheet.unassigned() if not _holds_bookkeeping(sheet.values(i))]
    likely = [i for i in free if not vocabulary.word_set(sheet.header[i]) & NOT_LABELS]
    named = plainest_headers(sheet.header, "label", [i for i in free if _may_head_labels(sheet, i)])
    are_partial = all(role_of(sheet.header[index]) == ("label", 1) for index in named)
    flags = _from_flags(sheet, likely)
    # "Valve disease" may be one of the flags, but a plain "label" is never.
    are_flags = flags is not None and are_partial and all(_is_flag(sheet, i) for i in named)
    few = [index for index in free if _has_few_values(sheet.column(index))]
    worded = [
        index
        for index in few
        if index in likely and vocabulary.are_classes(sheet.values(index) - _CLEAR)
    ]
    if named and not are_flags:
        # "NYHA class" has no better claim than a column of diagnoses.
        are_vague = are_partial and all(_is_vague(sheet, index) for index in named)
        rivals = [index for index in worded if are_vague and index not in named]
        return _best(sheet, Evidence.HEADER, named + rivals)
    if flags and not worded:
        return flags
    if empty_label_header(sheet):
        return None
    if worded:
        return _best(sheet, Evidence.CLASS_WORDS, worded)
    title = sheet.tab or sheet.path.stem
    if sheet.files and not few and vocabulary.is_class(title) and len(vocabulary.words(title)) == 1:
        return LabelColumn(sheet, Evidence.CLASS_WORDS, "the name", [title] * len(sheet.rows), [])
    plain = [index for index in few if index in likely and not role_of(sheet.header[index])]
    if plain:
        return _best(sheet, Evidence.FEW_VALUES, plain)
    return _best(sheet, Evidence.SIDE_COLUMN, few) if few else None


def empty_label_header(sheet: Sheet) -> str:
    headers = (sheet.header[index] for index in sheet.unassigned() if not sheet.values(index))
    return next((header for header in headers if role_of(header) == ("label", 2)), "")


def other_targets(sheet: Sheet) -> dict[str, int]:
    """Every column of few values, which ``target`` can choose by its header."""
    return {
        name: index
        for index, name in enumerate(sheet.header)
        if index in sheet.unassigned() or index == sheet.roles.get("label")
        if name.casefold() != "diagnosis" and 1 < len(set(sheet.column(index))) <= MOST_CLASSES
    }


def labels_by_file(sheet: Sheet, label: int) -> dict[int, int]:
    """Each file column's own label column, as aortic_label is aortic_file's, if there are such."""
    parts = [
        frozenset((*vocabulary.words(header), *re.findall(r"\d+", header)))
        for header in sheet.header
    ]
    keys = {file: parts[file] - {*ROLES["file"], "name"} for file in sheet.files}
    stem = parts[label] - frozenset().union(*keys.values())
    if not stem & _OF_A_RECORDING:
        return {}
    pairs = {
        file: parts.index(stem | key) for file, key in keys.items() if key and stem | key in parts
    }
    return pairs if len(set(pairs.values())) > 1 else {}


def _best(sheet: Sheet, evidence: Evidence, columns: list[int]) -> LabelColumn:
    alike = len({tuple(map(str.casefold, sheet.column(index))) for index in columns}) == 1
    header = sheet.header[columns[0]]
    rivals = [] if alike else columns
    by_file = labels_by_file(sheet, columns[0])
    if set(columns) <= set(by_file.values()):
        title = "the columns " + ", ".join(f'"{sheet.header[i]}"' for i in by_file.values())
        return LabelColumn(sheet, evidence, title, sheet.column(columns[0]), [], "", by_file)
    title = f'the column "{header}"'
    return LabelColumn(sheet, evidence, title, sheet.column(columns[0]), rivals, header)


def _may_head_labels(sheet: Sheet, index: int) -> bool:
    words = vocabulary.word_set(sheet.header[index])
    return not words & (BESIDE_LABELS if words & {"label", "diagnosis"} else NOT_LABELS)


def _is_vague(sheet: Sheet, index: int) -> bool:
    words = vocabulary.word_set(sheet.header[index])
    is_loose = bool(words & _VAGUE) and not words & {"label", "diagnosis"}
    return is_loose and not vocabulary.are_classes(sheet.values(index) - _CLEAR)


def _is_flag(sheet: Sheet, index: int) -> bool:
    """A column of ticks, in which some cells may say "?" or, under a diagnosis, anything."""
    odd = [value for value in sheet.column(index) if value.casefold() not in _FLAGS]
    if all(map(vocabulary.is_placeholder, odd)):
        return not odd or bool(sheet.values(index) & _SET)
    return vocabulary.is_class(sheet.header[index]) and len(odd) <= len(sheet.rows) / 5


def _holds_bookkeeping(values: set[str]) -> bool:
    return all(map(vocabulary.is_split, values))


def _has_few_values(column: list[str]) -> bool:
    values = [value.casefold() for value in column if value]
    if all(re.search(r"\d+[-./:]\d+", value) for value in values):
        return False  # Dates, times and measurements.
    if vocabulary.are_classes(values) and not set(values) <= _SET | _CLEAR:
        return len(set(values)) <= MOST_CLASSES
    return 2 <= len(set(values)) <= min(MOST_CLASSES, max(len(values) - 1, 2))


def _from_flags(sheet: Sheet, columns: list[int]) -> LabelColumn | None:
    """One-hot labels: a column for each class."""
    flags = {i: _FLAG_PREFIX.sub("", sheet.header[i]) for i in columns if _is_flag(sheet, i)}
    worded = {index: name for index, name in flags.items() if vocabulary.is_class(name)}
    # Where every flag is a diagnosis, a row may have several.
    may_be_several = len(flags) > 2 and worded == flags
    for names in (flags, worded):
        counts = {len(each) for each in _ticked(sheet, names) if each is not None}
        # Rows with no flag could be the healthy ones, unless those have a column of their own.
        has_healthy = any(vocabulary.is_healthy(name) or name == "N" for name in names.values())
        if len(names) > 1 and (counts == {1} or (counts == {0, 1} and has_healthy)):
            return _flag_column(sheet, names)
        if may_be_several and min(counts, default=0) > 0:
            return _flag_column(sheet, names)
    return None


def _ticked(sheet: Sheet, flags: dict[int, str]) -> list[list[str] | None]:
    """The classes that each row ticks, or None where a cell is neither set nor clear."""
    rows = ([cells[index].casefold() for index in flags] for _, cells in sheet.rows)
    return [
        [name for name, cell in zip(flags.values(), row, strict=True) if cell in _SET]
        if _FLAGS.issuperset(row)
        else None
        for row in rows
    ]


def _flag_column(sheet: Sheet, flags: dict[int, str]) -> LabelColumn:
    is_prefixed = all(name != sheet.header[index] for index, name in flags.items())
    is_plain = is_prefixed or vocabulary.are_classes(flags.values())
    evidence = Evidence.HEADER if is_plain else Evidence.FEW_VALUES
    title = "the flags " + ", ".join(f'"{sheet.header[index]}"' for index in flags)
    labels = ["?" if each is None else " and ".join(each) for each in _ticked(sheet, flags)]
    return LabelColumn(sheet, evidence, title, labels, [])
