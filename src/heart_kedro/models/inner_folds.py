"""Folds of patients within a fold's training side, for choices that must not see the test."""

from collections.abc import Iterator

import numpy as np

from heart_kedro.evaluation.protocols import patient_folds
from heart_kedro.models.base import Examples


def inner_splits(train: Examples, folds: int, seed: int) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """The rows to fit on and the real rows to score, for each inner fold.

    A SMOTE point that leans on a scored patient is on neither side.
    """
    table = train.table
    dealt = patient_folds(table, folds, seed)
    is_real = ~table["copy"].to_numpy(bool) if "copy" in table else np.ones(len(table), bool)
    for fold in np.unique(dealt):
        held_out = dealt == fold
        fitted = ~held_out
        if "partner_id" in table:
            fitted &= ~table.partner_id.isin(table.segment_id[held_out]).to_numpy()
        if fitted.any() and (held_out & is_real).any():
            yield np.flatnonzero(fitted), np.flatnonzero(held_out & is_real)
