"""The seven stages as Kedro pipelines. Every experiment is these, with its own parameters."""

import inspect
import warnings
from collections.abc import Callable
from typing import Any

from kedro.pipeline import Node, Pipeline

from heart_kedro.pipelines.augmentation import nodes as augmentation
from heart_kedro.pipelines.balancing import nodes as balancing
from heart_kedro.pipelines.feature_extraction import nodes as feature_extraction
from heart_kedro.pipelines.ingestion import nodes as ingestion
from heart_kedro.pipelines.preprocessing import nodes as preprocessing
from heart_kedro.pipelines.reporting import nodes as reporting
from heart_kedro.pipelines.reporting import scoring
from heart_kedro.pipelines.segmenter_training import nodes as segmenter
from heart_kedro.pipelines.training import bundling
from heart_kedro.pipelines.training import nodes as training

SEGMENTER_TRAINING = "segmenter_training"
# A node's inputs are the datasets that its arguments are named after.
Step = tuple[Callable[..., Any], list[str]]

STAGES: dict[str, list[Step]] = {
    "ingestion": [(ingestion.ingest_corpus, ["recordings", "audit"])],
    "preprocessing": [(preprocessing.clean_recordings, ["audio", "quality"])],
    "augmentation": [(augmentation.cut_segments, ["segments"])],
    "feature_extraction": [(feature_extraction.extract_features, ["features"])],
    "balancing": [(balancing.plan_folds, ["plan", "trace"])],
    "training": [
        (training.fit_models, ["fits"]),
        (training.collect_predictions, ["predictions", "noisy_predictions"]),
        (bundling.bundle_model, ["model"]),
        (bundling.validate_externally, ["external_predictions"]),
    ],
    "reporting": [
        (scoring.compute_metrics, ["metrics"]),
        (scoring.score_robustness, ["robustness"]),
        (scoring.compare_pairs, ["comparisons"]),
        (reporting.write_report, ["report", "figures"]),
    ],
}
_SEGMENTER_STEPS: list[Step] = [
    (segmenter.gather_annotated, ["annotated"]),
    (segmenter.train_segmenter, ["segmenter", "weights"]),
    (segmenter.score_segmenter, ["segmenter_scores"]),
]
_MAY_USE_GPU = (feature_extraction.extract_features, training.fit_models, segmenter.train_segmenter)


def stage_pipeline(stage: str, experiment: str) -> Pipeline:
    return _wire(STAGES[stage], stage, experiment)


def experiment_pipeline(experiment: str) -> Pipeline:
    if experiment == SEGMENTER_TRAINING:
        return _wire(_SEGMENTER_STEPS, experiment, experiment)
    return Pipeline([stage_pipeline(stage, experiment) for stage in STAGES])


def _wire(steps: list[Step], stage: str, experiment: str) -> Pipeline:
    def dataset(name: str) -> str:
        return f"params:{experiment}" if name == "parameters" else f"{experiment}.{name}"

    # Namespaces are stages, so that kedro-viz draws seven boxes; Kedro expects them to match
    # the datasets' prefixes, which are experiments.
    with warnings.catch_warnings(action="ignore", category=UserWarning):
        return Pipeline(
            Node(
                function,
                [dataset(name) for name in inspect.signature(function).parameters],
                [dataset(name) for name in outputs] if len(outputs) > 1 else dataset(outputs[0]),
                name=function.__name__,
                namespace=stage,
                tags=[stage, "gpu"] if function in _MAY_USE_GPU else [stage],
            )
            for function, outputs in steps
        )
