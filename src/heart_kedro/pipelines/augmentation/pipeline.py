"""Stage 3: from cleaned audio to segments."""

from kedro.pipeline import Node, Pipeline

from heart_kedro.pipelines import for_experiment
from heart_kedro.pipelines.augmentation.nodes import cut_segments
from heart_kedro.storage.versions import DEFAULT_EXPERIMENT


def create_pipeline(experiment: str = DEFAULT_EXPERIMENT) -> Pipeline:
    nodes = [
        Node(
            cut_segments,
            inputs=[
                "audio",
                "recordings",
                "params:augmentation",
                "params:evaluation.noise_levels",
                "params:balancing.methods",
                "params:seed",
                "params:compute",
            ],
            outputs="segments",
            name="cut_segments",
        ),
    ]
    return for_experiment(experiment, "augmentation", nodes)
