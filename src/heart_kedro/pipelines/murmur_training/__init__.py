from heart_kedro.pipelines.murmur_training.pipeline import create_pipeline

__all__ = ["create_pipeline"]
