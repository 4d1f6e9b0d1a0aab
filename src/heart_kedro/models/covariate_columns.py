"""Covariates as numbers, with the gaps filled from the training side alone."""

import json
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from heart_kedro.corpora.covariate_numbers import FURTHEST, Notation
from heart_kedro.corpora.covariates import COVARIATE_PREFIX
from heart_kedro.storage.archives import Files

_MOST_CATEGORIES = 12
ENCODINGS = "covariates/columns.json"


@dataclass(frozen=True)
class Encoding:
    """A number becomes one standardised column, and a category one column for each common value.

    A gap takes the ``usual`` values: the median, or each category's share.
    """

    name: str
    usual: list[float]
    scale: float = 1
    categories: Sequence[str] = ()
    notation: Notation = field(default_factory=Notation)

    @classmethod
    def fit(cls, name: str, patients: pd.DataFrame) -> "Encoding":
        texts = _texts(patients, name)
        given = texts[texts != ""]
        if notation := Notation.of(list(given)):
            numbers = notation.read_all(list(given)).dropna()
            return cls(
                name, [float(numbers.median())], float(numbers.std(ddof=0)) or 1, notation=notation
            )
        shares = given.value_counts(normalize=True).sort_index().nlargest(_MOST_CATEGORIES)
        return cls(name, shares.tolist() or [0], categories=[*shares.index] or [""])

    def columns(self, table: pd.DataFrame) -> np.ndarray:
        """Shaped (rows, columns). A value that training did not meet counts as a gap."""
        texts = _texts(table, self.name)
        if not self.categories:
            return self._standardised(texts).fillna(0).to_numpy()[:, None]
        matches = texts.to_numpy()[:, None] == np.array(self.categories, object)
        return np.where(matches.any(axis=1, keepdims=True), matches - np.array(self.usual), 0)

    def understands(self, text: str) -> bool:
        if self.categories:
            return text.casefold() in self.categories
        return bool(self._standardised(pd.Series([text.casefold()])).notna().all())

    @property
    def expected(self) -> str:
        return (
            " or ".join(self.categories)
            or f"a number such as {self.usual[0]:g} {self.notation.unit}".strip()
        )

    def _standardised(self, texts: pd.Series) -> pd.Series:
        scores = (self.notation.read_all(list(texts)) - self.usual[0]) / self.scale
        return scores.where(scores.abs() <= FURTHEST)


def stored_encodings(files: Files) -> list[Encoding]:
    """From a bundle's files. The members of an ensemble all have the same."""
    content = next((files[name] for name in files if name.endswith(ENCODINGS)), b"[]")
    return [
        Encoding(**each | {"notation": Notation(**each.get("notation", {}))})
        for each in json.loads(content)
    ]


def _texts(table: pd.DataFrame, name: str) -> pd.Series:
    column = table.get(COVARIATE_PREFIX + name, pd.Series("", table.index))
    return column.fillna("").astype(str).str.casefold()
