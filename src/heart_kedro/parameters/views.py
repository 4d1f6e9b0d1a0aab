"""The few sections that a feature, a model or the plan reads. ``Parameters`` is each of these."""

from collections.abc import Iterable
from typing import Annotated

from pydantic import Field

from heart_kedro.parameters.extensions import Estimators, Extractors
from heart_kedro.parameters.section import Names, Section
from heart_kedro.parameters.stages import (
    AugmentationParameters,
    BalancingParameters,
    EvaluationParameters,
    FeatureParameters,
    TrainingParameters,
)

Seed = Annotated[int, Field(ge=0, lt=2**31)]
# A node can name these like any section, as in ``params:binary.model_options``.
VIEWS = ("model_options", "plan_options")


def members_of(ensemble: str, models: Iterable[str]) -> list[str]:
    """All the models for ``rule``; for ``rule@feature``, those that end in ``@feature``."""
    feature = ensemble.partition("@")[2]
    return [spec for spec in models if not feature or spec.endswith(f"@{feature}")]


class FeatureOptions(Section):
    """``augmentation`` chooses the segmenter, for features that follow the heart cycle."""

    features: FeatureParameters = Field(default_factory=FeatureParameters)
    augmentation: AugmentationParameters = Field(default_factory=AugmentationParameters)
    extractors: Extractors = {}


class ModelOptions(Section):
    features: FeatureParameters = Field(default_factory=FeatureParameters)
    models: Names = Field(default=["compact_cnn"], min_length=1)
    training: TrainingParameters = Field(default_factory=TrainingParameters)
    estimators: Estimators = {}
    extractors: Extractors = {}
    covariates: Names = []

    @property
    def final_model(self) -> str:
        return (self.training.ensembles or self.models)[0]

    def members(self, name: str) -> list[str]:
        """The ``models`` behind a name: itself, or those that this ensemble fuses."""
        return [name] if name in self.models else members_of(name, self.models)

    @property
    def model_options(self) -> "ModelOptions":
        """These sections alone."""
        return ModelOptions(**{name: self[name] for name in ModelOptions.model_fields})


class PlanOptions(FeatureOptions):
    seed: Seed = 0
    balancing: BalancingParameters = Field(default_factory=BalancingParameters)
    evaluation: EvaluationParameters = Field(default_factory=EvaluationParameters)

    @property
    def final_balancing(self) -> str:
        return self.balancing.final_method

    @property
    def plan_options(self) -> "PlanOptions":
        """These sections alone."""
        return PlanOptions(**{name: self[name] for name in PlanOptions.model_fields})
