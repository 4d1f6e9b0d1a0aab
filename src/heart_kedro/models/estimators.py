"""What an entry of ``estimators`` stands for: a classifier, or a function that builds a network."""

import inspect
from typing import Any

from heart_kedro.errors import ParameterError, suggest
from heart_kedro.models.classical.classifiers import CLASSIFIERS
from heart_kedro.parameters import Estimator
from heart_kedro.runtime.user_code import import_object, instantiate, named_code

# Their classifiers are restored from a bundle's data, so loading one imports and calls nothing.
_DEPENDENCIES = ("sklearn.", "xgboost.")


def builds_network(estimator: Estimator) -> bool:
    """A network's builder is a function that needs arguments: the input's shape and the classes."""
    if not _is_own_code(estimator):
        return False
    target = import_object(str(estimator.type))
    if not callable(target):
        raise ParameterError(f"estimators: {estimator.type} is neither a class nor a function.")
    positional = (inspect.Parameter.POSITIONAL_ONLY, inspect.Parameter.POSITIONAL_OR_KEYWORD)
    return not inspect.isclass(target) and any(
        each.default is each.empty and each.kind in positional
        for name, each in inspect.signature(target).parameters.items()
        if name not in estimator.options
    )


def estimator_code(estimator: Estimator) -> list[str]:
    """Every dotted name that fitting it imports."""
    return list(named_code(estimator.model_dump()))


def code_to_load(estimator: Estimator) -> list[str]:
    """Those that restoring it may import."""
    return estimator_code(estimator) if _is_own_code(estimator) else []


def make_classifier(name: str, estimator: Estimator, seed: int) -> Any:
    """An unfitted classifier, seeded wherever its options leave the seed open."""
    kind = estimator.type or name
    options = instantiate(estimator.options)
    if "." not in kind and kind not in CLASSIFIERS:
        raise ParameterError(
            f"estimators.{name}.type must be a dotted name, as in sklearn.svm.SVC, or a built-in "
            f"classifier. {suggest(kind, CLASSIFIERS)}"
        )
    make: Any = CLASSIFIERS.get(kind) or import_object(kind)
    try:
        made = make(seed).set_params(**options) if kind in CLASSIFIERS else make(**options)
    except (TypeError, ValueError) as error:
        raise ParameterError(f"estimators.{name}.options do not fit {kind}: {error}") from error
    fits_and_predicts = hasattr(made, "fit") and hasattr(made, "predict")
    if not fits_and_predicts and not hasattr(made, "predict_proba"):
        raise ParameterError(
            f"estimators.{name}: {kind} gives a {type(made).__name__}, which cannot fit and "
            "predict. Name a classifier, or a function(input_shape, classes) that builds a "
            "Keras model."
        )
    if hasattr(made, "get_params"):
        unseeded = (key for key, value in made.get_params().items() if value is None)
        made.set_params(**{key: seed for key in unseeded if key.endswith("random_state")})
    return made


def _is_own_code(estimator: Estimator) -> bool:
    return "." in (estimator.type or "") and not str(estimator.type).startswith(_DEPENDENCIES)
