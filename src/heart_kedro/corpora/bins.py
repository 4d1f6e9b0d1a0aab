"""Ordered bins, as which any classifier can learn a number."""

import json
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike


class Bins(NamedTuple):
    """Each of ``edges`` starts a bin. ``means`` has one for every bin, and ``median`` is of all.

    Equal values share a bin, so the last bins may stay empty. Their mean is that of all values.

    Examples
    --------
    >>> bins = Bins.fit(pd.DataFrame({"group": list("abcd"), "value": [1, 2, 6, 8]}), count=2)
    >>> bins.ranges(), bins.expected([[0.5, 0.5]]).tolist()
    (['under 6', '6 or more'], [4.25])
    """

    edges: list[float]
    means: list[float]
    median: float

    @classmethod
    def fit(cls, recordings: pd.DataFrame, *, count: int) -> "Bins":
        """Bins of about as many patients each, however many recordings each gave."""
        values = np.sort(recordings.drop_duplicates(["group", "value"]).value.to_numpy(float))
        fewest, below = max(len(values) // (2 * count), 2), 0
        edges: list[float] = []
        for place in np.arange(1, count) * len(values) // count:
            # An edge goes before a run of equal values, or else after it.
            for side in ("left", "right"):
                cut = int(np.searchsorted(values, values[place], side))
                if min(cut - below, len(values) - cut) >= fewest:
                    edges, below = [*edges, float(values[cut])], cut
                    break
        means = [float(each.mean()) for each in np.split(values, np.searchsorted(values, edges))]
        unused = [float(values.mean())] * (count - len(means))
        return cls(edges, means + unused, float(np.median(values)))

    @classmethod
    def from_json(cls, text: str) -> "Bins":
        return cls(**json.loads(text))

    def to_json(self) -> str:
        return json.dumps(self._asdict())

    def names_of(self, values: ArrayLike) -> np.ndarray:
        return np.array(bin_names(len(self.means)))[np.searchsorted(self.edges, values, "right")]

    def ranges_of(self, values: ArrayLike) -> np.ndarray:
        return np.array(self.ranges())[np.searchsorted(self.edges, values, "right")]

    def ranges(self) -> list[str]:
        """Each bin in words."""
        if not (edges := [f"{edge:.10g}" for edge in self.edges]):
            return bin_names(len(self.means))
        inner = [f"{low} to {high}" for low, high in pairwise(edges)]
        used = [f"under {edges[0]}", *inner, f"{edges[-1]} or more"]
        return used + bin_names(len(self.means))[len(used) :]

    def expected(self, probabilities: ArrayLike) -> np.ndarray:
        """The answer: the bins' means, averaged by their probabilities."""
        return np.asarray(probabilities) @ np.array(self.means)


def bin_names(count: int) -> list[str]:
    """The same in every fold, though the edges differ."""
    return [f"bin_{number}" for number in range(1, count + 1)]
