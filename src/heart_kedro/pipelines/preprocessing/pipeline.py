"""Stage 2: from recordings to cleaned audio."""

from kedro.pipeline import Node, Pipeline

from heart_kedro.pipelines import for_experiment
from heart_kedro.pipelines.preprocessing.nodes import clean_recordings
from heart_kedro.storage.versions import DEFAULT_EXPERIMENT


def create_pipeline(experiment: str = DEFAULT_EXPERIMENT) -> Pipeline:
    nodes = [
        Node(
            clean_recordings,
            inputs=[
                "recordings",
                "params:preprocessing",
                "params:evaluation.noise_levels",
                "params:seed",
                "params:corpus.max_set_aside",
                "params:compute",
                "params:data_dir",
            ],
            outputs=["audio", "quality"],
            name="clean_recordings",
        ),
    ]
    return for_experiment(experiment, "preprocessing", nodes)
