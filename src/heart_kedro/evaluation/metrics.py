"""Scores of pooled out-of-fold predictions, with intervals from resampling patients."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from heart_kedro.corpora.healthy_class import healthy_class
from heart_kedro.corpora.label_mapping import undecided
from heart_kedro.evaluation.intervals import interval, resampled_weights
from heart_kedro.evaluation.targets import (
    MURMUR_WEIGHTS,
    is_murmur_task,
    is_outcome_task,
    outcome_cost,
)

CONFIGURATION = ["protocol", "model", "balancing", "target"]
METRIC_COLUMNS = [*CONFIGURATION, "level", "metric", "value", "low", "high"]
_RANGES = {"kappa": (-1, 1), "brier": (0, 2), "outcome_cost": (0, np.inf)}


def class_probabilities(rows: pd.DataFrame) -> tuple[list[str], np.ndarray]:
    """One target's classes and probabilities; other targets' columns are empty in its rows."""
    table = rows[[column for column in rows if column.startswith("p_")]].dropna(axis=1, how="all")
    return [column.removeprefix("p_") for column in table], table.to_numpy(float)


def score_predictions(
    predictions: pd.DataFrame,
    groups: pd.Series,
    *,
    resamples: int,
    seed: int,
    healthy: Mapping[str, str | None] | None = None,
) -> pd.DataFrame:
    """A row for each configuration, level and metric. ``groups`` names each row's patient.

    ``healthy`` gives the healthy class by target; other targets are judged by their classes' names.
    """
    results = []
    for key, rows in predictions.groupby([*CONFIGURATION, "level"], sort=False):
        protocol, _, _, target, _ = key
        by_name = healthy_class(class_probabilities(rows)[0], target=target)
        well = (healthy or {}).get(target, by_name)
        patients = pd.factorize(groups[rows.index], sort=True)[0]
        draws = resampled_weights(patients, resamples, seed)
        if protocol.partition("+")[0] == "source":
            source_count = rows.fold.nunique()
            source_draws = resampled_weights(pd.factorize(rows.fold)[0], resamples, seed + 1)
            pairs = zip(draws, source_draws, strict=True)
            parts = [_scores_over_sources(rows, *pair, well) for pair in pairs]
        else:
            source_count = None
            parts = [_scores(rows, weights, well) for weights in draws]
        for metric in parts[0]:
            values = np.concatenate([part[metric] for part in parts])
            value, *ends = interval(values, sources=source_count)
            results.append((*key, metric, value, *np.clip(ends, *_RANGES.get(metric, (0, 1)))))
    return pd.DataFrame(results, columns=METRIC_COLUMNS)


def _scores_over_sources(
    rows: pd.DataFrame, weights: np.ndarray, source_weights: np.ndarray, healthy: str | None
) -> dict[str, np.ndarray]:
    """``_scores`` and the sources' mean balanced accuracy; a source counts as often as drawn."""
    sources = pd.factorize(rows.fold)[0]
    classes = rows.label.to_numpy()[:, None] == np.array(rows.label.unique())
    right = classes & (rows.label == rows.predicted).to_numpy()[:, None]
    firsts = np.unique(sources, return_index=True)[1]
    with np.errstate(divide="ignore", invalid="ignore"):
        sides = (weights * (sources == source) for source in range(len(firsts)))
        scores = np.column_stack([defined_mean(side @ right / (side @ classes)) for side in sides])
        drawn = source_weights[:, firsts] * np.isfinite(scores)
        mean = np.nansum(scores * drawn, axis=1) / drawn.sum(axis=1)
    pooled = _scores(rows, weights * source_weights, healthy)
    return pooled | {"mean_source_balanced_accuracy": mean}


def _scores(rows: pd.DataFrame, weights: np.ndarray, healthy: str | None) -> dict[str, np.ndarray]:
    """Every metric, for each row of ``weights`` (resamples by predictions).

    An answer that is none of the classes is wrong. A refusal has no probabilities to score.
    """
    classes, probabilities = class_probabilities(rows)
    weights = np.vstack([np.ones(len(rows)), weights])  # For _class_mean.
    truth, chosen = (
        (pd.Index(classes).get_indexer(rows[column])[:, None] == np.arange(len(classes))) * 1.0
        for column in ("label", "predicted")
    )
    answered = weights * np.isfinite(probabilities).all(axis=1)
    probabilities = np.nan_to_num(probabilities)
    # For each class, the rows of the others that got no class.
    others_unanswered = weights @ ((1 - truth) * ~chosen.any(axis=1, keepdims=True))
    actual, called, right = weights @ truth, weights @ chosen, weights @ (truth * chosen)
    total = actual.sum(axis=1)
    with np.errstate(divide="ignore", invalid="ignore"):
        recall, precision = right / actual, np.nan_to_num(right / called)
        specificity = 1 - (called - right + others_unanswered) / (total[:, None] - actual)
        f1 = np.nan_to_num(2 * right / (actual + called))
        accuracy = right.sum(axis=1) / total
        chance = (actual * called).sum(axis=1) / total**2
        areas = [_auroc(truth[:, k], probabilities[:, k], answered) for k in range(len(classes))]
        scores = {
            "accuracy": accuracy,
            "balanced_accuracy": _class_mean(recall),
            "weighted_f1": (f1 * actual).sum(axis=1) / total,
            "macro_auroc": _class_mean(np.column_stack(areas)),
            "kappa": (accuracy - chance) / (1 - chance),
            "brier": answered @ ((probabilities - truth) ** 2).sum(axis=1) / answered.sum(axis=1),
        }
        is_decided = ~np.isin(classes, undecided(classes))
        is_ill = is_decided & (np.array(classes) != healthy)
        is_binary = is_ill.sum() == 1 or (is_ill.any() and not actual[0, is_ill].any())
        if healthy in classes and is_binary:
            # One finding against health. A row that is labelled Unknown is on neither side.
            well, sick = classes.index(str(healthy)), is_ill.argmax()
            alarms = weights @ (truth[:, well] * chosen[:, sick])
            found = np.where(
                actual[:, sick] > 0,
                np.nan_to_num(right[:, sick] / (right[:, sick] + alarms)),
                np.nan,
            )
            rates = {
                "sensitivity": recall[:, sick],
                "specificity": recall[:, well],
                "precision": found,
            }
            scores |= {name: _class_mean(values[:, None]) for name, values in rates.items()}
        elif len(classes) > 2:
            rates = {"sensitivity": recall, "specificity": specificity, "precision": precision}
            for name, by_class in rates.items():
                scores[name] = _class_mean(np.where(actual > 0, by_class, np.nan)[:, is_decided])
        if is_murmur_task(classes):
            worth = np.array([MURMUR_WEIGHTS[name.casefold()] for name in classes])
            scores["weighted_accuracy"] = right @ worth / (actual @ worth)
        if is_outcome_task(rows.target.iloc[0], classes, healthy):
            # Whoever is not cleared is referred.
            well = classes.index(str(healthy))
            missed = (called - right)[:, well] / total
            referred, ill = 1 - called[:, well] / total, 1 - actual[:, well] / total
            scores["outcome_cost"] = outcome_cost(referred, ill - missed, missed)
    scores |= {f"recall_{name}": recall[:, k] for k, name in enumerate(classes)}
    return {name: values[1:] for name, values in scores.items()}


def _class_mean(by_class: np.ndarray) -> np.ndarray:
    """A class that a resample misses keeps its value in the first row, the sample itself.

    Leaving it out would average fewer classes, and a rare class is often the hardest.
    """
    return defined_mean(np.where(np.isfinite(by_class), by_class, by_class[0]))


def defined_mean(values: np.ndarray) -> np.ndarray:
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
