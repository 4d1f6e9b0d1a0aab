"""From an ECG database's labelled beats to the network that names a rhythm."""

from kedro.pipeline import Node, Pipeline

from heart_kedro.pipelines import for_experiment
from heart_kedro.pipelines.rhythm_training.nodes import gather_beats, score_network, train_network


def create_pipeline(experiment: str = "rhythm_training") -> Pipeline:
    nodes = [
        Node(
            gather_beats,
            inputs=["params:rhythm", "params:seed"],
            outputs="labelled_beats",
            name="gather_beats",
        ),
        Node(
            train_network,
            inputs=["labelled_beats", "params:rhythm", "params:seed"],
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
