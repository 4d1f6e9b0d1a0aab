"""The built-in classifiers, each made from a seed. ``estimators`` changes their options.

A classifier is a function ``make(seed)`` with an entry in ``CLASSIFIERS``, which also makes it a
model. It imports its library inside the function, so that commands start quickly.

Parameters
----------
seed : int
    For its ``random_state``, if it has one.

Returns
-------
estimator
    An unfitted scikit-learn classifier that skops can store, or an ``XGBClassifier``. ``Classical``
    fits it on standardised vectors shaped (rows, values) and on classes numbered from 0. It reads
    ``predict_proba``, failing that ``decision_function``, and failing that ``predict``.

Examples
--------
>>> def naive_bayes(seed):
...     from sklearn.naive_bayes import GaussianNB
...
...     return GaussianNB()
>>> naive_bayes(0).fit([[0], [1], [8], [9]], [0, 0, 1, 1]).predict([[2], [7]])
array([0, 1])
>>> CLASSIFIERS["decision_tree"](7)
DecisionTreeClassifier(random_state=7)
"""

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
