"""Covariates as numbers, with the gaps filled from the training side alone."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from heart_kedro.corpora.covariates import COVARIATE_PREFIX

_MOSTLY_NUMBERS, _MOST_CATEGORIES = 0.9, 12


@dataclass(frozen=True)
class Encoding:
    """A number becomes one standardised column, and a category one column for each common value.

    A gap takes the ``usual`` values: the median, or each category's share.
    """

    name: str
    usual: list[float]
    scale: float = 1
    categories: Sequence[str] = ()

    @classmethod
    def fit(cls, name: str, patients: pd.DataFrame) -> "Encoding":
        texts = _texts(patients, name)
        given = texts[texts != ""]
        numbers = _numbers(given).dropna()
        if len(numbers) >= _MOSTLY_NUMBERS * len(given) and len(numbers):
            return cls(name, [float(numbers.median())], float(numbers.std(ddof=0)) or 1)
        shares = given.value_counts(normalize=True).sort_index().nlargest(_MOST_CATEGORIES)
        return cls(name, shares.tolist() or [0], categories=[*shares.index] or [""])

    def columns(self, table: pd.DataFrame) -> np.ndarray:
        """Shaped (rows, columns). A value that training did not meet counts as a gap."""
        texts = _texts(table, self.name)
        if not self.categories:
            return ((_numbers(texts) - self.usual[0]) / self.scale).fillna(0).to_numpy()[:, None]
        matches = texts.to_numpy()[:, None] == np.array(self.categories, object)
        return np.where(matches.any(axis=1, keepdims=True), matches - np.array(self.usual), 0)


def _texts(table: pd.DataFrame, name: str) -> pd.Series:
    column = table.get(COVARIATE_PREFIX + name, pd.Series("", table.index))
    return column.fillna("").astype(str).str.casefold()


def _numbers(texts: pd.Series) -> pd.Series:
    numbers = pd.to_numeric(texts.str.replace(",", "."), errors="coerce").astype(float)
    return numbers.where(np.isfinite(numbers))
