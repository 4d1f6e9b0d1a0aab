"""The parameters of ``rhythm_training``."""

from pydantic import Field, PositiveInt

from heart_kedro.parameters.section import Names, Section


class RhythmParameters(Section):
    beats: str | None = None
    children: Names = []
    holdout: float = Field(default=0.2, gt=0, lt=1)
    examples: PositiveInt = 60_000
