"""Stage 5: each segment's role in each fold."""

from kedro.pipeline import Node, Pipeline

from heart_kedro.pipelines import for_experiment
from heart_kedro.pipelines.balancing.nodes import plan_folds
from heart_kedro.storage.versions import DEFAULT_EXPERIMENT


def create_pipeline(experiment: str = DEFAULT_EXPERIMENT) -> Pipeline:
    nodes = [
        Node(
            plan_folds,
            inputs=[
                "recordings",
                "segments",
                "features",
                "params:balancing",
                "params:evaluation",
                "params:seed",
                "params:features",
                "params:augmentation",
                "params:compute",
            ],
            outputs=["plan", "trace"],
            name="plan_folds",
        ),
    ]
    return for_experiment(experiment, "balancing", nodes)
