from heart_kedro.pipelines.rhythm_training.pipeline import create_pipeline

__all__ = ["create_pipeline"]
