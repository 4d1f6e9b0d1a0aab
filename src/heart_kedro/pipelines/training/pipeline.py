"""Stage 6: from the plan to out-of-fold predictions and the final model."""

from kedro.pipeline import Node, Pipeline

from heart_kedro.pipelines import for_experiment
from heart_kedro.pipelines.training.nodes import (
    bundle_model,
    collect_predictions,
    fit_folds,
    validate_externally,
)
from heart_kedro.storage.versions import DEFAULT_EXPERIMENT


def create_pipeline(experiment: str = DEFAULT_EXPERIMENT) -> Pipeline:
    nodes = [
        Node(
            fit_folds,
            inputs=[
                "plan",
                "segments",
                "features",
                "recordings",
                "params:model_options",
                "params:seed",
                "params:compute",
                "params:rehearse",
                "params:external",
            ],
            outputs="fits",
            name="fit_models",
            tags="gpu",
        ),
        Node(
            collect_predictions,
            inputs=["fits", "recordings", "params:training", "params:data_dir"],
            outputs=["predictions", "noisy_predictions"],
            name="collect_predictions",
        ),
        Node(
            bundle_model,
            inputs={
                "fits": "fits",
                "predictions": "predictions",
                "recordings": "recordings",
                "audit": "audit",
                "compute": "params:compute",
                "data_dir": "params:data_dir",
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
            },
            outputs="model",
            name="bundle_model",
        ),
        Node(
            validate_externally,
            inputs=[
                "model",
                "recordings",
                "params:external",
                "params:compute",
                "params:data_dir",
                "fits",
                "params:model_options",
            ],
            outputs="external_predictions",
            name="validate_externally",
        ),
    ]
    return for_experiment(experiment, "training", nodes)
