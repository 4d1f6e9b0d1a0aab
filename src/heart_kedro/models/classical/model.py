"""scikit-learn and XGBoost classifiers, on standardised feature vectors."""

import warnings
from collections.abc import Callable
from typing import Any

import numpy as np

from heart_kedro.errors import ModelError
from heart_kedro.models.base import Examples, Files, Model
from heart_kedro.runtime.portable import pack_arrays, softmax, unpack_arrays

# The only types beyond skops's own defaults that a stored classifier may hold.
_TRUSTED = [
    "sklearn.tree._tree.Tree",
    "sklearn.neural_network._stochastic_optimizers.AdamOptimizer",
]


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

    return XGBClassifier(
        n_estimators=100, max_bin=32, colsample_bytree=0.3, n_jobs=1, random_state=seed
    )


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


class Classical(Model):
    estimator: Any
    arrays: dict[str, np.ndarray]

    def fit(self, train: Examples, validation: Examples, *, seed: int) -> None:
        from sklearn.exceptions import ConvergenceWarning
        from sklearn.utils.validation import has_fit_parameter

        features, weights = train.matrix(self.features[0]).astype(float), train.weights
        seen, truth = np.unique(train.truth(self.classes), return_inverse=True)
        spread = features.std(axis=0)
        self.arrays = {
            "mean": features.mean(axis=0),
            "scale": np.where(spread > 1e-12, spread, 1),
            "seen": seen,
            "prior": np.ones(len(seen)),
        }
        self.estimator = CLASSIFIERS[self.name](seed)
        weighting = {"sample_weight": weights}
        if not has_fit_parameter(self.estimator, "sample_weight"):
            # Weighting each class's probability has the effect that weighting its samples would.
            self.arrays["prior"] = np.bincount(truth, weights) / np.bincount(truth)
            weighting = {}
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", ConvergenceWarning)
            try:
                self.estimator.fit(self._scaled(features), truth, **weighting)
            except (ValueError, np.linalg.LinAlgError) as error:
                raise ModelError(
                    f"{self.name} cannot be fitted on these segments: {error}"
                ) from error
        self.facts["converged"] = not any(each.category is ConvergenceWarning for each in caught)

    def evidence(self, examples: Examples) -> np.ndarray:
        features = self._scaled(examples.matrix(self.features[0]))
        if hasattr(self.estimator, "predict_proba"):
            known = self.estimator.predict_proba(features) * self.arrays["prior"]
        else:
            margins = self.estimator.decision_function(features)
            known = softmax(margins if margins.ndim == 2 else np.column_stack([-margins, margins]))
        probabilities = np.zeros((len(features), len(self.classes)))
        probabilities[:, self.arrays["seen"]] = known / known.sum(axis=1, keepdims=True)
        return probabilities

    def dump(self) -> Files:
        files = {"scaler.npz": pack_arrays(self.arrays)}
        if self.name == "xgboost":
            return files | {"booster.ubj": bytes(self.estimator.get_booster().save_raw("ubj"))}
        import skops.io

        return files | {"estimator.skops": skops.io.dumps(self.estimator)}

    def restore(self, files: Files) -> None:
        self.arrays = unpack_arrays(files["scaler.npz"])
        if self.name == "xgboost":
            self.estimator = _xgboost(0)
            self.estimator.load_model(bytearray(files["booster.ubj"]))
            return
        import skops.io

        self.estimator = skops.io.loads(files["estimator.skops"], trusted=_TRUSTED)

    def _scaled(self, features: np.ndarray) -> np.ndarray:
        return ((features - self.arrays["mean"]) / self.arrays["scale"]).astype(np.float32)
