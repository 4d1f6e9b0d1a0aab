"""From annotated corpora to the segmenter's weights and scores."""

from kedro.pipeline import Node, Pipeline

from heart_kedro.pipelines import for_experiment
from heart_kedro.pipelines.segmenter_training.nodes import (
    gather_annotated,
    score_segmenter,
    train_segmenter,
)


def create_pipeline(experiment: str = "segmenter_training") -> Pipeline:
    nodes = [
        Node(
            gather_annotated,
            inputs=[
                "corpus",
                "params:corpus",
                "params:segmenter",
                "params:seed",
                "params:compute",
                "params:data_dir",
            ],
            outputs="annotated",
            name="gather_annotated",
        ),
        Node(
            train_segmenter,
            inputs=["annotated", "params:segmenter", "params:seed", "params:compute"],
            outputs=["segmenter", "weights"],
            name="train_segmenter",
            tags="gpu",
        ),
        Node(
            score_segmenter,
            inputs=["annotated", "weights", "params:seed"],
            outputs="segmenter_scores",
            name="score_segmenter",
        ),
    ]
    return for_experiment(experiment, "segmenter_training", nodes)
