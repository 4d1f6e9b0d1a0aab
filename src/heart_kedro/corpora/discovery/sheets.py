"""One table of a label sheet, and the roles that its headers give its columns."""

import re
from dataclasses import dataclass, field
from pathlib import Path

from heart_kedro.corpora import vocabulary
from heart_kedro.corpora.discovery.headers import ID_WORDS, NOT_LABELS, plainest_headers, role_of
from heart_kedro.corpora.sheet_cells import Row
from heart_kedro.errors import SheetError

PATIENT_ID_WORDS = (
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
        filled = [index for index in self.unassigned() if any(c[index] for _, c in self.rows)]
        if role == "patient":
            filled = [index for index in filled if _names_patients(self, index)]
        return plainest_headers(self.header, role, filled)

    def assign(self, role: str, candidates: list[int]) -> None:
        """Give a role that is still open to one of ``candidates``, if they all say the same."""
        if role in self.roles or not candidates:
            return
        columns = [tuple(map(str.casefold, self.column(index))) for index in candidates]
        # A patient's number and name are no choice if they group the rows alike.
        groups = len(set(zip(*columns, strict=True)))
        same_groups = all(len(set(each)) == groups for each in columns)
        if len(set(columns)) == 1 or (role == "patient" and same_groups):
            not_names = (i for i in candidates if "name" not in vocabulary.words(self.header[i]))
            self.roles[role] = next(not_names, candidates[0])
        elif role == "patient":
            raise self.ambiguity(role, candidates)

    def ambiguity(self, role: str, candidates: list[int]) -> SheetError:
        names = ", ".join(f'"{self.header[index]}"' for index in candidates)
        return SheetError(
            f"{self.name}: the {role} column could be {names}. "
            f"Name one with corpus.columns.{role} (for check: --column {role}=NAME)."
        )


def _names_patients(sheet: Sheet, index: int) -> bool:
    """False for a header that only mentions the patient, such as "Patient type"."""
    header, values = sheet.header[index], sheet.values(index)
    if values <= _KINDS_OF_PATIENT:
        return False
    if role_of(header) == ("patient", 2) or vocabulary.word_set(header) <= PATIENT_ID_WORDS:
        return True
    describes = vocabulary.word_set(header) & (NOT_LABELS | {"type", "group", "status", "bed"})
    return not describes and all(re.fullmatch(r"[^\W\d_]+[-_ ]?\d+|\d{4,}", v) for v in values)
