from heart_kedro.pipelines.balancing.pipeline import create_pipeline

__all__ = ["create_pipeline"]
