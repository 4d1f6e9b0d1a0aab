"""What every model learns from, and what it must be able to do."""

from abc import ABC, abstractmethod
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Protocol

import numpy as np
import pandas as pd

from heart_kedro.evaluation.decisions import DecisionRule
from heart_kedro.parameters import ModelOptions
from heart_kedro.storage.archives import Files

# The classes of a flag: a further target, such as one valve, that a model may learn as well.
FLAG_CLASSES = ["absent", "present"]


class FeatureSource(Protocol):
    def get(self, feature: str, segment_id: str) -> np.ndarray: ...

    def rounding(self, feature: str, segment_ids: Collection[str]) -> np.ndarray | float: ...


@dataclass(frozen=True)
class ArraySource:
    """Features held in memory, by feature name and then by segment."""

    arrays: Mapping[str, Mapping[str, np.ndarray]]

    def get(self, feature: str, segment_id: str) -> np.ndarray:
        return self.arrays[feature][segment_id]

    def rounding(self, feature: str, segment_ids: Collection[str]) -> float:
        return 0.0


@dataclass(frozen=True)
class Examples:
    """Rows of a plan, whose features are fetched when asked for.

    Parameters
    ----------
    table : DataFrame
        A row for each segment, with its ``segment_id`` and ``site``. Rows to learn from also have
        ``label``, ``weight``, ``recording_id`` and ``group``, the patient. A row with a
        ``partner_id`` is a SMOTE point, ``mix`` of the way towards that segment.
    source : FeatureSource
        The features, by name and segment.

    Examples
    --------
    >>> source = ArraySource({"pitch": {"a": np.array([40.0]), "b": np.array([80.0])}})
    >>> table = pd.DataFrame({"segment_id": ["a", "b"], "label": ["well", "ill"]})
    >>> examples = Examples(table.assign(partner_id=["b", ""], mix=[0.25, 0]), source)
    >>> examples.matrix("pitch").tolist()
    [[50.0], [80.0]]
    >>> examples.truth(["ill", "well"]).tolist()
    [1, 0]
    """

    table: pd.DataFrame
    source: FeatureSource

    def __len__(self) -> int:
        return len(self.table)

    @cached_property
    def _references(self) -> list[tuple[str, str, float]]:
        if "partner_id" not in self.table:
            return [(segment, "", 0) for segment in self.table.segment_id.tolist()]
        columns = (self.table[name].tolist() for name in ("segment_id", "partner_id", "mix"))
        return list(zip(*columns, strict=True))

    def take(self, feature: str, rows: Sequence[int] | np.ndarray) -> list[np.ndarray]:
        """The feature of each of ``rows``, counted from 0. Sequences may differ in length."""
        arrays = []
        for segment, partner, mix in (self._references[row] for row in rows):
            array = self.source.get(feature, segment)
            if mix:
                other = self.source.get(feature, partner)[: len(array)]
                array = np.float32(1 - mix) * array[: len(other)] + np.float32(mix) * other
            arrays.append(array)
        return arrays

    def matrix(self, feature: str) -> np.ndarray:
        """A vector or an image of every row, shaped (rows, ...)."""
        return np.stack(self.take(feature, range(len(self))))

    def rounding(self, feature: str) -> np.ndarray | float:
        """How far rounding error moves each column of a vector, for ``column_scales``."""
        return self.source.rounding(feature, self.table.segment_id)

    def subset(self, rows: np.ndarray) -> "Examples":
        return Examples(self.table.iloc[rows].reset_index(drop=True), self.source)

    def truth(self, classes: Sequence[str]) -> np.ndarray:
        """Each row's label as an index into ``classes``, shaped (rows,)."""
        return pd.Index(classes).get_indexer(self.table.label)

    @property
    def weights(self) -> np.ndarray:
        """The weight that the balancer gave each row, shaped (rows,)."""
        return self.table.weight.to_numpy(np.float32)


class Model(DecisionRule, ABC):
    """A classifier of segments. Its evidence is averaged over each recording, then each patient.

    To add one, subclass this in a module of ``models``, write the four abstract methods, and list
    it in ``MODELS`` with the kind of feature that it reads. A run makes a new one for each fold.

    Parameters
    ----------
    name : str
        Its key in ``MODELS``.
    feature : str
        The feature to read: the usual one of its kind, or the one after ``@``.
    classes : sequence of str
        Every class of the corpus. A fold's training side may lack some.
    parameters : ModelOptions
        The ``training`` and ``features`` parameters, among others.

    Attributes
    ----------
    features : tuple of str
        The features that a run computes for it. Set this in ``__init__`` to read several.
    history : dict of str to list of float
        Values by epoch, such as ``loss``, which the report draws.
    facts : dict
        What to record of the fit as JSON, such as the number of ``parameters``.
    unseen_evidence : ndarray or None
        The evidence for each training row from a fit without its patient, if fitting gives that.
        It spares ``covariates`` fitting the model again on inner folds.

    Examples
    --------
    >>> from heart_kedro.runtime.portable import pack_arrays, softmax, unpack_arrays
    >>> class NearestMean(Model):
    ...     def fit(self, train, validation, *, seed):
    ...         shares = np.eye(len(self.classes))[train.truth(self.classes)].T * train.weights
    ...         totals = shares.sum(axis=1, keepdims=True)
    ...         self.means = shares @ train.matrix(self.features[0]) / np.maximum(totals, 1e-9)
    ...
    ...     def evidence(self, examples):
    ...         gaps = examples.matrix(self.features[0])[:, None] - self.means
    ...         return softmax(-np.linalg.norm(gaps, axis=2))
    ...
    ...     def dump(self):
    ...         return {"means.npz": pack_arrays({"means": self.means})}
    ...
    ...     def restore(self, files):
    ...         self.means = unpack_arrays(files["means.npz"])["means"]
    >>> source = ArraySource({"pitch": {"a": np.array([40.0]), "b": np.array([80.0])}})
    >>> table = pd.DataFrame({"segment_id": ["a", "b"], "label": ["well", "ill"], "weight": 1.0})
    >>> model = NearestMean("nearest_mean", "pitch", ["ill", "well"], ModelOptions())
    >>> model.fit(Examples(table, source), Examples(table[:0], source), seed=0)
    >>> model.restore(model.dump())
    >>> model.evidence(Examples(table, source)).argmax(axis=1).tolist()
    [1, 0]

    Its entry in ``MODELS`` would be ``"nearest_mean": Entry(NearestMean, "vector")``.
    """

    # The packages, modules or names that ``restore`` may import.
    trusted: Collection[str] = ()
    unseen_evidence: np.ndarray | None = None

    def __init__(
        self, name: str, feature: str, classes: Sequence[str], parameters: ModelOptions
    ) -> None:
        super().__init__(name, classes)
        self.parameters = parameters
        self.features: tuple[str, ...] = (feature,)
        self.history: dict[str, list[float]] = {}
        self.facts: dict[str, Any] = {}

    @property
    def of_sound(self) -> "Model":
        """The part that listens: all of it, unless it reads covariates too."""
        return self

    @abstractmethod
    def fit(self, train: Examples, validation: Examples, *, seed: int) -> None:
        """Learn from the training side of one fold.

        Parameters
        ----------
        train : Examples
            The rows to learn from, after balancing. Honour their ``weights``.
        validation : Examples
            Rows for early stopping. There are none if ``evaluation.validation`` is 0.
        seed : int
            The only source of chance.

        Raises
        ------
        ModelError
            If it cannot be fitted. Say why, and what to change.
        """

    @abstractmethod
    def evidence(self, examples: Examples) -> np.ndarray:
        """Score segments, each without regard to the others.

        Parameters
        ----------
        examples : Examples
            Rows that need have no label or weight.

        Returns
        -------
        ndarray of shape (len(examples), n_classes)
            Probabilities in the order of ``classes``. A model that overrides ``verdicts`` may give
            any columns that its ``verdicts`` reads.
        """

    @abstractmethod
    def dump(self) -> Files:
        """Everything learned, for the bundle.

        Returns
        -------
        dict of str to bytes
            Contents by file name, in formats that hold no code, such as ``pack_arrays`` writes.
        """

    @abstractmethod
    def restore(self, files: Files) -> None:
        """Make an unfitted model give the evidence of the one that was dumped.

        Parameters
        ----------
        files : dict of str to bytes
            What ``dump`` returned, in this release or an earlier one.

        Raises
        ------
        ModelError
            If the files are damaged.
        """
