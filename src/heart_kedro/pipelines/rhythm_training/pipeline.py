"""From an ECG database's labelled beats to the network that names a rhythm."""

from kedro.pipeline import Node, Pipeline

from heart_kedro.pipelines import for_experiment
from heart_kedro.pipelines.rhythm_training.nodes import (
    gather_beats,
    score_network,
    time_children,
    train_network,
)


def create_pipeline(experiment: str = "rhythm_training") -> Pipeline:
    nodes = [
        Node(
            gather_beats,
            inputs=["params:rhythm", "params:seed"],
            outputs="labelled_beats",
            name="gather_beats",
        ),
        Node(
            time_children, inputs="params:rhythm", outputs="child_intervals", name="time_children"
        ),
        Node(
            train_network,
            inputs=["labelled_beats", "child_intervals", "params:rhythm", "params:seed"],
            outputs="rhythm_network",
            name="train_network",
        ),
        Node(
            score_network,
            inputs=["labelled_beats", "rhythm_network", "params:seed"],
            outputs="rhythm_scores",
            name="score_network",
        ),
    ]
    return for_experiment(experiment, "rhythm_training", nodes)
