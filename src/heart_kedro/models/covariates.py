"""A model of the sound, and a second one that reads its answer beside the covariates."""

import json
from collections.abc import Callable, Sequence
from dataclasses import asdict

import numpy as np
import pandas as pd

from heart_kedro.evaluation.decisions import Verdict, group_means
from heart_kedro.evaluation.protocols import patient_folds
from heart_kedro.models.base import Examples, Model
from heart_kedro.models.covariate_columns import ENCODINGS, Encoding, stored_encodings
from heart_kedro.models.inner_folds import inner_splits
from heart_kedro.models.screening.decision import decision_worth
from heart_kedro.models.screening.regressors import Arrays, fit_forest, predict_forest
from heart_kedro.parameters import ModelOptions
from heart_kedro.runtime.portable import pack_arrays, softmax, unpack_arrays
from heart_kedro.storage.archives import Files

COVARIATES_ALONE, SOUND_ALONE = "covariates_alone", "_sound_alone"
_LEVELS = ("recording", "patient")
_THRESHOLD_FOLDS, _PATIENTS_A_LEAF, _LEAST_CHANCE = 5, 10, 0.01


class WithCovariates(Model):
    """Evidence is that of the ``sound`` model, and then the covariates' columns.

    The second model is the mean of a logistic regression and a forest. It learns from what the
    sound model says of patients whom it has not heard. With no ``make_sound``, it hears nothing.
    """

    encodings: list[Encoding]
    fitted: dict[str, Arrays]

    def __init__(
        self,
        make_sound: Callable[[], Model] | None,
        classes: Sequence[str],
        parameters: ModelOptions,
    ) -> None:
        self._make_sound = make_sound or (lambda: _Deaf(COVARIATES_ALONE, "", classes, parameters))
        self.sound = self._make_sound()
        super().__init__(self.sound.name, "", classes, self.sound.parameters)
        self.features = self.sound.features if make_sound else ()
        self.uses_keras = self.sound.uses_keras

    @property
    def of_sound(self) -> Model:
        return self.sound

    def fit(self, train: Examples, validation: Examples, *, seed: int) -> None:
        self.sound.fit(train, validation, seed=seed)
        self.flags, self.history, self.facts = (
            self.sound.flags,
            self.sound.history,
            self.sound.facts,
        )
        patients = train.table.drop_duplicates("visit_id")
        self.encodings = [Encoding.fit(name, patients) for name in self.parameters.covariates]
        rows, unseen = self._unseen_evidence(train, validation, seed)
        table = train.table.iloc[rows]
        recordings = table.drop_duplicates("recording_id")
        by_recording = group_means(self._joined(unseen, table), pd.factorize(table.recording_id)[0])
        visits = recordings.groupby(["visit_id", "label"], sort=False)
        by_patient = self.pool(by_recording, visits.ngroup().to_numpy(), recordings.site.to_numpy())
        self.fitted = {
            "recording": self._fit_level(by_recording, recordings, "recording", seed),
            "patient": self._fit_level(by_patient, visits.head(1), "patient", seed),
        }

    def evidence(self, examples: Examples) -> np.ndarray:
        return self._joined(self.sound.evidence(examples), examples.table)

    def sound_evidence(self, evidence: np.ndarray) -> np.ndarray:
        return evidence[:, : -self._width]

    def pool(self, evidence: np.ndarray, patients: np.ndarray, sites: np.ndarray) -> np.ndarray:
        heard = self.sound.pool(self.sound_evidence(evidence), patients, sites)
        return np.hstack([heard, group_means(evidence[:, -self._width :], patients)])

    def verdicts(self, evidence: np.ndarray, level: str) -> dict[str, Verdict]:
        fitted = self.fitted["patient" if level == "patient" else "recording"]
        probabilities = _predict_blend(fitted, self._points(evidence, level))
        main = Verdict(
            self.classes, probabilities, (probabilities * fitted["worth"]).argmax(axis=1)
        )
        return self.sound.verdicts(self.sound_evidence(evidence), level) | {"": main}

    def dump(self) -> Files:
        own = {f"covariates/{level}.npz": pack_arrays(self.fitted[level]) for level in _LEVELS}
        encodings = json.dumps([*map(asdict, self.encodings)]).encode()
        return self.sound.dump() | own | {ENCODINGS: encodings}

    def restore(self, files: Files) -> None:
        self.sound.trusted = self.trusted
        self.sound.restore({k: v for k, v in files.items() if not k.startswith("covariates/")})
        self.flags, self.features = self.sound.flags, self.sound.features
        self.encodings = stored_encodings(files)
        self.fitted = {level: unpack_arrays(files[f"covariates/{level}.npz"]) for level in _LEVELS}

    @property
    def _width(self) -> int:
        return sum(len(each.usual) for each in self.encodings)

    def _joined(self, heard: np.ndarray, table: pd.DataFrame) -> np.ndarray:
        return np.hstack([heard, *(each.columns(table) for each in self.encodings)])

    def _points(self, evidence: np.ndarray, level: str) -> np.ndarray:
        heard = self.sound.verdicts(self.sound_evidence(evidence), level)[""].probabilities
        logits = np.log(heard + _LEAST_CHANCE)
        return np.hstack([logits - logits.mean(axis=1, keepdims=True), evidence[:, -self._width :]])

    def _unseen_evidence(
        self, train: Examples, validation: Examples, seed: int
    ) -> tuple[np.ndarray, np.ndarray]:
        """The real rows, and their evidence from sound models that were fitted without them."""
        splits = list(inner_splits(train, self.parameters.training.inner_folds, seed))
        rows = np.concatenate([scored for _, scored in splits])
        if self.sound.unseen_evidence is not None:
            return rows, self.sound.unseen_evidence[rows]
        parts = []
        for fitted, scored in splits:
            model = self._make_sound()
            model.fit(train.subset(fitted), validation, seed=seed)
            parts.append(model.evidence(train.subset(scored)))
        return rows, np.concatenate(parts)

    def _fit_level(self, evidence: np.ndarray, rows: pd.DataFrame, level: str, seed: int) -> Arrays:
        points, truth = (
            self._points(evidence, level),
            pd.Index(self.classes).get_indexer(rows.label),
        )
        # A patient counts once, however many recordings they have.
        weights = 1 / rows.groupby("group").label.transform("size").to_numpy()

        def fit(chosen: np.ndarray) -> Arrays:
            return _fit_blend(
                points[chosen], truth[chosen], weights[chosen], len(self.classes), seed
            )

        folds, unseen = (
            patient_folds(rows, _THRESHOLD_FOLDS, seed),
            np.zeros((len(rows), len(self.classes))),
        )
        for fold in np.unique(folds):
            unseen[folds == fold] = _predict_blend(fit(folds != fold), points[folds == fold])
        worth = decision_worth(self.parameters.training.metric, self.classes, truth, unseen, rows)
        return fit(folds >= 0) | {"worth": worth}


class _Deaf(Model):
    def fit(self, train: Examples, validation: Examples, *, seed: int) -> None:
        self.unseen_evidence = self.evidence(train)

    def evidence(self, examples: Examples) -> np.ndarray:
        return np.full((len(examples), len(self.classes)), 1 / len(self.classes))

    def dump(self) -> Files:
        return {}

    def restore(self, files: Files) -> None:
        """It has learned nothing."""


def _fit_blend(
    points: np.ndarray, truth: np.ndarray, weights: np.ndarray, classes: int, seed: int
) -> Arrays:
    from sklearn.linear_model import LogisticRegression

    # A class that these rows lack gets no chance.
    seen, slopes, intercepts = (
        np.unique(truth),
        np.zeros((classes, points.shape[1])),
        np.full(classes, -30.0),
    )
    intercepts[seen[0]] = 0
    if len(seen) > 1:
        linear = LogisticRegression(max_iter=1_000).fit(points, truth, weights)
        fitted = seen[-len(linear.coef_) :]
        slopes[fitted], intercepts[fitted] = linear.coef_, linear.intercept_
    patients_a_leaf = min(_PATIENTS_A_LEAF, weights.sum() / (4 * classes))
    rows_a_leaf = max(round(patients_a_leaf / weights.mean()), 1)
    forest = fit_forest(
        points,
        np.eye(classes)[truth],
        weights,
        seed=seed,
        feature_share=0.5,
        rows_a_leaf=rows_a_leaf,
    )
    return forest | {"slopes": slopes, "intercepts": intercepts}


def _predict_blend(fitted: Arrays, points: np.ndarray) -> np.ndarray:
    linear = softmax(points @ fitted["slopes"].T + fitted["intercepts"])
    blend = linear + predict_forest(fitted, points)
    return blend / blend.sum(axis=1, keepdims=True)
