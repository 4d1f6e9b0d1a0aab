"""A scikit-learn-compatible classifier, on standardised feature vectors."""

import inspect
import json
import warnings
from typing import Any

import numpy as np

from heart_kedro.errors import ModelError
from heart_kedro.features.scaling import column_scales
from heart_kedro.models.base import Examples, Model
from heart_kedro.models.classical.search import Options, choose_options
from heart_kedro.models.classical.storing import dump_classifier, load_classifier
from heart_kedro.models.estimators import make_classifier
from heart_kedro.parameters import Estimator
from heart_kedro.runtime.portable import pack_arrays, softmax, unpack_arrays
from heart_kedro.storage.archives import Files


class Classical(Model):
    estimator: Any
    arrays: dict[str, np.ndarray]
    # Options that a search has chosen, or is trying.
    chosen: Options | None = None

    @property
    def entry(self) -> Estimator:
        return self.parameters.estimators.get(self.name) or Estimator()

    def with_options(self, options: Options) -> "Classical":
        """An unfitted copy that searches no further."""
        model = Classical(self.name, self.features[0], self.classes, self.parameters)
        model.chosen = options
        return model

    def unfitted(self, seed: int) -> Any:
        options = self.entry.options | (self.chosen or {})
        return make_classifier(self.name, self.entry.model_copy(update={"options": options}), seed)

    def fit(self, train: Examples, validation: Examples, *, seed: int) -> None:
        from sklearn.exceptions import ConvergenceWarning

        if self.entry.search and self.chosen is None:
            folds = self.parameters.training.inner_folds
            self.chosen = choose_options(
                self.with_options, self.entry.search, train, folds=folds, seed=seed
            )
            self.facts["chosen"] = json.dumps(self.chosen)
        features = train.matrix(self.features[0]).astype(float)
        seen, truth = np.unique(train.truth(self.classes), return_inverse=True)
        self.arrays = {
            "mean": features.mean(axis=0),
            "scale": column_scales(features, train.rounding(self.features[0])),
            "seen": seen,
            "prior": np.ones(len(seen)),
        }
        self.estimator = self.unfitted(seed)
        weighting = {"sample_weight": train.weights}
        if "sample_weight" not in inspect.signature(self.estimator.fit).parameters:
            # Weighting each class's probability has the effect that weighting its samples would.
            self.arrays["prior"] = np.bincount(truth, train.weights) / np.bincount(truth)
            weighting = {}
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", ConvergenceWarning)
            try:
                self.estimator.fit(self._scaled(features), truth, **weighting)
            except Exception as error:  # The user's estimator can raise anything.
                message = f"{self.name} cannot be fitted on these segments: {error}"
                raise ModelError(message) from error
        self.facts["converged"] = not any(each.category is ConvergenceWarning for each in caught)

    def evidence(self, examples: Examples) -> np.ndarray:
        features = self._scaled(examples.matrix(self.features[0]))
        if hasattr(self.estimator, "predict_proba"):
            known = self.estimator.predict_proba(features) * self.arrays["prior"]
        elif hasattr(self.estimator, "decision_function"):
            margins = self.estimator.decision_function(features)
            known = softmax(margins if margins.ndim == 2 else np.column_stack([-margins, margins]))
        else:
            known = np.eye(len(self.arrays["seen"]))[self.estimator.predict(features)]
        probabilities = np.zeros((len(features), len(self.classes)))
        probabilities[:, self.arrays["seen"]] = known / known.sum(axis=1, keepdims=True)
        return probabilities

    def dump(self) -> Files:
        return {"scaler.npz": pack_arrays(self.arrays)} | dump_classifier(self.estimator)

    def restore(self, files: Files) -> None:
        self.arrays = unpack_arrays(files["scaler.npz"])
        self.estimator = load_classifier(files, len(self.arrays["mean"]), self.trusted)

    def _scaled(self, features: np.ndarray) -> np.ndarray:
        return ((features - self.arrays["mean"]) / self.arrays["scale"]).astype(np.float32)
