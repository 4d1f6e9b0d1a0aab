"""The stages and the examination, in the forms that scikit-learn and Matplotlib expect."""

from heart_kedro.notebook._classifier import HeartSoundClassifier
from heart_kedro.notebook._extractor import FeatureExtractor
from heart_kedro.notebook._plot import plot

__all__ = ["FeatureExtractor", "HeartSoundClassifier", "plot"]
