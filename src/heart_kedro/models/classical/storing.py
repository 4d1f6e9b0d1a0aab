"""Fitted classifiers as files that hold no code."""

from collections.abc import Collection
from typing import Any

from heart_kedro.errors import ModelError
from heart_kedro.models.classical.tree_validation import check_booster, check_estimator_trees
from heart_kedro.runtime.user_code import untrusted
from heart_kedro.storage.archives import Files

SKOPS, _BOOSTER = "estimator.skops", "booster.ubj"
# The only types beyond skops's own defaults that a stored classifier may hold unasked.
_HARMLESS = [
    "sklearn.tree._tree.Tree",
    "sklearn.neural_network._stochastic_optimizers.AdamOptimizer",
    "sklearn.neural_network._stochastic_optimizers.SGDOptimizer",
    "sklearn.calibration._CalibratedClassifier",
    "sklearn.calibration._SigmoidCalibration",
    "sklearn.utils._bunch.Bunch",
    "sklearn.ensemble._hist_gradient_boosting.predictor.TreePredictor",
    "numpy.dtype",
]


def dump_classifier(classifier: Any) -> Files:
    if type(classifier).__module__ == "xgboost.sklearn":
        return {_BOOSTER: bytes(classifier.get_booster().save_raw("ubj"))}
    import skops.io

    try:
        content = skops.io.dumps(classifier)
        skops.io.loads(content, trusted=skops.io.get_untrusted_types(data=content))
    except Exception as error:  # Each type that skops cannot take fails in its own way.
        raise ModelError(
            f"The fitted {type(classifier).__name__} cannot be stored without pickle ({error}). "
            "Keep only arrays, numbers, text, containers and importable objects on it."
        ) from error
    return {SKOPS: content}


def foreign_types(content: bytes) -> list[str]:
    """What loading a skops file would import, beyond scikit-learn's estimators."""
    import skops.io

    return sorted(set(skops.io.get_untrusted_types(data=content)) - set(_HARMLESS))


def load_classifier(files: Files, columns: int, trusted: Collection[str]) -> Any:
    if _BOOSTER in files:
        from xgboost import XGBClassifier

        check_booster(files[_BOOSTER], columns)
        classifier = XGBClassifier(n_jobs=1)
        classifier.load_model(bytearray(files[_BOOSTER]))
        return classifier
    import skops.io

    foreign = set(foreign_types(files[SKOPS]))
    allowed = foreign - set(untrusted(foreign, trusted))
    classifier = skops.io.loads(files[SKOPS], trusted=[*_HARMLESS, *allowed])
    check_estimator_trees(classifier)
    return classifier
