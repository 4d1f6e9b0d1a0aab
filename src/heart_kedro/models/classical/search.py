"""Choosing an estimator's options on inner folds of patients."""

from collections.abc import Callable, Mapping
from itertools import product
from typing import Any

import numpy as np
import pandas as pd

from heart_kedro.errors import ModelError
from heart_kedro.models.base import Examples, Model
from heart_kedro.models.inner_folds import inner_splits

Options = dict[str, Any]


def candidates(search: Mapping[str, list[Any]]) -> list[Options]:
    return [dict(zip(search, values, strict=True)) for values in product(*search.values())]


def choose_options(
    make: Callable[[Options], Model],
    search: Mapping[str, list[Any]],
    train: Examples,
    *,
    folds: int,
    seed: int,
) -> Options:
    """The candidate with the best balanced accuracy per recording. A tie goes to the first."""
    splits = [
        (fitted, scored)
        for fitted, scored in inner_splits(train, folds, seed)
        if train.table.label.iloc[fitted].nunique() > 1
    ]
    if not splits:
        raise ModelError(
            "There are too few patients to search on. Give options in place of search."
        )
    scored = train.subset(np.concatenate([rows for _, rows in splits]))

    def score(options: Options) -> float:
        evidence = []
        for fitted, held_out in splits:
            model = make(options)
            model.fit(train.subset(fitted), train.subset(fitted[:0]), seed=seed)
            evidence.append(model.evidence(train.subset(held_out)))
        recordings = scored.table.recording_id
        chosen = pd.DataFrame(np.concatenate(evidence)).groupby(recordings).mean().idxmax(axis=1)
        truth = pd.Series(scored.truth(model.classes)).groupby(recordings).first()
        return round((chosen == truth).groupby(truth).mean().mean(), 9)

    return max(candidates(search), key=score)
