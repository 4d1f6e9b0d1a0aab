"""Every parameter of a run, as Pydantic models. conf/base explains each one."""

from heart_kedro.parameters.corpus import Columns, CorpusParameters, ExternalParameters
from heart_kedro.parameters.experiment import Parameters, parse_parameters
from heart_kedro.parameters.extensions import Estimator, Estimators, Extractor, Extractors
from heart_kedro.parameters.murmur import MurmurParameters
from heart_kedro.parameters.rhythm import RhythmParameters
from heart_kedro.parameters.section import Names, Section
from heart_kedro.parameters.segmenter import SegmenterParameters
from heart_kedro.parameters.stages import (
    AugmentationParameters,
    BalancingParameters,
    ClassParameters,
    ComputeParameters,
    DemoParameters,
    EvaluationParameters,
    FeatureParameters,
    PreprocessingParameters,
    PublishedSplit,
    TrainingParameters,
)
from heart_kedro.parameters.views import FeatureOptions, ModelOptions, PlanOptions

__all__ = [
    "AugmentationParameters",
    "BalancingParameters",
    "ClassParameters",
    "Columns",
    "ComputeParameters",
    "CorpusParameters",
    "DemoParameters",
    "Estimator",
    "Estimators",
    "EvaluationParameters",
    "ExternalParameters",
    "Extractor",
    "Extractors",
    "FeatureOptions",
    "FeatureParameters",
    "ModelOptions",
    "MurmurParameters",
    "Names",
    "Parameters",
    "PlanOptions",
    "PreprocessingParameters",
    "PublishedSplit",
    "RhythmParameters",
    "Section",
    "SegmenterParameters",
    "TrainingParameters",
    "parse_parameters",
]
