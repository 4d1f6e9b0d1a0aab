"""Stage 7: from predictions to scores and the report."""

from kedro.pipeline import Node, Pipeline

from heart_kedro.pipelines import for_experiment
from heart_kedro.pipelines.reporting.nodes import (
    compare_pairs,
    compute_metrics,
    compute_subgroups,
    score_robustness,
    write_report,
)
from heart_kedro.storage.versions import DEFAULT_EXPERIMENT


def create_pipeline(experiment: str = DEFAULT_EXPERIMENT) -> Pipeline:
    nodes = [
        Node(
            compute_metrics,
            inputs=[
                "predictions",
                "recordings",
                "audit",
                "params:evaluation",
                "params:classes",
                "params:seed",
                "params:data_dir",
                "fits",
            ],
            outputs="metrics",
            name="compute_metrics",
        ),
        Node(
            compute_subgroups,
            inputs=[
                "predictions",
                "recordings",
                "params:evaluation",
                "params:classes",
                "params:seed",
                "params:data_dir",
            ],
            outputs="subgroups",
            name="compute_subgroups",
        ),
        Node(
            score_robustness,
            inputs=[
                "noisy_predictions",
                "external_predictions",
                "recordings",
                "params:evaluation",
                "params:classes",
                "params:seed",
            ],
            outputs="robustness",
            name="score_robustness",
        ),
        Node(
            compare_pairs,
            inputs=["predictions", "recordings"],
            outputs="comparisons",
            name="compare_pairs",
        ),
        Node(
            write_report,
            inputs={
                "recordings": "recordings",
                "audit": "audit",
                "audio": "audio",
                "quality": "quality",
                "segments": "segments",
                "plan": "plan",
                "trace": "trace",
                "fits": "fits",
                "predictions": "predictions",
                "external_predictions": "external_predictions",
                "metrics": "metrics",
                "robustness": "robustness",
                "comparisons": "comparisons",
                "subgroups": "subgroups",
                "compute": "params:compute",
                "experiment": "params:experiment",
                "seed": "params:seed",
                "classes": "params:classes",
                "preprocessing": "params:preprocessing",
                "augmentation": "params:augmentation",
                "features": "params:features",
                "extractors": "params:extractors",
                "balancing": "params:balancing",
                "evaluation": "params:evaluation",
                "models": "params:models",
                "estimators": "params:estimators",
                "training": "params:training",
                "covariates": "params:covariates",
                "corpus": "params:corpus",
                "demo": "params:demo",
                "target": "params:target",
                "external": "params:external",
            },
            outputs=["report", "figures"],
            name="write_report",
        ),
    ]
    return for_experiment(experiment, "reporting", nodes)
