"""Every parameter of a run, as Pydantic models. conf/base explains each one."""

import re
from typing import Annotated, Any, Literal

from pydantic import (
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    NonNegativeFloat,
    NonNegativeInt,
    PositiveFloat,
    PositiveInt,
    ValidationError,
    field_validator,
    model_validator,
)

from heart_kedro.errors import ParameterError, suggest


def _split(value: Any) -> Any:
    """Kedro splits ``--params`` at commas, so lists are written ``a+b`` there."""
    if value is None:
        return []
    parts = value if isinstance(value, list | tuple) else str(value).split("+")
    return [str(part).strip() for part in parts if str(part).strip()]


Names = Annotated[list[str], BeforeValidator(lambda value: list(dict.fromkeys(_split(value))))]
Widths = Annotated[list[PositiveInt], BeforeValidator(_split)]
Share = Annotated[float, Field(ge=0, lt=1)]


class Section(BaseModel):
    model_config = ConfigDict(
        extra="forbid", frozen=True, coerce_numbers_to_str=True, defer_build=True
    )

    @model_validator(mode="before")
    @classmethod
    def _name_unknown_keys(cls, values: Any) -> Any:
        for key in values if isinstance(values, dict) else ():
            if key not in cls.model_fields:
                raise ValueError(f'there is no key "{key}". {suggest(str(key), cls.model_fields)}')
        return values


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


class DemoParameters(Section):
    patients: int = Field(default=120, ge=18)
    recordings: int = Field(default=3, ge=1, le=4)
    seconds: float = Field(default=8, ge=3, le=60)
    seed: NonNegativeInt = 0


class ClassParameters(Section):
    merge: dict[str, Names] = {}
    drop: Names = []
    binary: bool = False
    normal: Names = ["normal", "N", "healthy", "control", "absent"]
    undecided: Names = ["unknown"]


class PreprocessingParameters(Section):
    sample_rate: int = Field(default=4_000, ge=2_000, le=48_000)
    steps: Names = ["lowpass"]
    filter_order: int = Field(default=4, ge=1, le=10)
    lowpass_hz: PositiveFloat = 600
    highpass_hz: PositiveFloat = 20
    gate: Share = 0.005
    median_samples: PositiveInt = 5
    length_samples: PositiveInt = 80_000
    min_snr_db: float | None = 0

    @model_validator(mode="after")
    def _cutoffs_fit(self) -> "PreprocessingParameters":
        if not self.highpass_hz < self.lowpass_hz < self.sample_rate / 2:
            raise ValueError(
                f"lowpass_hz must lie between highpass_hz ({self.highpass_hz:g}) and half the "
                f"sample rate ({self.sample_rate / 2:g}), got {self.lowpass_hz:g}"
            )
        return self


class AugmentationParameters(Section):
    cut: Literal["cycles", "windows", "whole"] = "cycles"
    segmenter: Literal["learned", "envelope", "annotation"] = "learned"
    segmenter_weights: str | None = None
    cycles: PositiveInt = 3
    min_confidence: float = Field(default=0.7, ge=0, le=1)
    window_seconds: float = Field(default=2.5, ge=0.5)
    transforms: Names = []


class FeatureParameters(Section):
    image: str = "mel_image"
    vector: str = "band_statistics"
    image_size: int = Field(default=224, ge=32, le=1_024)
    n_fft: int = Field(default=1_024, ge=64)
    hop: PositiveInt = 256
    mel_bands: int = Field(default=40, ge=4)
    mel_high_hz: PositiveFloat | None = 800
    colormap: Literal["gray", "viridis", "magma"] = "viridis"
    scattering_j: int = Field(default=6, ge=2, le=10)
    scattering_q: int = Field(default=2, ge=1, le=16)
    weights: Annotated[str, BeforeValidator(lambda value: value or "none")] = "imagenet"


class BalancingParameters(Section):
    methods: Names = Field(default=["none", "class_weight", "silhouette"], min_length=1)
    final: str | None = None
    embedder: str = "band_statistics"
    smote_neighbours: PositiveInt = 5


class PublishedSplit(Section):
    split: Literal["folds", "holdout"] = "folds"
    test: float = Field(default=0.2, gt=0, lt=1)
    repeats: PositiveInt = 1


class EvaluationParameters(Section):
    protocols: Names = Field(default=["patient", "published"], min_length=1)
    folds: int = Field(default=5, ge=2)
    published: PublishedSplit = Field(default_factory=PublishedSplit)
    validation: Share = 0
    bootstrap: int = Field(default=500, ge=20)
    noise_levels: Annotated[list[PositiveFloat], BeforeValidator(_split)] = []


class TrainingParameters(Section):
    epochs: PositiveInt = 6
    min_epoch_steps: PositiveInt = 40
    batch_size: PositiveInt = 32
    optimizer: Literal["adam", "sgd"] = "adam"
    learning_rate: PositiveFloat = 0.003
    schedule: Literal["constant", "exponential", "one_cycle"] = "one_cycle"
    decay_rate: float = Field(default=0.96, gt=0, le=1)
    decay_steps: PositiveInt = 100_000
    weight_decay: NonNegativeFloat = 0
    patience: PositiveInt = 10
    monitor: Literal["accuracy", "loss"] = "accuracy"
    head: Widths = [256, 128]
    dropout: Annotated[list[Share], BeforeValidator(_split)] = [0.3, 0.3]
    fine_tune: bool = False
    mixed_precision: bool = False
    ensembles: Names = []
    top_k: PositiveInt = 2
    inner_folds: int = Field(default=3, ge=2)
    metric: Literal["auto", "balanced_accuracy", "weighted_accuracy", "accuracy"] = "auto"


class SegmenterParameters(Section):
    corpora: Names = []
    external: Names = []
    steps: PositiveInt = 7_000
    holdout: Share = 0.2


class ComputeParameters(Section):
    scheduler: str | None = None
    workers: PositiveInt | None = None
    gpu: bool = False

    @field_validator("scheduler", mode="before")
    @classmethod
    def _none_is_local(cls, address: Any) -> Any:
        return None if str(address).lower() in ("none", "") else address


class Parameters(Section):
    """The whole configuration of one experiment."""

    experiment: str = "multiclass_augmented"
    data_dir: str = "data"
    seed: int = Field(default=0, ge=0, lt=2**31)
    corpus: CorpusParameters = Field(default_factory=CorpusParameters)
    external: ExternalParameters = Field(default_factory=ExternalParameters)
    demo: DemoParameters = Field(default_factory=DemoParameters)
    target: str | None = None
    classes: ClassParameters = Field(default_factory=ClassParameters)
    preprocessing: PreprocessingParameters = Field(default_factory=PreprocessingParameters)
    augmentation: AugmentationParameters = Field(default_factory=AugmentationParameters)
    features: FeatureParameters = Field(default_factory=FeatureParameters)
    balancing: BalancingParameters = Field(default_factory=BalancingParameters)
    evaluation: EvaluationParameters = Field(default_factory=EvaluationParameters)
    models: Names = Field(default=["compact_cnn"], min_length=1)
    training: TrainingParameters = Field(default_factory=TrainingParameters)
    segmenter: SegmenterParameters = Field(default_factory=SegmenterParameters)
    compute: ComputeParameters = Field(default_factory=ComputeParameters)

    @property
    def final_balancing(self) -> str:
        """The balancer of the final model. It is fixed before any score is known."""
        methods = self.balancing.methods
        return self.balancing.final or ("class_weight" if "class_weight" in methods else methods[0])

    @property
    def final_model(self) -> str:
        return (self.training.ensembles or self.models)[0]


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
