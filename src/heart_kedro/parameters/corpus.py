"""Where a corpus is, and how to read it."""

import os
import re
from pathlib import Path
from typing import Any

from pydantic import (
    Field,
    PositiveInt,
    field_validator,
)

from heart_kedro.parameters.section import Section


def _sheet(name: str) -> tuple[Path, str]:
    name = os.path.abspath(os.path.expanduser(name))
    match = None if os.path.exists(name) else re.fullmatch(r"(?i)(.+\.xls[xm])#(.+)", name)
    return (Path(match[1]), match[2]) if match else (Path(name), "")


class Columns(Section):
    file: str | None = None
    label: str | None = None
    patient: str | None = None
    site: str | None = None
    source: str | None = None
    device: str | None = None
    age: str | None = None
    sex: str | None = None


class CorpusParameters(Section):
    path: str | None = None
    labels: str | list[str] | None = None
    layout: str | None = None
    columns: Columns = Field(default_factory=Columns)
    encoding: str | None = None
    patient_pattern: str | None = None
    label_pattern: str | None = None
    sample_rate: PositiveInt | None = None
    channel: PositiveInt | None = None
    max_set_aside: float = Field(default=0.5, ge=0, le=1)

    @property
    def inputs(self) -> list[str]:
        """The folder and the sheets' files."""
        return [*filter(None, [self.path]), *(str(file) for file, _ in self.sheets)]

    @property
    def sheets(self) -> list[tuple[Path, str]]:
        """Each sheet of ``labels``, and the tab that a ``#tab`` after its path chooses."""
        names = [self.labels] if isinstance(self.labels, str) else self.labels or []
        # On Kedro's command line a list is a+b, but one file's name may hold a plus too.
        if len(names) == 1 and not os.path.exists(_sheet(names[0])[0]):
            parts = names[0].split("+")
            names = parts if os.path.isfile(_sheet(parts[0])[0]) else names
        return list(dict.fromkeys(map(_sheet, names)))

    @field_validator("labels", mode="before")
    @classmethod
    def _as_text(cls, labels: Any) -> Any:
        if isinstance(labels, list | tuple):
            return [str(each) for each in labels] or None
        return os.fspath(labels) if isinstance(labels, os.PathLike) else labels or None

    @field_validator("patient_pattern", "label_pattern")
    @classmethod
    def _compiles(cls, pattern: str | None) -> str | None:
        try:
            re.compile(pattern or "")
        except re.error as error:
            raise ValueError(f'"{pattern}" is not a regular expression: {error}') from error
        return pattern


class ExternalParameters(CorpusParameters):
    target: str | None = None
    mapping: dict[str, str] = {}
