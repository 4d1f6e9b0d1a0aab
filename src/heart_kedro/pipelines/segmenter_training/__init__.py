from heart_kedro.pipelines.segmenter_training.pipeline import create_pipeline

__all__ = ["create_pipeline"]
