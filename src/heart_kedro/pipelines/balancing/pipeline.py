"""Stage 5: each segment's role in each fold."""

from kedro.pipeline import Node, Pipeline

from heart_kedro.pipelines import for_experiment
from heart_kedro.pipelines.balancing.nodes import make_plans
from heart_kedro.storage.versions import DEFAULT_EXPERIMENT


def create_pipeline(experiment: str = DEFAULT_EXPERIMENT) -> Pipeline:
    nodes = [
        Node(
            make_plans,
            inputs=["recordings", "segments", "features", "params:plan_options", "params:compute"],
            outputs=["plan", "trace"],
            name="plan_folds",
        ),
    ]
    return for_experiment(experiment, "balancing", nodes)
