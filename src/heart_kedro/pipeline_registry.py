"""The pipelines that ``kedro run --pipeline`` can name."""

from kedro.pipeline import Pipeline

from heart_kedro.framework.configuration import experiment_names
from heart_kedro.framework.wiring import STAGES, experiment_pipeline, stage_pipeline
from heart_kedro.storage.versions import DEFAULT_EXPERIMENT


def register_pipelines() -> dict[str, Pipeline]:
    """A stage alone works on the default experiment; for another, use ``--tags STAGE``."""
    return {
        "__default__": experiment_pipeline(DEFAULT_EXPERIMENT),
        **{name: experiment_pipeline(name) for name in experiment_names()},
        **{stage: stage_pipeline(stage, DEFAULT_EXPERIMENT) for stage in STAGES},
    }
