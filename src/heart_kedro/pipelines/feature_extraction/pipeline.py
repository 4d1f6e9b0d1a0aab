"""Stage 4: from segments to features."""

from kedro.pipeline import Node, Pipeline

from heart_kedro.pipelines import for_experiment
from heart_kedro.pipelines.feature_extraction.nodes import extract_needed_features
from heart_kedro.storage.versions import DEFAULT_EXPERIMENT


def create_pipeline(experiment: str = DEFAULT_EXPERIMENT) -> Pipeline:
    nodes = [
        Node(
            extract_needed_features,
            inputs=[
                "audio",
                "segments",
                "params:model_options",
                "params:plan_options",
                "params:compute",
            ],
            outputs="features",
            name="extract_features",
            tags="gpu",
        ),
    ]
    return for_experiment(experiment, "feature_extraction", nodes)
