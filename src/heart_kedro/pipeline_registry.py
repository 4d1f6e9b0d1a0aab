"""The pipelines that ``kedro run --pipeline`` can name."""

from kedro.pipeline import Pipeline

from heart_kedro.framework.registry import all_pipelines


def register_pipelines() -> dict[str, Pipeline]:
    """Every experiment in conf, the seven stages, and any further folder of pipelines/."""
    return all_pipelines()
