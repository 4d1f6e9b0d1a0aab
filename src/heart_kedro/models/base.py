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

    A row with a ``partner_id`` is a SMOTE point, ``mix`` of the way towards that segment.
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
        arrays = []
        for segment, partner, mix in (self._references[row] for row in rows):
            array = self.source.get(feature, segment)
            if mix:
                other = self.source.get(feature, partner)[: len(array)]
                array = np.float32(1 - mix) * array[: len(other)] + np.float32(mix) * other
            arrays.append(array)
        return arrays

    def matrix(self, feature: str) -> np.ndarray:
        return np.stack(self.take(feature, range(len(self))))

    def rounding(self, feature: str) -> np.ndarray | float:
        return self.source.rounding(feature, self.table.segment_id)

    def subset(self, rows: np.ndarray) -> "Examples":
        return Examples(self.table.iloc[rows].reset_index(drop=True), self.source)

    def truth(self, classes: Sequence[str]) -> np.ndarray:
        return pd.Index(classes).get_indexer(self.table.label)

    @property
    def weights(self) -> np.ndarray:
        return self.table.weight.to_numpy(np.float32)


class Model(DecisionRule, ABC):
    """A classifier of segments. Its evidence is averaged over each recording, then each patient."""

    # The packages, modules or names that ``restore`` may import.
    trusted: Collection[str] = ()

    def __init__(
        self, name: str, feature: str, classes: Sequence[str], parameters: ModelOptions
    ) -> None:
        super().__init__(name, classes)
        self.parameters = parameters
        self.features: tuple[str, ...] = (feature,)
        self.history: dict[str, list[float]] = {}
        self.facts: dict[str, Any] = {}

    @abstractmethod
    def fit(self, train: Examples, validation: Examples, *, seed: int) -> None: ...

    @abstractmethod
    def evidence(self, examples: Examples) -> np.ndarray:
        """One row a segment. Unless ``verdicts`` is overridden, the class probabilities."""

    @abstractmethod
    def dump(self) -> Files:
        """Everything learned, in formats that hold no code."""

    @abstractmethod
    def restore(self, files: Files) -> None: ...
