"""The ways of splitting a corpus."""

import warnings
from collections.abc import Iterator

import numpy as np
import pandas as pd

from heart_kedro.errors import CorpusError
from heart_kedro.evaluation.learning_curve import curve_size
from heart_kedro.parameters import EvaluationParameters

# From the most to the least honest about new patients of the same clinic.
PROTOCOLS = ("patient", "source", "recording", "published")
OPTIMISTIC = ("recording", "published")
# The plan of the final model, which trains on everything.
FINAL = "final"


def lead_protocol(predictions: pd.DataFrame) -> str:
    """The most honest one of a run."""
    return next(name for name in PROTOCOLS if (predictions.protocol == name).any())


def patient_folds(rows: pd.DataFrame, folds: int, seed: int) -> np.ndarray:
    """A fold number for each row: whole groups, dealt out evenly within each class.

    A group with several labels is dealt under its rarest. Only ids and labels are read.
    """
    dealt = _shuffled_groups(rows, seed).sort_values(kind="stable")
    return rows.group.map(pd.Series(np.arange(len(dealt)) % folds, dealt.index)).to_numpy()


def some_patients(recordings: pd.DataFrame, count: int, seed: int) -> pd.Series:
    """The ids of the recordings of ``count`` patients, in the corpus's class shares.

    Two of each class come first, and a larger count keeps the patients of a smaller one. Only ids
    and labels are read.
    """
    labels = _shuffled_groups(recordings, seed)
    turn = labels.groupby(labels).cumcount()
    place = np.where(turn < 2, turn - 2, (turn + 0.5) / labels.map(labels.value_counts()))
    chosen = labels.index[np.argsort(place, kind="stable")[:count]]
    return recordings.recording_id[recordings.group.isin(chosen)]


def _shuffled_groups(rows: pd.DataFrame, seed: int) -> pd.Series:
    """Each group's rarest label, in a random order."""
    ranked = rows.assign(rarity=rows.label.map(class_sizes(rows)))
    labels = ranked.sort_values(["rarity", "label"]).groupby("group").label.first()
    return labels.iloc[np.random.default_rng(seed).permutation(len(labels))]


def class_sizes(rows: pd.DataFrame) -> pd.Series:
    """The number of groups in each class."""
    return rows.groupby("label").group.nunique()


def possible_folds(recordings: pd.DataFrame, wanted: int) -> int:
    """No more than the rarest class has groups, so that every fold tests every class."""
    return max(min(wanted, int(class_sizes(recordings).min())), 2)


def grouped_splits(
    protocol: str, recordings: pd.DataFrame, options: EvaluationParameters, seed: int
) -> Iterator[tuple[pd.Series, pd.Series]]:
    """The ids of the training and held-out recordings of each fold. No group is on both sides."""
    if protocol == FINAL:
        yield recordings.recording_id, recordings.recording_id[:0]
        return
    if protocol == "recording":
        recordings = recordings.assign(group=recordings.recording_id)
    folds = possible_folds(recordings, options.folds)
    size = curve_size(protocol)
    sides = sources(recordings) if protocol == "source" else patient_folds(recordings, folds, seed)
    for fold, side in enumerate(np.unique(sides)):
        held_out = recordings[sides == side]
        training = recordings[~recordings.group.isin(held_out.group)]
        ids = some_patients(training, size, seed + fold) if size else training.recording_id
        yield ids, held_out.recording_id


def sources(recordings: pd.DataFrame) -> np.ndarray:
    return recordings[source_column(recordings)].to_numpy()


def source_column(recordings: pd.DataFrame) -> str:
    """What the source protocol leaves out in turn."""
    for column in ("source", "device"):
        if recordings[column].nunique() > 1:
            return column
    raise CorpusError(
        "The source protocol needs two or more sources or devices, and this corpus names fewer. "
        "Add a source column to the label sheet, or leave source out of evaluation.protocols."
    )


def validation_patients(recordings: pd.DataFrame, share: float, seed: int) -> pd.Series:
    """The ids of about ``share`` of the patients' recordings, leaving each class some training."""
    if not share:
        return recordings.recording_id[:0]
    chosen = patient_folds(recordings, max(round(1 / share), 2), seed + 1) == 0
    emptied = set(recordings.label) - set(recordings.label[~chosen])
    needed = recordings.group.isin(recordings.group[recordings.label.isin(emptied)])
    return recordings.recording_id[chosen & ~needed]


def published_roles(
    labels: np.ndarray, options: EvaluationParameters, seed: int
) -> Iterator[np.ndarray]:
    """Each row's role in each fold, drawn at random within classes and blind to patients."""
    rng = np.random.default_rng(seed)
    split = options.published
    if split.split == "folds":
        tests = _stratified_folds(labels, options.folds, seed)
    else:
        every = np.arange(len(labels))
        tests = [_draw(every, labels, split.test, rng) for _ in range(split.repeats)]
    for test in tests:
        roles = np.full(len(labels), "train", dtype=object)
        roles[test] = "test"
        rest = np.flatnonzero(roles == "train")
        if options.validation:
            share_of_rest = options.validation * len(labels) / len(rest)
            roles[_draw(rest, labels, share_of_rest, rng)] = "validation"
        yield roles


def _stratified_folds(labels: np.ndarray, wanted: int, seed: int) -> list[np.ndarray]:
    """The rows that each fold tests."""
    from sklearn.model_selection import StratifiedKFold

    count = min(wanted, int(np.unique(labels, return_counts=True)[1].max()))
    if count < 2:
        raise CorpusError(
            "Balancing leaves one segment in each class, which cannot be split. Merge or drop "
            "the rarest class (classes.merge, classes.drop), or choose another balancer."
        )
    with warnings.catch_warnings(action="ignore"):  # A tiny class is absent from some folds.
        folds = StratifiedKFold(count, shuffle=True, random_state=seed).split(labels, labels)
        return [test for _, test in folds]


def _draw(
    rows: np.ndarray, labels: np.ndarray, share: float, rng: np.random.Generator
) -> np.ndarray:
    classes = (rng.permutation(rows[labels[rows] == label]) for label in np.unique(labels))
    return np.concatenate(
        [each[: min(max(round(share * len(each)), 1), len(each) - 1)] for each in classes]
    )
