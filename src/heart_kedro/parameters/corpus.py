"""Where a corpus is, and how to read it."""

import re

from pydantic import (
    Field,
    field_validator,
)

from heart_kedro.parameters.section import Section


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
    labels: str | None = None
    layout: str | None = None
    columns: Columns = Field(default_factory=Columns)
    encoding: str | None = None
    patient_pattern: str | None = None
    max_set_aside: float = Field(default=0.5, ge=0, le=1)

    @field_validator("patient_pattern")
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
