"""Any vector feature, as a scikit-learn transformer."""

from collections.abc import Mapping
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator, TransformerMixin
from sklearn.utils import Tags

from heart_kedro.corpora.inputs import Given, one_for_each
from heart_kedro.errors import AudioError, ParameterError
from heart_kedro.features import FEATURES, column_names, compute_features, full_name, kind_of
from heart_kedro.notebook._settings import nested, taking_recordings, warn_of_unusable
from heart_kedro.parameters import Parameters, parse_parameters
from heart_kedro.runtime.workers import one_thread
from heart_kedro.segmentation import heart_channel


class FeatureExtractor(TransformerMixin, BaseEstimator):
    """A scikit-learn transformer from recordings to a vector feature with named columns.

    Its ``X`` is a list of paths or of ``Recording``, or rows of the table from ``load_corpus``.
    Each is taken whole and unfiltered. One that cannot be read gets a row of NaN, with a warning.
    It learns nothing, so it may be applied once before any folds.

    Parameters
    ----------
    name : str, default="phase_statistics"
        A vector feature, a backbone for its frozen embedding, or one of your ``extractors``.
    parameters : dict, optional
        A run's parameters, such as ``{"features.welch_frame": 512}``.

    Examples
    --------
    >>> import heart_kedro as hk
    >>> from heart_kedro.simulation.demo_hearts import Heart, synthesise
    >>> samples, _ = synthesise(Heart(beats_per_minute=72), seconds=6, rng=np.random.default_rng(0))
    >>> extractor = hk.FeatureExtractor("measurements").set_output(transform="pandas")
    >>> bool(68 < extractor.fit_transform([hk.Recording(samples, 4000)]).heart_rate[0] < 76)
    True
    """

    def __init__(
        self, name: str = "phase_statistics", *, parameters: Mapping[str, Any] | None = None
    ) -> None:
        self.name = name
        self.parameters = parameters

    def fit(self, X: Given, y: ArrayLike | None = None) -> Self:
        """Check the name and the parameters."""
        self._feature()
        return self

    def transform(self, X: Given) -> np.ndarray:
        """The feature of each recording, shaped (n_recordings, n_columns)."""
        (feature, options), recordings = self._feature(), one_for_each(X)
        reading, rate = options.corpus, options.preprocessing.sample_rate
        rows, lost = {}, []
        for row, given in enumerate(recordings):
            recording = given.read_with(reading.channel, reading.sample_rate)
            try:
                with one_thread():
                    sound = heart_channel(recording.sound(rate), recording.channel)
                    (rows[row],) = compute_features(feature, [sound.samples], rate, options)
            except AudioError as error:
                lost.append((recording.id, error.status))
        warn_of_unusable(lost, len(recordings), "their rows are NaN")
        columns = next(iter(rows.values())) if rows else self.get_feature_names_out()
        missing = np.full(len(columns), np.nan, np.float32)
        return np.stack([rows.get(row, missing) for row in range(len(recordings))])

    def get_feature_names_out(self, input_features: ArrayLike | None = None) -> np.ndarray:
        """Each column's name. Those of a backbone or of your own extractor are numbered."""
        feature, options = self._feature()
        rate = options.preprocessing.sample_rate
        names = column_names(feature, rate, options)
        if names is None:
            noise = np.random.default_rng(0).normal(0, 0.1, 2 * rate).astype(np.float32)
            (values,) = compute_features(feature, [noise], rate, options)
            names = [f"{self.name}_{number}" for number in range(len(values))]
        return np.array(names, object)

    def __sklearn_tags__(self) -> Tags:
        tags = taking_recordings(super().__sklearn_tags__())
        tags.requires_fit = False
        return tags

    def _feature(self) -> tuple[str, Parameters]:
        options = parse_parameters(nested(self.parameters))
        feature = full_name(self.name, options.features.image)
        if (kind := kind_of(feature, options.extractors)) != "vector":
            vectors = ", ".join(name for name, each in FEATURES.items() if each.kind == "vector")
            raise ParameterError(
                f"{self.name} is of the kind {kind}, and a transformer needs a vector: {vectors}. "
                "compute_feature gives any kind."
            )
        return feature, options
