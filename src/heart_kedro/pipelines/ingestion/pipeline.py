"""Stage 1: from the raw corpus to the recordings table and its audit."""

from kedro.pipeline import Node, Pipeline

from heart_kedro.pipelines import for_experiment
from heart_kedro.pipelines.ingestion.nodes import ingest_corpus
from heart_kedro.storage.versions import DEFAULT_EXPERIMENT


def create_pipeline(experiment: str = DEFAULT_EXPERIMENT) -> Pipeline:
    nodes = [
        Node(
            ingest_corpus,
            inputs=[
                "corpus",
                "params:corpus",
                "params:target",
                "params:classes",
                "params:evaluation",
                "params:compute",
                "params:data_dir",
                "params:rehearse",
                "params:covariates",
            ],
            outputs=["recordings", "audit"],
            name="ingest_corpus",
        ),
    ]
    return for_experiment(experiment, "ingestion", nodes)
