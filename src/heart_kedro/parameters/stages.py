"""The parameters of the seven stages."""

from typing import Annotated, Any, Literal

from pydantic import (
    BeforeValidator,
    ConfigDict,
    Field,
    NonNegativeFloat,
    NonNegativeInt,
    PositiveFloat,
    PositiveInt,
    field_validator,
    model_validator,
)

from heart_kedro.parameters.section import Names, Section, Share, Widths, split_names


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
    order: Names = []
    numeric: bool | None = None
    bins: int = Field(default=6, ge=2, le=50)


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
    copies: dict[str, PositiveInt] = {}


class FeatureParameters(Section):
    image: str = "mel_image"
    vector: str = "band_statistics"
    image_size: int = Field(default=224, ge=32, le=1_024)
    n_fft: int = Field(default=1_024, ge=64)
    hop: PositiveInt = 256
    window_ms: Annotated[PositiveFloat, Field(allow_inf_nan=False)] | None = None
    mel_bands: int = Field(default=40, ge=4)
    mel_high_hz: PositiveFloat | None = 800
    colormap: Literal["gray", "viridis", "magma"] = "viridis"
    welch_frame: int = Field(default=256, ge=32)
    scattering_j: int = Field(default=6, ge=2, le=10)
    scattering_q: int = Field(default=2, ge=1, le=16)
    weights: str = "imagenet"
    murmur_weights: str | None = None

    @field_validator("weights", mode="before")
    @classmethod
    def _false_is_none(cls, weights: Any) -> Any:
        return "none" if not weights or str(weights).lower() in ("false", "no", "off") else weights

    def frame(self, rate: int) -> tuple[int, int]:
        """The samples in an FFT and in its window. The FFT grows to hold a longer window."""
        window = max(round(self.window_ms * rate / 1_000), 4) if self.window_ms else self.n_fft
        return self.n_fft if window <= self.n_fft else 1 << (window - 1).bit_length(), window


class BalancingParameters(Section):
    methods: Names = Field(default=["none", "class_weight", "silhouette"], min_length=1)
    final: str | None = None
    paper: str | None = None
    embedder: str = "band_statistics"
    smote_neighbours: PositiveInt = 5

    @property
    def final_method(self) -> str:
        """The balancer of the final model. It is fixed before any score is known."""
        usual = [name for name in self.methods if name != "uncut"] or self.methods
        return self.final or ("class_weight" if "class_weight" in usual else usual[0])

    @property
    def paper_method(self) -> str:
        """The balancer that the report shows as the paper's way."""
        return self.paper if self.paper in self.methods else self.final_method


class PublishedSplit(Section):
    split: Literal["folds", "holdout"] = "folds"
    test: float = Field(default=0.2, gt=0, lt=1)
    repeats: PositiveInt = 1
    with_training: bool = False


class EvaluationParameters(Section):
    model_config = ConfigDict(allow_inf_nan=False)

    protocols: Names = Field(default=["patient", "published"], min_length=1)
    folds: int = Field(default=5, ge=2)
    published: PublishedSplit = Field(default_factory=PublishedSplit)
    validation: Share = 0
    bootstrap: int = Field(default=500, ge=20)
    noise_levels: Annotated[list[PositiveFloat], BeforeValidator(split_names)] = []
    learning_curve: Annotated[list[Annotated[int, Field(ge=4)]], BeforeValidator(split_names)] = []


class TrainingParameters(Section):
    model_config = ConfigDict(allow_inf_nan=False)

    epochs: PositiveInt = 6
    model_epochs: dict[str, PositiveInt] = {}
    min_epoch_steps: PositiveInt = 40
    max_epoch_steps: PositiveInt | None = None
    batch_size: PositiveInt = 32
    draw_by_weight: bool = False
    optimizer: Literal["adam", "sgd"] = "adam"
    learning_rate: PositiveFloat = 0.003
    schedule: Literal["constant", "exponential", "one_cycle"] = "one_cycle"
    decay_rate: float = Field(default=0.96, gt=0, le=1)
    decay_steps: PositiveInt = 100_000
    weight_decay: NonNegativeFloat = 0
    l2: NonNegativeFloat = 0
    input_noise: NonNegativeFloat = 0
    patience: PositiveInt = 10
    monitor: Literal["accuracy", "loss"] = "accuracy"
    restore: Literal["accuracy", "loss", "last"] | None = None
    head_kind: Literal["plain", "fastai"] = "plain"
    head: Widths = [256, 128]
    dropout: Annotated[list[Share], BeforeValidator(split_names)] = [0.3, 0.3]
    lstm_steps: PositiveInt | None = None
    fine_tune: bool = False
    fine_tune_blocks: PositiveInt | None = None
    mixed_precision: bool = False
    ensembles: Names = []
    top_k: PositiveInt = 2
    extra_member: str | None = None
    inner_folds: int = Field(default=3, ge=2)
    metric: Literal[
        "auto", "balanced_accuracy", "weighted_accuracy", "accuracy", "outcome_cost"
    ] = "auto"

    def epochs_key(self, spec: str) -> str:
        """Where ``model_epochs`` would list ``name@feature``: under that, or else its ``name``."""
        return spec if spec in self.model_epochs else spec.partition("@")[0]


class ComputeParameters(Section):
    scheduler: str | None = None
    workers: PositiveInt | None = None
    gpu: bool = False
    max_maps_gb: PositiveFloat = 10

    @field_validator("scheduler", mode="before")
    @classmethod
    def _none_is_local(cls, address: Any) -> Any:
        return None if str(address).lower() in ("none", "") else address
