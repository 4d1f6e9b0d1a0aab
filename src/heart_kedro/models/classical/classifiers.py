"""The built-in classifiers, each made from a seed. ``estimators`` changes their options."""

from collections.abc import Callable
from typing import Any


def _logistic(_: int) -> Any:
    from sklearn.linear_model import LogisticRegression

    return LogisticRegression(C=0.02, max_iter=500)


def _random_forest(seed: int) -> Any:
    from sklearn.ensemble import RandomForestClassifier

    return RandomForestClassifier(
        500, max_depth=8, max_features=5, min_samples_split=5, random_state=seed
    )


def _knn(_: int) -> Any:
    from sklearn.neighbors import KNeighborsClassifier

    return KNeighborsClassifier(5, algorithm="brute")


def _decision_tree(seed: int) -> Any:
    from sklearn.tree import DecisionTreeClassifier

    return DecisionTreeClassifier(random_state=seed)


def _xgboost(seed: int) -> Any:
    from xgboost import XGBClassifier

    return XGBClassifier(n_jobs=1, random_state=seed)


def _mlp(seed: int) -> Any:
    from sklearn.neural_network import MLPClassifier

    return MLPClassifier(random_state=seed)


def _svm(_: int) -> Any:
    from sklearn.svm import SVC

    return SVC()


def _gaussian_ml(_: int) -> Any:
    from sklearn.discriminant_analysis import QuadraticDiscriminantAnalysis

    # Shrinkage keeps a covariance invertible when a class has fewer segments than features.
    return QuadraticDiscriminantAnalysis(solver="eigen", shrinkage=0.1, tol=1e-12)


CLASSIFIERS: dict[str, Callable[[int], Any]] = {
    "logistic": _logistic,
    "random_forest": _random_forest,
    "knn": _knn,
    "decision_tree": _decision_tree,
    "xgboost": _xgboost,
    "mlp": _mlp,
    "svm": _svm,
    "gaussian_ml": _gaussian_ml,
}
