"""From CirCor to the murmur model that ships in the package."""

from kedro.pipeline import Node, Pipeline

from heart_kedro.pipelines import for_experiment
from heart_kedro.pipelines.murmur_training.nodes import (
    bundle_murmur_model,
    calibrate_and_score,
    gather_circor,
    hear_held_out,
    train_networks,
)


def create_pipeline(experiment: str = "murmur_training") -> Pipeline:
    nodes = [
        Node(
            gather_circor,
            inputs=["params:murmur", "params:corpus", "params:seed"],
            outputs="auscultations",
            name="gather_circor",
        ),
        Node(
            train_networks,
            inputs=["auscultations", "params:murmur", "params:seed", "params:compute"],
            outputs=["fold_networks", "simulated_range"],
            name="train_networks",
            tags="gpu",
        ),
        Node(
            hear_held_out,
            inputs=[
                "auscultations",
                "fold_networks",
                "params:seed",
                "params:murmur",
                "params:compute",
            ],
            outputs="held_out_logits",
            name="hear_held_out",
        ),
        Node(
            calibrate_and_score,
            inputs=["held_out_logits", "params:murmur", "params:seed"],
            outputs=["calibration", "murmur_scores"],
            name="calibrate_and_score",
        ),
        Node(
            bundle_murmur_model,
            inputs=[
                "auscultations",
                "fold_networks",
                "simulated_range",
                "calibration",
                "murmur_scores",
                "params:murmur",
                "params:seed",
            ],
            outputs="model",
            name="bundle_murmur_model",
        ),
    ]
    return for_experiment(experiment, "murmur_training", nodes)
