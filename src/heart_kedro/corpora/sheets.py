"""Finding the header and the meaning of each column in a label sheet."""

import re
from dataclasses import dataclass
from pathlib import Path

from heart_kedro.corpora.cells import Row, read_cells
from heart_kedro.corpora.files import Folder
from heart_kedro.corpora.listing import Finding
from heart_kedro.errors import NoLabelsError, SheetError, suggest
from heart_kedro.parameters import CorpusParameters

# A header that holds words of two roles, such as "patient age", takes the first.
_USUAL_NAMES = {
    "age": ("age",),
    "sex": ("sex", "gender"),
    "device": ("device", "stethoscope"),
    "source": ("source", "hospital", "clinic", "centre", "center"),
    "file": (
        "file",
        "filename",
        "fname",
        "filepath",
        "path",
        "recording",
        "record",
        "audio",
        "wav",
    ),
    "site": ("site", "location", "position", "area"),
    "label": ("label", "diagnosis", "class", "category", "target", "condition", "disease", "dx"),
    "patient": ("patient", "subject", "participant", "person", "pid", "mrn"),
}
MOST_CLASSES = 50
_ROWS_SAMPLED = 2_000


@dataclass(frozen=True)
class Sheet:
    """``roles`` maps file, label, patient and so on to column numbers."""

    name: str
    header: list[str]
    rows: list[Row]
    roles: dict[str, int]
    findings: list[Finding]

    def column(self, index: int) -> list[str]:
        return [cells[index] for _, cells in self.rows]


def read_sheet(path: Path, folder: Folder, options: CorpusParameters, *, labelled: bool) -> Sheet:
    """Read ``path`` against the files of ``folder``. ``labelled`` demands a label column."""
    findings: list[Finding] = []
    rows = read_cells(
        path,
        encoding=options.encoding,
        known_names=folder.stems,
        note=lambda message: findings.append(Finding("encoding", "warning", message)),
    )
    if not rows:
        raise SheetError(f"{path.name} is empty. It needs a row for each recording.")
    named = options.columns.model_dump(exclude_none=True)
    header, rows = _split_header(rows, folder, set(map(str.casefold, named.values())))
    if not rows:
        raise SheetError(f"{path.name} has a header only. It needs a row for each recording.")
    sheet = Sheet(path.name, header, rows, {}, findings)
    folded = [name.casefold() for name in header]
    for role, name in named.items():
        if name.strip().casefold() not in folded:
            raise SheetError(f'{path.name} has no column "{name}". {suggest(name, header)}')
        sheet.roles[role] = folded.index(name.strip().casefold())
    _assign(sheet, "file", _file_columns(sheet, folder, bool(options.patient_pattern)))
    for role in _USUAL_NAMES:
        if role != "file" and (labelled or role != "label"):
            _assign(sheet, role, _named_columns(sheet, role), strict=role in ("label", "patient"))
    if "file" not in sheet.roles and not (options.patient_pattern and "patient" in sheet.roles):
        raise SheetError(
            f"{path.name}: no column holds names of the recordings, such as "
            f'"{folder.audio[0].name}". '
            f"Its columns are: {', '.join(header)}. For one row a patient, set "
            "corpus.patient_pattern."
        )
    if not options.patient_pattern:
        _assign(sheet, "patient", [i for i in _unassigned(sheet) if _holds_patients(sheet, i)])
    if labelled:
        _assign_label_by_content(sheet)
    used = ", ".join(f'"{header[index]}" as {role}' for role, index in sorted(sheet.roles.items()))
    findings.append(Finding("columns", "note", f"{path.name}: read {used}."))
    return sheet


def _words(header: str) -> list[str]:
    return re.findall(r"[^\W\d_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", header).casefold())


def _role_of(header: str) -> tuple[str, int] | None:
    """The role that a header names, and how plainly: 2 for the bare name, 1 for a part."""
    words = [word for word in _words(header) if word not in ("id", "no", "number", "name", "code")]
    for role, names in _USUAL_NAMES.items():
        spelt = "|".join(name if len(name) > 4 else f"^{name}(s|id)?$" for name in names)
        if any(re.search(spelt, word) for word in words):
            bare = re.fullmatch(f"({'|'.join(names)})(s|id)?", "".join(words))
            return role, 2 if bare else 1
    return None


def _split_header(rows: list[Row], folder: Folder, named: set[str]) -> tuple[list[str], list[Row]]:
    def names_file(cells: list[str]) -> bool:
        return any(folder.find(cell, any_folder=True) for cell in cells if cell)

    def header_score(index: int) -> tuple[int, int, int]:
        cells = [cell for cell in rows[index][1] if cell]
        roles = {
            found[0] for cell in cells if not re.search(r"\d", cell) and (found := _role_of(cell))
        }
        known = len(roles) + sum(cell.casefold() in named for cell in cells)
        return known * (len(cells) > 1 or len(rows[index][1]) == 1), len(cells), index

    first = next(
        (i for i, (_, cells) in enumerate(rows[:50]) if names_file(cells)), min(len(rows), 50)
    )
    numbered = [f"column {index + 1}" for index in range(len(rows[0][1]))]
    if first == 0:
        return numbered, rows
    at = max(range(first), key=header_score)
    known, filled, _ = header_score(at)
    if not known:
        # With no usual name, the header is the first full row that reads as words, if any does.
        wordy = [
            index
            for index, (_, cells) in enumerate(rows[:first])
            if sum(map(bool, cells)) == filled > 1 and not any(re.search(r"\d", c) for c in cells)
        ]
        if not wordy:
            return numbered, [row for row in rows if sum(map(bool, row[1])) > 1]
        at = wordy[0]
    header = rows[at][1]
    body = [row for row in rows[at + 1 :] if row[1] != header]
    return [name or number for name, number in zip(header, numbered, strict=True)], body


def _unassigned(sheet: Sheet) -> list[int]:
    return [index for index in range(len(sheet.header)) if index not in sheet.roles.values()]


def _named_columns(sheet: Sheet, role: str) -> list[int]:
    plainness = {
        index: found[1]
        for index in _unassigned(sheet)
        if (found := _role_of(sheet.header[index]))
        and found[0] == role
        and any(sheet.column(index))
    }
    return [index for index, value in plainness.items() if value == max(plainness.values())]


def _file_columns(sheet: Sheet, folder: Folder, has_pattern: bool) -> list[int]:
    def reach(index: int) -> frozenset[Path]:
        found = (folder.find(cell, any_folder=True) for cell in sheet.column(index) if cell)
        return frozenset(file for files in found for file in files)

    reached = {index: files for index in _unassigned(sheet) if (files := reach(index))}
    named = [index for index in _named_columns(sheet, "file") if index in reached]
    if not named and has_pattern:
        reached = {
            i: files for i, files in reached.items() if i not in _named_columns(sheet, "patient")
        }
    most = max((len(reached[index]) for index in named or reached), default=0)
    best = [index for index in named or reached if len(reached[index]) == most]
    # A name and a path for the same files are no choice; the longer tells folders apart.
    meanings = {
        tuple(Path(cell.replace("\\", "/")).stem.casefold() for cell in sheet.column(index))
        for index in best
    }
    if len(meanings) == 1:
        return [max(best, key=lambda index: sum(map(len, sheet.column(index))))]
    return best


def _assign(sheet: Sheet, role: str, candidates: list[int], *, strict: bool = True) -> None:
    if role in sheet.roles or not candidates:
        return
    if len({tuple(map(str.casefold, sheet.column(index))) for index in candidates}) == 1:
        sheet.roles[role] = candidates[0]
    elif strict:
        names = ", ".join(f'"{sheet.header[index]}"' for index in candidates)
        raise SheetError(
            f"{sheet.name}: the {role} column could be {names}. "
            f"Name one with corpus.columns.{role} (for check: --column {role}=NAME)."
        )


def _holds_patients(sheet: Sheet, index: int) -> bool:
    """Ids such as P07 that recur, or a column called "id" whose values recur."""
    values = [value.casefold() for value in sheet.column(index)[:_ROWS_SAMPLED] if value]
    distinct = set(values)
    if not 3 <= len(distinct) < len(values):
        return False
    if _words(sheet.header[index]) == ["id"]:
        return True
    if not all(re.fullmatch(r"[^\W\d_]*[-_ ]?\d+", value) for value in distinct):
        return False
    names = sheet.column(sheet.roles["file"]) if "file" in sheet.roles else []
    in_names = all(
        v.casefold() in n.casefold() for v, n in zip(sheet.column(index), names, strict=False)
    )
    lettered = not any(value.isdecimal() for value in distinct)
    return (
        len(distinct) >= len(values) / 10
        and len(_unassigned(sheet)) + ("label" in sheet.roles) > 1
        and (lettered or (in_names and min(map(len, distinct)) > 1))
    )


def _assign_label_by_content(sheet: Sheet) -> None:
    def holds_classes(index: int) -> bool:
        values = [value.casefold() for value in sheet.column(index) if value]
        if all(re.search(r"\d+[-./:]\d+", value) for value in values):
            return False  # Dates, times and measurements.
        return 2 <= len(set(values)) <= min(MOST_CLASSES, max(len(values) - 1, 2))

    for index in _unassigned(sheet):
        if "label" not in sheet.roles and _role_of(sheet.header[index]) == ("label", 2):
            raise SheetError(
                f'{sheet.name}: the column "{sheet.header[index]}" is empty. Fill it in.'
            )
    _assign(sheet, "label", [index for index in _unassigned(sheet) if holds_classes(index)])
    if "label" not in sheet.roles:
        raise NoLabelsError(
            f"{sheet.name}: no column holds labels. Its columns are: {', '.join(sheet.header)}. "
            'Call one "label", or name it with corpus.columns.label.'
        )
