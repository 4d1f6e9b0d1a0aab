"""Which column of a sheet could hold the labels, and how strong the evidence is."""

import re
from enum import IntEnum
from typing import NamedTuple

from heart_kedro.corpora import vocabulary
from heart_kedro.corpora.headers import BESIDE_LABELS, NOT_LABELS, ROLES, role_of
from heart_kedro.corpora.sheets import Sheet
from heart_kedro.corpora.wide_labels import labels_by_file

MOST_CLASSES = 50
_SET = frozenset({"1", "1.0", "true", "yes", "y", "x", "✓", "ja", "wahr"})
_CLEAR = frozenset({"0", "0.0", "false", "no", "n", "-", "nein", "falsch"})
_FLAGS = _SET | _CLEAR | {""}
_VAGUE = vocabulary.word_set("class category condition target klasse clase classe")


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

    def __str__(self) -> str:
        return f"{self.title} of {self.sheet.name}"


def find_label_column(sheet: Sheet) -> LabelColumn | None:
    if "label" in sheet.roles:
        return _best(sheet, Evidence.CHOSEN, [sheet.roles["label"]])
    free = [i for i in sheet.unassigned() if not _holds_bookkeeping(sheet.values(i))]
    likely = [i for i in free if not vocabulary.word_set(sheet.header[i]) & NOT_LABELS]
    plainness = {
        index: found[1]
        for index in free
        if (found := role_of(sheet.header[index])) and found[0] == "label"
        if not vocabulary.word_set(sheet.header[index]) & BESIDE_LABELS
        if index in likely or {"label", "diagnosis"} & vocabulary.word_set(sheet.header[index])
    }
    named = [index for index, value in plainness.items() if value == max(plainness.values())]
    flags = _from_flags(sheet, likely)
    # "Valve disease" may be one of the flags, but a plain "label" is never.
    are_flags = flags and all(plainness[i] == 1 and _is_flag(sheet, i) for i in named)
    few = [index for index in free if _has_few_values(sheet.column(index))]
    worded = [
        index
        for index in few
        if index in likely and vocabulary.are_classes(sheet.values(index) - _CLEAR)
    ]
    if named and not are_flags:
        # "NYHA class" has no better claim than a column of diagnoses.
        are_vague = all(plainness[i] == 1 and _is_vague(sheet, i) for i in named)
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


def _best(sheet: Sheet, evidence: Evidence, columns: list[int]) -> LabelColumn:
    alike = len({tuple(map(str.casefold, sheet.column(index))) for index in columns}) == 1
    header, rivals = sheet.header[columns[0]], [] if alike else columns
    by_file = labels_by_file(sheet, columns[0])
    if set(columns) <= set(by_file.values()):
        title = "the columns " + ", ".join(f'"{sheet.header[i]}"' for i in by_file.values())
        return LabelColumn(sheet, evidence, title, sheet.column(columns[0]), [], "", by_file)
    title = f'the column "{header}"'
    return LabelColumn(sheet, evidence, title, sheet.column(columns[0]), rivals, header)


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
    prefix = re.compile(rf"^(?:{'|'.join(ROLES['label'])}|is|has)[-_ :.=]+", re.IGNORECASE)
    names = {
        index: prefix.sub("", sheet.header[index]) for index in columns if _is_flag(sheet, index)
    }
    worded = {index: name for index, name in names.items() if vocabulary.is_class(name)}

    def marks(flags: dict[int, str]) -> list[list[str]]:
        return [[flags[i] for i in flags if row[i].casefold() in _SET] for _, row in sheet.rows]

    def is_plain_row(row: list[str], flags: dict[int, str]) -> bool:
        return all(row[index].casefold() in _FLAGS for index in flags)

    def counts_in(flags: dict[int, str]) -> list[int]:
        pairs = zip(marks(flags), sheet.rows, strict=True)
        return [len(each) for each, (_, row) in pairs if is_plain_row(row, flags)] or [0]

    def column(flags: dict[int, str]) -> LabelColumn:
        is_prefixed = all(name != sheet.header[index] for index, name in flags.items())
        is_plain = is_prefixed or vocabulary.are_classes(flags.values())
        title = "the flags " + ", ".join(f'"{sheet.header[index]}"' for index in flags)
        labels = [
            " and ".join(each) if is_plain_row(row, flags) else "?"
            for each, (_, row) in zip(marks(flags), sheet.rows, strict=True)
        ]
        return LabelColumn(
            sheet, Evidence.HEADER if is_plain else Evidence.FEW_VALUES, title, labels, []
        )

    for flags in (names, worded):
        counts = counts_in(flags)
        # Rows with no flag could be the healthy ones, unless those have a column of their own.
        has_healthy = any(vocabulary.is_healthy(name) or name == "N" for name in flags.values())
        if len(flags) > 1 and max(counts) == 1 and (min(counts) == 1 or has_healthy):
            return column(flags)
    if len(worded) > 2 and len(worded) == len(names) and all(counts_in(names)):
        return column(names)
    return None
