"""How well the label can be told from something other than the sound."""

import numpy as np
import pandas as pd

from heart_kedro.corpora.listing import SITES, Finding, examples

FACTORS = {
    "source": "source",
    "device": "device",
    "sample_rate": "sample rate",
    "age": "age",
    "sex": "sex",
    "site": "site",
}
_SHUFFLES, _MOST_PATIENTS = 199, 5_000
_WARN_ABOVE, _FEW_VALUES = 0.6, 8
_OWN_LAYOUTS = {"label_sheet", "class_folders", "file_names"}


def find_shortcuts(recordings: pd.DataFrame) -> list[Finding]:
    """For each factor, the leave-one-patient-out balanced accuracy of a lookup table on it."""
    # In a lab's own sheet, "site" may mean the hospital.
    is_own = "site" in recordings and not _OWN_LAYOUTS.isdisjoint(recordings.get("layout", ()))
    found = (_test_factor(recordings, column) for column in FACTORS if column != "site" or is_own)
    return list(filter(None, found))


def goes_with_a_class(recordings: pd.DataFrame, column: str) -> bool:
    """Whether patients' values in this column tell some class from the rest, beyond luck."""
    usual = recordings[column].astype(float).groupby([recordings.group, recordings.label])
    finding = _test_factor(recordings.assign(**{column: usual.transform("mean") >= 0.5}), column)
    return finding is not None and finding.severity == "warning"


def best_told_class(recordings: pd.DataFrame, column: str) -> tuple[str, float]:
    """The class that this column best tells from the rest, and the balanced accuracy of that."""
    people = recordings.drop_duplicates(["group", "label", column])
    classes, truth = np.unique(people.label.to_numpy(), return_inverse=True)
    if len(classes) < 2:
        return "", 0.5
    (apart,) = _one_against_rest(factor_levels(people[column]), truth[None])
    if people[column].dtype == float and people[column].nunique() > _FEW_VALUES:
        apart = np.maximum(apart, _by_neighbours(people[column].to_numpy(), truth))
    return classes[apart.argmax()], float(apart.max())


def _by_neighbours(numbers: np.ndarray, truth: np.ndarray) -> np.ndarray:
    """Each class against the rest, guessed from the patients next in order, so blocks show too."""
    order = np.lexsort((np.random.default_rng(0).random(len(numbers)), numbers))
    is_class = truth[order, None] == np.arange(truth.max() + 1)
    around = np.pad(is_class, ((1, 1), (0, 0)), mode="reflect")
    right = np.mean([around[:-2] == is_class, around[2:] == is_class], axis=0)
    recalls = [(right * side).sum(axis=0) / side.sum(axis=0) for side in (is_class, ~is_class)]
    return np.mean(recalls, axis=0)


def _test_factor(recordings: pd.DataFrame, column: str) -> Finding | None:
    people = recordings.drop_duplicates(["group", "label", column])
    people = people.sample(min(len(people), _MOST_PATIENTS), random_state=0)
    values = factor_levels(people[column])
    classes, truth = np.unique(people.label.to_numpy(), return_inverse=True)
    if values.max(initial=0) == 0 or len(classes) < 2:
        return None
    rng = np.random.default_rng(0)
    shuffled = np.stack([truth, *(rng.permutation(truth) for _ in range(_SHUFFLES))])
    apart, *by_luck = _one_against_rest(values, shuffled)
    name = FACTORS.get(column, column)
    message = (
        f"{name.capitalize()} alone gives a balanced accuracy of "
        f"{_lookup_score(values, truth):.2f} (chance is {1 / len(classes):.2f})"
    )
    if len(classes) > 2:
        message += f', and {apart.max():.2f} for "{classes[apart.argmax()]}" against the rest'
    p_value = np.mean(np.max(by_luck, axis=1) >= apart.max() - 1e-9)
    if apart.max() < _WARN_ABOVE or p_value >= 0.02:
        why = "" if apart.max() < _WARN_ABOVE else " With so few patients it may be luck."
        return Finding(f"shortcut_{column}", "note", f"{message}: no clear shortcut.{why}")
    message += f". A model can score well by hearing {name} instead of disease."
    if column == "site" and not set(people.site) <= {*SITES, ""}:
        message += (
            f" If {examples(people.site)} are places, name their column with corpus.columns.source."
        )
    return Finding(f"shortcut_{column}", "warning", message)


def factor_levels(values: pd.Series) -> np.ndarray:
    numbers = pd.to_numeric(values.astype(str).str.replace(",", "."), errors="coerce")
    if numbers.nunique() > _FEW_VALUES:
        values = pd.qcut(numbers, 5, labels=False, duplicates="drop")
    return pd.factorize(values, use_na_sentinel=False)[0]


def lookup_answers(
    values: np.ndarray, truth: np.ndarray, patients: np.ndarray | None = None
) -> np.ndarray:
    """How right a lookup table of the other patients is for each row; a tie is partly right.

    Without ``patients``, each row is one.
    """
    classes = own = np.eye(truth.max() + 1)[truth]
    own_at_value = own
    if patients is not None:
        own = _totals(classes, patients)
        own_at_value = _totals(classes, pd.factorize(patients * (values.max() + 1) + values)[0])
    others_at_value = _totals(classes, values) - own_at_value
    likelihood = others_at_value / np.maximum(classes.sum(axis=0) - own, 1)
    best = np.isclose(likelihood, likelihood.max(axis=1, keepdims=True))
    return (best * classes).sum(axis=1) / best.sum(axis=1)


def _totals(rows: np.ndarray, groups: np.ndarray) -> np.ndarray:
    """For each row, the sum of its group."""
    totals = np.zeros((groups.max() + 1, rows.shape[1]))
    np.add.at(totals, groups, rows)
    return totals[groups]


def _lookup_score(values: np.ndarray, truth: np.ndarray) -> float:
    return float((np.bincount(truth, lookup_answers(values, truth)) / np.bincount(truth)).mean())


def _one_against_rest(values: np.ndarray, truths: np.ndarray) -> np.ndarray:
    """``_lookup_score`` of each class against the rest, for each row of ``truths``."""
    is_class = truths[:, None] == np.arange(truths.max() + 1)[:, None]
    inside = is_class @ np.eye(values.max() + 1)[values]
    outside = np.bincount(values) - inside

    def recall(own: np.ndarray, other: np.ndarray) -> np.ndarray:
        own_size, other_size = own.sum(axis=2, keepdims=True), other.sum(axis=2, keepdims=True)
        ours, theirs = (own - 1) / np.maximum(own_size - 1, 1), other / other_size
        right = np.where(np.isclose(ours, theirs), 0.5, ours > theirs)
        return (own * right / own_size).sum(axis=2)

    return (recall(inside, outside) + recall(outside, inside)) / 2
