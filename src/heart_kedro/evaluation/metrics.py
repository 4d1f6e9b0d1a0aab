"""Scores of pooled out-of-fold predictions, with intervals from resampling patients."""

from collections.abc import Callable, Collection, Mapping
from functools import partial

import numpy as np
import pandas as pd

from heart_kedro.corpora.healthy_class import healthy_class
from heart_kedro.corpora.label_mapping import undecided
from heart_kedro.evaluation.intervals import interval, resampled_weights
from heart_kedro.evaluation.number_metrics import NUMBER_RANGES, are_numbers, number_scores
from heart_kedro.evaluation.targets import (
    MURMUR_WEIGHTS,
    is_murmur_task,
    is_outcome_task,
    outcome_cost,
)

CONFIGURATION = ["protocol", "model", "balancing", "target"]
METRIC_COLUMNS = [*CONFIGURATION, "level", "metric", "value", "low", "high"]
# A column of fits, predictions and scores, in a run where some model was trained on test sounds.
HEARD = "heard_test_set"
# What is given for each left-out source, and averaged over them.
BY_SOURCE = (
    *("sensitivity", "specificity", "macro_auroc", "balanced_accuracy", "quadratic_kappa"),
    *("mae", "rmse", "median_mae"),
)
_RANGES = {
    **dict.fromkeys(["kappa", "quadratic_kappa"], (-1.0, 1.0)),
    "brier": (0, 2),
    "outcome_cost": (0, np.inf),
    **NUMBER_RANGES,
}
# Each metric, for each row of weights (resamples by predictions).
Scorer = Callable[[pd.DataFrame, np.ndarray], dict[str, np.ndarray]]


def class_probabilities(rows: pd.DataFrame) -> tuple[list[str], np.ndarray]:
    """One target's classes and probabilities; other targets' columns are empty in its rows."""
    table = rows[[column for column in rows if column.startswith("p_")]].dropna(axis=1, how="all")
    return [column.removeprefix("p_") for column in table], table.to_numpy(float)


def has_heard(table: pd.DataFrame) -> pd.Series:
    """For each row, whether its model was trained on recordings that it was tested on."""
    return table[HEARD].eq(True) if HEARD in table else pd.Series(False, table.index)


def score_predictions(
    predictions: pd.DataFrame,
    groups: pd.Series,
    *,
    resamples: int,
    seed: int,
    healthy: Mapping[str, str | None] | None = None,
    ordered: Collection[str] = (),
    subgroup: bool = False,
) -> pd.DataFrame:
    """A row for each configuration, level and metric. ``groups`` names each row's patient.

    ``healthy`` gives the healthy class by target; other targets are judged by their classes' names.
    The classes of the ``ordered`` targets are grades. A ``subgroup`` gets only the metrics that
    its classes allow, and its interval is from its own patients alone.
    """
    results = []
    for key, rows in predictions.groupby([*CONFIGURATION, "level"], sort=False):
        protocol, _, _, target, _ = key
        by_name = healthy_class(class_probabilities(rows)[0], target=target)
        well = (healthy or {}).get(target, by_name)
        of_all: Scorer = partial(_scores, healthy=well, are_grades=target in ordered)
        of_a_group: Scorer = partial(_scores_of_a_group, score=of_all, healthy=well)
        if are_numbers(rows):
            of_all = of_a_group = number_scores
        patients = pd.factorize(groups[rows.index], sort=True)[0]
        draws, source_count = resampled_weights(patients, resamples, seed), None
        if protocol.partition("+")[0] == "source" and not subgroup:
            source_count = rows.fold.nunique()
            source_draws = resampled_weights(pd.factorize(rows.fold)[0], resamples, seed + 1)
            parts = [
                of_all(rows, weights * of_sources)
                | _means_over_sources(rows, weights, of_sources, of_a_group)
                for weights, of_sources in zip(draws, source_draws, strict=True)
            ]
        else:
            parts = [(of_a_group if subgroup else of_all)(rows, weights) for weights in draws]
        for metric in parts[0]:
            values = np.concatenate([part[metric] for part in parts])
            value, *ends = interval(values, sources=source_count)
            if subgroup and not patients.any():  # One patient shows nothing of how they vary.
                ends = [np.nan, np.nan]
            limits = _RANGES.get(metric.removeprefix("mean_source_"), (0, 1))
            results.append((*key, metric, value, *np.clip(ends, *limits), has_heard(rows).any()))
    table = pd.DataFrame(results, columns=[*METRIC_COLUMNS, HEARD])
    return table if HEARD in predictions else table[METRIC_COLUMNS]


def _means_over_sources(
    rows: pd.DataFrame, weights: np.ndarray, source_weights: np.ndarray, score: Scorer
) -> dict[str, np.ndarray]:
    """Of the sources that have each metric. A source counts as often as it was drawn."""
    places = list(rows.groupby("fold").indices.values())
    sources = [score(rows.iloc[own], weights[:, own]) for own in places]
    counts, means = source_weights[:, [own[0] for own in places]], {}
    for metric in (name for name in BY_SOURCE if any(name in each for each in sources)):
        missing = np.full(len(weights), np.nan)
        scores = np.column_stack([each.get(metric, missing) for each in sources])
        drawn = counts * np.isfinite(scores)
        with np.errstate(divide="ignore", invalid="ignore"):
            means[f"mean_source_{metric}"] = np.nansum(scores * drawn, axis=1) / drawn.sum(axis=1)
    return means


def _scores_of_a_group(
    rows: pd.DataFrame, weights: np.ndarray, score: Scorer, healthy: str | None
) -> dict[str, np.ndarray]:
    """One class alone shows a sensitivity or a specificity, and nothing that needs two."""
    scores, (label, *others) = score(rows, weights), rows.label.unique()
    if others:
        return scores
    rates = [] if undecided([label]) else ["specificity" if label == healthy else "sensitivity"]
    return dict.fromkeys(["accuracy", *rates], scores["accuracy"])


def _scores(
    rows: pd.DataFrame, weights: np.ndarray, healthy: str | None, are_grades: bool
) -> dict[str, np.ndarray]:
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
            misses = weights @ (truth[:, sick] * chosen[:, well])
            found = np.where(
                actual[:, sick] > 0,
                np.nan_to_num(right[:, sick] / (right[:, sick] + alarms)),
                np.nan,
            )
            rates = {
                "sensitivity": recall[:, sick],
                "specificity": recall[:, well],
                "precision": found,
                "npv": right[:, well] / (right[:, well] + misses),
            }
            scores |= {name: _class_mean(values[:, None]) for name, values in rates.items()}
        elif len(classes) > 2:
            rates = {"sensitivity": recall, "specificity": specificity, "precision": precision}
            rates["npv"] = 1 - (actual - right) / (total[:, None] - called)
            for name, by_class in rates.items():
                scores[name] = _class_mean(np.where(actual > 0, by_class, np.nan)[:, is_decided])
        if are_grades:
            scores["quadratic_kappa"] = _quadratic_kappa(truth, chosen, answered)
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


def _quadratic_kappa(truth: np.ndarray, chosen: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """An answer that is two grades off counts as four that are one off."""
    grades = np.arange(truth.shape[1])
    costs = (grades[:, None] - grades) ** 2
    observed = weights @ ((truth @ costs) * chosen).sum(axis=1)
    by_chance = ((weights @ truth @ costs) * (weights @ chosen)).sum(axis=1) / weights.sum(axis=1)
    return 1 - observed / by_chance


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
