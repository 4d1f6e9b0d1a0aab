"""Where a corpus is, and how to read it."""

import os
import re
from collections.abc import Callable
from pathlib import Path
from typing import Any, Self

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


def split_folders(text: str, exists: Callable[[str], bool] = os.path.exists) -> list[str]:
    """On Kedro's command line a list is a+b, but a folder's own name may hold a plus too."""
    pieces = text.split("+")
    for count in range(len(pieces), 0, -1):
        first, rest = "+".join(pieces[:count]), "+".join(pieces[count:])
        if first and exists(os.path.expanduser(first)):
            return [first, *split_folders(rest, exists)] if rest else [first]
    return [text]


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
    path: str | list[str] | None = None
    labels: str | list[str] | None = None
    layout: str | None = None
    columns: Columns = Field(default_factory=Columns)
    encoding: str | None = None
    patient_pattern: str | None = None
    label_pattern: str | None = None
    sample_rate: PositiveInt | None = None
    channel: PositiveInt | None = None
    max_set_aside: float = Field(default=0.5, ge=0, le=1)

    def at(self, folders: Path | list[Path]) -> Self:
        """The same way of reading, for these folders."""
        names = [*map(str, folders)] if isinstance(folders, list) else [str(folders)]
        return self.model_copy(update={"path": names})

    @property
    def folders(self) -> list[Path]:
        """Each of ``path``, once. Several are pooled into one corpus."""
        names = split_folders(self.path) if isinstance(self.path, str) else self.path or []
        return list(dict.fromkeys(Path(name).expanduser().absolute() for name in names if name))

    @property
    def inputs(self) -> list[str]:
        """The folders and the sheets' files."""
        return [*map(str, self.folders), *(str(file) for file, _ in self.sheets)]

    @property
    def sheets(self) -> list[tuple[Path, str]]:
        """Each sheet of ``labels``, and the tab that a ``#tab`` after its path chooses."""
        names = [self.labels] if isinstance(self.labels, str) else self.labels or []
        # On Kedro's command line a list is a+b, but one file's name may hold a plus too.
        if len(names) == 1 and not os.path.exists(_sheet(names[0])[0]):
            parts = names[0].split("+")
            names = parts if os.path.isfile(_sheet(parts[0])[0]) else names
        return list(dict.fromkeys(map(_sheet, names)))

    @field_validator("path", "labels", mode="before")
    @classmethod
    def _as_text(cls, paths: Any) -> Any:
        if isinstance(paths, list | tuple):
            return [str(each) for each in paths] or None
        return os.fspath(paths) if isinstance(paths, os.PathLike) else paths or None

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
