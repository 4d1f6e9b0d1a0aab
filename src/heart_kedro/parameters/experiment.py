"""The whole configuration of one experiment."""

from typing import Any

from pydantic import Field, ValidationError

from heart_kedro.errors import ParameterError
from heart_kedro.parameters.corpus import CorpusParameters, ExternalParameters
from heart_kedro.parameters.murmur import MurmurParameters
from heart_kedro.parameters.rhythm import RhythmParameters
from heart_kedro.parameters.segmenter import SegmenterParameters
from heart_kedro.parameters.stages import (
    ClassParameters,
    ComputeParameters,
    DemoParameters,
    PreprocessingParameters,
)
from heart_kedro.parameters.views import ModelOptions, PlanOptions

STAGES = (
    "ingestion",
    "preprocessing",
    "augmentation",
    "feature_extraction",
    "balancing",
    "training",
    "reporting",
)
# These make the shipped weights, and are experiments of one stage.
WEIGHT_MAKERS = ("segmenter_training", "murmur_training", "rhythm_training")


class Parameters(PlanOptions, ModelOptions):
    experiment: str = "multiclass_augmented"
    data_dir: str = "data"
    rehearse: bool = False
    corpus: CorpusParameters = Field(default_factory=CorpusParameters)
    external: ExternalParameters = Field(default_factory=ExternalParameters)
    demo: DemoParameters = Field(default_factory=DemoParameters)
    target: str | None = None
    classes: ClassParameters = Field(default_factory=ClassParameters)
    preprocessing: PreprocessingParameters = Field(default_factory=PreprocessingParameters)
    segmenter: SegmenterParameters = Field(default_factory=SegmenterParameters)
    murmur: MurmurParameters = Field(default_factory=MurmurParameters)
    rhythm: RhythmParameters = Field(default_factory=RhythmParameters)
    compute: ComputeParameters = Field(default_factory=ComputeParameters)


def parse_parameters(values: dict[str, Any]) -> Parameters:
    """Validate ``values``, with one line for each fault."""
    try:
        return Parameters.model_validate(values)
    except ValidationError as error:
        raise ParameterError("\n".join(map(_describe, error.errors()))) from None


def _describe(fault: Any) -> str:
    where = ".".join(map(str, fault["loc"])) or "parameters"
    if fault["type"] == "value_error":
        return f"{where}: {fault['ctx']['error']}"
    return f"{where}: {fault['msg']}, got {fault['input']!r}."
