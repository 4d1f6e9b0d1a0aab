"""The ``patient`` folds again, with fewer patients on the training side."""

import re

import numpy as np
import pandas as pd

_NAME = re.compile(r"patient\+(\d+)_patients")


def curve_protocol(patients: int) -> str:
    return f"patient+{patients}_patients"


def curve_size(protocol: str) -> int | None:
    """The number of training patients, if ``protocol`` is a point of the curve."""
    match = _NAME.fullmatch(protocol)
    return int(match[1]) if match else None


def some_patients(recordings: pd.DataFrame, count: int, seed: int) -> pd.Series:
    """The ids of the recordings of ``count`` patients, in the corpus's class shares.

    Two of each class come first, and a larger count keeps the patients of a smaller one. Only ids
    and labels are read.
    """
    rarity = recordings.label.map(recordings.groupby("label").group.nunique())
    labels = recordings.assign(rarity=rarity).sort_values(["rarity", "label"])
    labels = labels.groupby("group").label.first()
    labels = labels.iloc[np.random.default_rng(seed).permutation(len(labels))]
    turn = labels.groupby(labels).cumcount()
    place = np.where(turn < 2, turn - 2, (turn + 0.5) / labels.map(labels.value_counts()))
    chosen = labels.index[np.argsort(place, kind="stable")[:count]]
    return recordings.recording_id[recordings.group.isin(chosen)]
