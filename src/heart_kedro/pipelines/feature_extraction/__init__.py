from heart_kedro.pipelines.feature_extraction.pipeline import create_pipeline

__all__ = ["create_pipeline"]
