"""Any model that a run can train, as a scikit-learn classifier."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any, ClassVar, Self

import numpy as np
from joblib import effective_n_jobs
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator, ClassifierMixin
from sklearn.utils import Tags
from sklearn.utils.multiclass import check_classification_targets
from sklearn.utils.validation import check_is_fitted, column_or_1d

from heart_kedro.bundles import CARD
from heart_kedro.corpora.inputs import Given, one_for_each
from heart_kedro.corpora.labelled_recordings import tabulate_recordings
from heart_kedro.errors import ParameterError, suggest
from heart_kedro.models.ensembles import ENSEMBLES
from heart_kedro.notebook._settings import nested, taking_recordings, warn_of_unusable
from heart_kedro.parameters import Parameters, parse_parameters
from heart_kedro.parameters.section import merge_settings
from heart_kedro.prediction import Predictor
from heart_kedro.runtime.workers import showing_progress
from heart_kedro.storage.outputs import check_outputs, holding
from heart_kedro.storage.store import write_whole


class HeartSoundClassifier(ClassifierMixin, BaseEstimator):
    """A scikit-learn classifier of recordings, trained by the stages that a run uses.

    Its ``X`` is a list of paths or of ``Recording``, or rows of the table from ``load_corpus``.
    It needs no project folder and leaves no files.

    ``fit`` leaves out a recording that is unlabelled or cannot be used. ``predict`` answers one
    that the model refuses, such as silence or noise, with the commonest class of training, and
    ``predict_proba`` with the classes' shares. Each warns, and names those recordings.

    Parameters
    ----------
    model : str, default="screening"
        Anything that a run takes in ``models``, such as ``"logistic@phase_statistics"``. An
        ensemble's rule, such as ``"fuzzy_rank"``, fuses the experiment's models.
    experiment : str, default="screening"
        The experiment whose cleaning, cutting, balancer and training settings apply. The default
        takes each recording whole and unfiltered, and weights the classes equally.
    parameters : dict, optional
        Changes to those settings, as for ``--params``: ``{"training.epochs": 3}``. With a
        ``"data_dir"``, features are kept there and later fits reuse them.
    random_state : int, default=0
        The seed.
    n_jobs : int, optional
        The processes to train with. None means one, and -1 one for each core.
    verbose : bool, default=False
        Whether to show the stages' progress.

    Attributes
    ----------
    classes_ : ndarray of shape (n_classes,)
    class_prior_ : ndarray of shape (n_classes,)
        Each class's share of the training recordings.
    bundle_ : Bundle
        The fitted model, which ``heart_kedro.predict`` and ``evaluate`` take.
    unusable_ : pandas.DataFrame
        The ``recording_id``, ``status`` and ``reason`` of each recording that ``fit`` left out.

    Examples
    --------
    >>> from pathlib import Path
    >>> import heart_kedro as hk
    >>> from heart_kedro.corpora.demo import write_demo
    >>> from heart_kedro.parameters import DemoParameters
    >>> folder = write_demo(Path("demo"), DemoParameters(patients=24, recordings=1, seconds=3))
    >>> table = hk.load_corpus(folder)
    >>> model = hk.HeartSoundClassifier("logistic")
    >>> model.fit(table, table.label == "normal", groups=table.group).predict_proba(table[:5]).shape
    (5, 2)
    """

    # With metadata routing on, the patients reach fit without being asked for.
    __metadata_request__fit: ClassVar = {"groups": True}

    def __init__(
        self,
        model: str = "screening",
        *,
        experiment: str = "screening",
        parameters: Mapping[str, Any] | None = None,
        random_state: int = 0,
        n_jobs: int | None = None,
        verbose: bool = False,
    ) -> None:
        self.model = model
        self.experiment = experiment
        self.parameters = parameters
        self.random_state = random_state
        self.n_jobs = n_jobs
        self.verbose = verbose

    def fit(self, X: Given, y: ArrayLike, groups: ArrayLike | None = None) -> Self:
        """Train on all of these recordings.

        Parameters
        ----------
        X : recordings
        y : array_like of shape (n_recordings,)
            The classes.
        groups : array_like of shape (n_recordings,), optional
            The patients, who stay whole in any inner folds. The default is each recording's own.
        """
        # Kedro takes a second to import, and only training needs it.
        from heart_kedro.notebook._training import train_bundle

        parameters, labels = self._all_parameters(), column_or_1d(y, warn=True)
        check_classification_targets(labels)
        recordings = one_for_each(X, parameters.covariates)
        table = tabulate_recordings(recordings, labels, groups, parameters.covariates)
        with showing_progress(self.verbose):
            self.bundle_, quality = train_bundle(table, parameters)
        is_used = (quality.status == "ok").to_numpy()
        self.classes_ = np.unique(labels[table.label != ""])
        self.class_prior_ = (labels[is_used, None] == self.classes_).mean(axis=0)
        self.unusable_ = quality.loc[~is_used, ["recording_id", "status", "reason"]]
        lost = list(zip(self.unusable_.recording_id, self.unusable_.status, strict=True))
        warn_of_unusable(lost, len(table), "are left out of training")
        return self

    def predict_proba(self, X: Given) -> np.ndarray:
        """Each recording's probabilities, in the order of ``classes_``."""
        return self._answer(X)[0]

    def predict(self, X: Given) -> np.ndarray:
        """Each recording's class. With fitted thresholds, it need not be the likeliest."""
        chosen = self._answer(X)[1]
        return self.classes_[chosen]

    def save(self, path: str | Path, *, overwrite: bool = False) -> Path:
        """Write the bundle, for ``heart-kedro predict --model``, and return its path.

        It replaces an earlier bundle, and any other file only with ``overwrite``.
        """
        check_is_fitted(self)
        path, is_bundle = Path(path).expanduser(), holding(b"manifest.json", CARD.encode())
        check_outputs({path: is_bundle}, inputs=[], overwrite=overwrite, option="path")
        write_whole(str(path), self.bundle_.to_bytes())
        return path

    def __sklearn_tags__(self) -> Tags:
        return taking_recordings(super().__sklearn_tags__())

    def _answer(self, given: Given) -> tuple[np.ndarray, np.ndarray]:
        check_is_fitted(self)
        reading = self._all_parameters().corpus
        predictor = Predictor(
            # This estimator's own parameters named that code.
            self.bundle_.trusting(*self.bundle_.code),
            channel=reading.channel,
            sample_rate=reading.sample_rate,
        )
        recordings = one_for_each(given, self.bundle_.covariates)
        answers, names = predictor.answer_all(recordings), [*map(str, self.classes_.tolist())]
        probabilities = np.tile(self.class_prior_, (len(answers), 1))
        chosen, refused = probabilities.argmax(axis=1), []
        for row, answer in enumerate(answers):
            if answer.label:
                probabilities[row] = [answer.probabilities.get(name, 0) for name in names]
                chosen[row] = names.index(answer.label)
            else:
                refused.append((recordings[row].id, answer.status))
        warn_of_unusable(refused, len(answers), "are answered from the classes' shares alone")
        return probabilities / probabilities.sum(axis=1, keepdims=True), chosen

    def _all_parameters(self) -> Parameters:
        from heart_kedro.framework.configuration import packaged_experiments

        experiments = packaged_experiments()
        if self.experiment not in experiments:
            raise ParameterError(f"experiment: {suggest(self.experiment, experiments)}")
        if not isinstance(self.model, str):
            raise ParameterError(
                f"model must be a name, got {self.model!r}. Put an estimator of your own after "
                'FeatureExtractor in a pipeline, or name it under "estimators" in parameters.'
            )
        changes = nested(self.parameters)
        if changes.get("classes", {}).keys() & {"merge", "binary", "numeric"}:
            raise ParameterError("parameters: the classes are those of y. Change them there.")
        usual = experiments[self.experiment].model_dump(exclude={"classes"}) | {"data_dir": ""}
        is_ensemble = self.model.partition("@")[0] in ENSEMBLES
        own = {
            "seed": self.random_state,
            "compute": {"workers": effective_n_jobs(self.n_jobs or 1)},
            "training": {"ensembles": [self.model] if is_ensemble else []},
            **({} if is_ensemble else {"models": [self.model]}),
        }
        given = parse_parameters(merge_settings(merge_settings(usual, changes), own))
        balancing = given.balancing.model_copy(update={"methods": [given.final_balancing]})
        return given.model_copy(update={"balancing": balancing})
