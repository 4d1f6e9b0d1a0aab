"""The parameters of ``murmur_training``."""

from pydantic import Field, PositiveInt

from heart_kedro.parameters.section import Names, Section, Share


class MurmurParameters(Section):
    corpora: Names = []
    voices: Names = []
    noises: Names = []
    threshold_voices: Names = []
    partner: str | None = None
    partner_folds: str | None = None
    credit: str = ""
    folds: int = Field(default=4, ge=2)
    steps: PositiveInt = 14_000
    specificity: float = Field(default=0.91, gt=0, lt=1)
    refused: Share = 0.007
