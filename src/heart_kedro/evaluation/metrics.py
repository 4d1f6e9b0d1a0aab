"""Scores of pooled out-of-fold predictions, with intervals from resampling patients."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from heart_kedro.evaluation.targets import MURMUR_WEIGHTS, is_murmur_task, positive_class

CONFIGURATION = ["protocol", "model", "balancing", "target"]
METRIC_COLUMNS = [*CONFIGURATION, "level", "metric", "value", "low", "high"]
_CELLS_AT_ONCE = 2_000_000


def class_probabilities(rows: pd.DataFrame) -> tuple[list[str], np.ndarray]:
    """One target's classes and probabilities; other targets' columns are empty in its rows."""
    table = rows[[column for column in rows if column.startswith("p_")]].dropna(axis=1, how="all")
    return [column.removeprefix("p_") for column in table], table.to_numpy(float)


def score_predictions(
    predictions: pd.DataFrame, groups: pd.Series, *, resamples: int, seed: int
) -> pd.DataFrame:
    """A row for each configuration, level and metric. ``groups`` names each row's patient."""
    results = []
    for key, rows in predictions.groupby([*CONFIGURATION, "level"], sort=False):
        patients = pd.factorize(groups[rows.index], sort=True)[0]
        parts = [
            _scores(rows, counts[:, patients], by_fold=key[0] == "source")
            for counts in _resample(patients.max() + 1, resamples, len(rows), seed)
        ]
        for metric in parts[0]:
            value, *others = np.concatenate([part[metric] for part in parts])
            defined = [each for each in others if np.isfinite(each)] or [np.nan]
            results.append((*key, metric, value, *np.quantile(defined, [0.025, 0.975])))
    return pd.DataFrame(results, columns=METRIC_COLUMNS)


def _resample(patients: int, resamples: int, rows: int, seed: int) -> Iterator[np.ndarray]:
    """How often each patient is drawn in each resample, starting with the sample itself."""
    rng, size = np.random.default_rng(seed), max(_CELLS_AT_ONCE // rows, 1)
    yield np.ones((1, patients))
    for first in range(0, resamples, size):
        yield (
            rng.multinomial(patients, np.full(patients, 1 / patients), min(size, resamples - first))
            * 1.0
        )


def _scores(rows: pd.DataFrame, weights: np.ndarray, *, by_fold: bool) -> dict[str, np.ndarray]:
    """Every metric, for each row of ``weights`` (resamples by predictions)."""
    classes, probabilities = class_probabilities(rows)
    truth, chosen = (
        np.eye(len(classes))[pd.Index(classes).get_indexer(rows[c])] for c in ("label", "predicted")
    )
    actual, called, right = weights @ truth, weights @ chosen, weights @ (truth * chosen)
    total = actual.sum(axis=1)
    with np.errstate(divide="ignore", invalid="ignore"):
        recall, precision = right / actual, np.nan_to_num(right / called)
        specificity = 1 - (called - right) / (total[:, None] - actual)
        f1 = np.nan_to_num(2 * right / (actual + called))
        accuracy, luck = right.sum(axis=1) / total, (actual * called).sum(axis=1) / total**2
        areas = [_auroc(truth[:, k], probabilities[:, k], weights) for k in range(len(classes))]
        scores = {
            "accuracy": accuracy,
            "balanced_accuracy": _defined_mean(recall),
            "weighted_f1": (f1 * actual).sum(axis=1) / total,
            "macro_auroc": _defined_mean(np.column_stack(areas)),
            "kappa": (accuracy - luck) / (1 - luck),
            "brier": weights @ ((probabilities - truth) ** 2).sum(axis=1) / total,
        }
        shown = [positive_class(classes)] if len(classes) == 2 else slice(None)
        rates = {"sensitivity": recall, "specificity": specificity, "precision": precision}
        scores |= {
            name: _defined_mean(np.where(actual > 0, each, np.nan)[:, shown])
            for name, each in rates.items()
        }
        if is_murmur_task(classes):
            worth = np.array([MURMUR_WEIGHTS[name.casefold()] for name in classes])
            scores["weighted_accuracy"] = right @ worth / (actual @ worth)
        if by_fold:
            sides = [weights * (rows.fold == fold).to_numpy() for fold in rows.fold.unique()]
            each = [_defined_mean((side @ (truth * chosen)) / (side @ truth)) for side in sides]
            scores["mean_source_balanced_accuracy"] = _defined_mean(np.column_stack(each))
    return scores | {f"recall_{name}": recall[:, k] for k, name in enumerate(classes)}


def _defined_mean(values: np.ndarray) -> np.ndarray:
    return np.nansum(values, axis=1) / np.isfinite(values).sum(axis=1)


def _auroc(positive: np.ndarray, scores: np.ndarray, weights: np.ndarray) -> np.ndarray:
    hits, misses = positive == 1, np.flatnonzero(positive == 0)
    misses = misses[np.argsort(scores[misses])]
    below = np.pad(np.cumsum(weights[:, misses], axis=1), ((0, 0), (1, 0)))
    # Averaging the two sides counts a tie as half.
    lower = np.searchsorted(scores[misses], scores[hits], "left")
    upper = np.searchsorted(scores[misses], scores[hits], "right")
    beaten = (below[:, lower] + below[:, upper]) / 2
    return (weights[:, hits] * beaten).sum(axis=1) / (weights[:, hits].sum(axis=1) * below[:, -1])
