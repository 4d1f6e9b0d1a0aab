"""scikit-learn and XGBoost classifiers."""

from heart_kedro.models.classical.classifiers import CLASSIFIERS

__all__ = ["CLASSIFIERS"]
