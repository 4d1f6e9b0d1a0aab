"""Rules that fuse several models' probabilities, and the model that applies one.

A rule is a function ``fuse(probabilities, top_k)`` with an entry in ``ENSEMBLES``, chosen by
``training.ensembles``. It learns nothing, and fuses each row by itself.

Parameters
----------
probabilities : ndarray of shape (n_models, n_rows, n_classes)
    Each model's class probabilities for each segment.
top_k : int
    ``training.top_k``: how many of each model's likeliest classes count. A rule may ignore it.

Returns
-------
ndarray of shape (n_rows, n_classes)
    Probabilities that sum to 1 in each row.

Examples
--------
>>> def product_vote(probabilities, top_k):
...     product = probabilities.prod(axis=0)
...     return product / product.sum(axis=1, keepdims=True)
>>> two_models = np.array([[[0.75, 0.25]], [[0.5, 0.5]]])
>>> product_vote(two_models, 2)
array([[0.75, 0.25]])
>>> ENSEMBLES["mean_vote"](two_models, 2)
array([[0.625, 0.375]])
"""

from collections.abc import Callable, Sequence

import numpy as np

from heart_kedro.models.base import Examples, Model
from heart_kedro.parameters import ModelOptions
from heart_kedro.storage.archives import Files, nest, unnest

# The Gompertz rank of a probability of zero: 1 - 1/e.
_WORST_RANK = 0.632


def fuzzy_rank_scores(probabilities: np.ndarray, top_k: int) -> np.ndarray:
    """(Sum of Gompertz ranks) times (1 - mean confidence). The lowest score wins."""
    place = np.argsort(np.argsort(-probabilities, axis=2, kind="stable"), axis=2)
    ranks = np.where(place < top_k, 1 - np.exp(-np.exp(-2 * probabilities)), _WORST_RANK)
    return ranks.sum(axis=0) * (1 - np.where(place < top_k, probabilities, 0).mean(axis=0))


def fuzzy_rank(probabilities: np.ndarray, top_k: int = 2) -> np.ndarray:
    """Each class's distance below the worst possible score, scaled to sum to one."""
    merit = _WORST_RANK * len(probabilities) - fuzzy_rank_scores(probabilities, top_k)
    return _shares(np.maximum(merit, 0))


def mean_vote(probabilities: np.ndarray, top_k: int = 2) -> np.ndarray:
    return probabilities.mean(axis=0)


def majority_vote(probabilities: np.ndarray, top_k: int = 2) -> np.ndarray:
    """The share of the votes; mean probability, worth less than one vote, breaks ties."""
    votes = np.eye(probabilities.shape[2])[probabilities.argmax(axis=2)].sum(axis=0)
    return _shares(votes + 0.5 * probabilities.mean(axis=0))


def _shares(values: np.ndarray) -> np.ndarray:
    return values / values.sum(axis=1, keepdims=True)


ENSEMBLES: dict[str, Callable[[np.ndarray, int], np.ndarray]] = {
    "fuzzy_rank": fuzzy_rank,
    "mean_vote": mean_vote,
    "majority_vote": majority_vote,
}


class Ensemble(Model):
    def __init__(
        self, name: str, members: Sequence[Model], classes: Sequence[str], parameters: ModelOptions
    ) -> None:
        super().__init__(name, "", classes, parameters)
        self.members = list(members)
        self.features = tuple(dict.fromkeys(each for member in members for each in member.features))

    def fit(self, train: Examples, validation: Examples, *, seed: int) -> None:
        for member in self.members:
            member.fit(train, validation, seed=seed)

    def fuse(self, probabilities: Sequence[np.ndarray]) -> np.ndarray:
        return ENSEMBLES[self.name](np.stack(probabilities), self.parameters.training.top_k)

    def evidence(self, examples: Examples) -> np.ndarray:
        verdicts = (each.verdicts(each.evidence(examples), "segment")[""] for each in self.members)
        return self.fuse([each.probabilities for each in verdicts])

    def dump(self) -> Files:
        parts = (nest(str(index), member.dump()) for index, member in enumerate(self.members))
        return {name: content for part in parts for name, content in part.items()}

    def restore(self, files: Files) -> None:
        for index, member in enumerate(self.members):
            member.trusted = self.trusted
            member.restore(unnest(str(index), files))
