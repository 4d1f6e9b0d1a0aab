"""The report's tables of scores, as data frames of text."""

import numpy as np
import pandas as pd

from heart_kedro.corpora.classes import true_labels
from heart_kedro.corpora.label_mapping import undecided
from heart_kedro.corpora.shortcuts import FACTORS
from heart_kedro.evaluation.metrics import HEARD, has_heard
from heart_kedro.evaluation.number_metrics import are_numbers
from heart_kedro.evaluation.shortcuts import alone_metric, within_metric
from heart_kedro.models.covariates import COVARIATES_ALONE, SOUND_ALONE
from heart_kedro.parameters import Parameters
from heart_kedro.segmentation import UNCUT

NAMES = {
    "accuracy": "Accuracy",
    "balanced_accuracy": "Balanced accuracy",
    "weighted_f1": "Weighted F1",
    "macro_auroc": "Macro AUROC",
    "weighted_accuracy": "Murmur-weighted accuracy",
    "outcome_cost": "Outcome cost (lower is better)",
    "quadratic_kappa": "Quadratic kappa",
    "mean_source_balanced_accuracy": "Mean over sources",
    "mae": "MAE",
    "median_mae": "MAE of the median",
    "rmse": "RMSE",
    "median_rmse": "RMSE of the median",
    "r2": "R²",
    "median_r2": "R² of the median",
}
HEARD_MARK = " (heard the test set)"
_GROUPS = {"age": "age groups", "sex": "sexes"}
SHORTCUT_MEANING = (
    'The audit found a shortcut, which is a fact such as age that gives the label away. "Alone" is '
    'the balanced accuracy of guessing from that fact without listening. "Within" is the model\'s '
    "among patients who share it."
)
SHORTCUTS = {
    metric: title
    for factor, name in FACTORS.items()
    for metric, title in (
        (within_metric(factor), f"Mean within {_GROUPS.get(factor, f'{name}s')}"),
        (alone_metric(factor), f"{name.capitalize()} alone"),
    )
}
RATES = {
    "sensitivity": "Sensitivity",
    "specificity": "Specificity",
    "precision": "Precision (PPV)",
    "npv": "NPV",
    "kappa": "Kappa",
    "brier": "Brier score (lower is better)",
    "bias": "Bias",
    "agreement_low": "Lower limit of agreement",
    "agreement_high": "Upper limit of agreement",
}
_KEYS = {"protocol": "Protocol", "model": "Model", "balancing": "Balancing", "level": "Per"}
_BASELINES = ("none", "original")


def honest_level(recordings: pd.DataFrame) -> str:
    """``patient`` where patients are known and each has one label; otherwise ``recording``."""
    usable = recordings[recordings.status == "ok"]
    has_one_label = true_labels(usable).groupby(usable.visit_id).nunique().max() == 1
    return "patient" if usable.patient_known.all() and has_one_label else "recording"


def marked(metrics: pd.DataFrame) -> pd.DataFrame:
    """With the models that have heard their test recordings named so, and put last."""
    if HEARD not in metrics:
        return metrics
    heard = has_heard(metrics)
    table = metrics.assign(model=metrics.model.mask(heard, metrics.model + HEARD_MARK))
    return table.iloc[np.argsort(heard, kind="stable")].drop(columns=HEARD)


def headline_rows(table: pd.DataFrame, recordings: pd.DataFrame) -> pd.DataFrame:
    """Predictions or metrics of the main target, at the level that each protocol is quoted at."""
    optimistic = [table.protocol.str.startswith(name) for name in ("published", "recording")]
    level = np.select(optimistic, ["segment", "recording"], honest_level(recordings))
    return table[(table.level == level) & (table.target == recordings.target.iloc[0])]


def of_final_model(table: pd.DataFrame, parameters: Parameters) -> pd.DataFrame:
    return table[
        (table.model == parameters.final_model) & (table.balancing == parameters.final_balancing)
    ]


def robustness_rows(metrics: pd.DataFrame) -> pd.DataFrame:
    """Per recording, but per segment under ``published``, as its other scores are."""
    published = metrics.protocol.astype(str).str.startswith("published")
    return metrics[metrics.level == np.where(published, "segment", "recording")]


def show(row: pd.Series, *, intervals: bool = True) -> str:
    if pd.isna(row.value):
        return ""
    if not intervals:
        return number(row.value, 3)
    if pd.isna(row.low):
        return number(row.value)
    between = " to " if row.low < 0 else "-"
    return f"{number(row.value)} ({number(row.low)}{between}{number(row.high)})"


def number(value: float, decimals: int = 2) -> str:
    """A rate, or a cost."""
    return f"{value:,.0f}" if abs(value) > 100 else f"{value:.{decimals}f}"


def spread(
    metrics: pd.DataFrame, keys: dict[str, str], names: dict[str, str], *, intervals: bool = True
) -> pd.DataFrame:
    """A row for each value of ``keys`` and a column for each metric in ``names``."""
    rows: dict[tuple[str, ...], dict[str, str]] = {}
    for _, row in marked(metrics[metrics.metric.isin(names)]).iterrows():
        rows.setdefault(tuple(row[list(keys)]), {})[names[row.metric]] = show(
            row, intervals=intervals
        )
    table = pd.DataFrame(
        [dict(zip(keys.values(), key, strict=True)) | cells for key, cells in rows.items()]
    )
    return table.reindex(
        columns=[*keys.values(), *(name for name in names.values() if name in table)]
    ).fillna("")


def headline(
    metrics: pd.DataFrame, recordings: pd.DataFrame, *, intervals: bool = True
) -> pd.DataFrame:
    return spread(headline_rows(metrics, recordings), _KEYS, NAMES | SHORTCUTS, intervals=intervals)


def cards(
    metrics: pd.DataFrame, recordings: pd.DataFrame, parameters: Parameters
) -> dict[tuple[str, str], pd.DataFrame]:
    """The final model's scores to show first, by protocol and balancer.

    The paper's way uses the paper's balancer, and stands beside that balancer on unseen patients.
    The source protocol has a table instead.
    """
    rows = headline_rows(metrics[metrics.model == parameters.final_model], recordings)
    scores = dict(list(rows.set_index("metric").groupby(["protocol", "balancing"])))
    ours, papers = parameters.final_balancing, parameters.balancing.paper_method
    wanted = [(protocol, ours) for protocol in ("patient", "recording")]
    if ("published", papers) in scores:
        wanted += [("patient", papers), ("published", papers)]
    return {key: scores[key] for key in wanted if key in scores}


def main_metrics(recordings: pd.DataFrame) -> list[str]:
    if "value" in recordings:
        return ["mae", "rmse", "r2"]
    return ["accuracy", "balanced_accuracy", "weighted_f1", "macro_auroc"]


def by_feature(metrics: pd.DataFrame, recordings: pd.DataFrame) -> pd.DataFrame:
    """Of the models that read several features: the first two of ``main_metrics``."""
    rows = headline_rows(metrics[~has_heard(metrics)], recordings)
    if rows.empty:
        return pd.DataFrame()
    keys = ["protocol", "model", "balancing"]
    scores = rows.pivot(index=keys, columns="metric", values="value").reset_index()
    scores[["model", "feature"]] = scores.model.str.partition("@")[[0, 2]]
    scores = scores[(scores.feature != "") & ~scores.feature.str.endswith(SOUND_ALONE)]
    scores = scores[scores.groupby("model").feature.transform("nunique") > 1]
    cells = [f"{a:.2f} ({b:.2f})" for a, b in scores[main_metrics(recordings)[:2]].to_numpy()]
    table = scores.assign(cell=cells).pivot(index=keys, columns="feature", values="cell")
    return table.fillna("").reset_index().rename(columns=_KEYS)


def with_covariates(
    metrics: pd.DataFrame,
    comparisons: pd.DataFrame,
    recordings: pd.DataFrame,
    parameters: Parameters,
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The final model on unseen patients, beside its two halves; and their paired tests."""
    final, balancing = parameters.final_model, parameters.final_balancing
    reads = {
        final + SOUND_ALONE: "Sound alone",
        COVARIATES_ALONE: "Covariates alone",
        final: "Both",
    }
    rows = headline_rows(metrics, recordings).query(
        "protocol == 'patient' and balancing == @balancing"
    )
    rows = pd.concat(
        [rows[rows.model == model].assign(model=title) for model, title in reads.items()]
    )
    healthy = recordings.get("healthy", pd.Series([""])).iloc[0]
    names = NAMES | {f"recall_{healthy}": f"{healthy} recognised"}
    titles = {f"{model}, {balancing}": title for model, title in reads.items()}
    pairs = comparisons[comparisons["first"].isin(titles) & comparisons["second"].isin(titles)]
    tests = paired_tests(pairs.replace({"first": titles, "second": titles}))
    return spread(rows, {"model": "Reads"}, names), tests


def healthy_or_not(rows: pd.DataFrame, healthy: str | None) -> str:
    """What a clinician means by sensitivity and specificity, where there are several diseases."""
    is_healthy, is_cleared = rows.label == healthy, rows.predicted == healthy
    if not is_healthy.any():
        return ""
    neither = undecided([*{*rows.label, *rows.predicted}])
    is_ill = ~is_healthy & ~rows.label.isin(neither)
    found = (is_ill & ~is_cleared & ~rows.predicted.isin(neither)).sum()
    cleared = (is_healthy & is_cleared).sum()
    but = f" but {' and '.join(sorted(neither))}" if neither else ""
    return (
        f"Taking every other class{but} as ill, the model finds {found} of {is_ill.sum()} ill "
        f"{rows.level.iloc[0]}s, and clears {cleared} of {is_healthy.sum()} healthy ones."
    )


def worst_errors(rows: pd.DataFrame, most: int = 4) -> pd.DataFrame:
    """Those that gave the true class the least probability, or lay furthest; one a patient."""
    if are_numbers(rows):
        furthest = rows.iloc[np.argsort(-(rows.predicted - rows.label).abs(), kind="stable")]
        return furthest.drop_duplicates("patient_id").head(most)
    wrong = rows[rows.label != rows.predicted]
    wrong = wrong.assign(chance=[wrong.at[row, f"p_{label}"] for row, label in wrong.label.items()])
    return wrong.sort_values("chance").drop_duplicates("patient_id").head(most)


def all_levels(metrics: pd.DataFrame) -> pd.DataFrame:
    return spread(metrics, _KEYS | {"target": "Target"}, NAMES | RATES, intervals=False)


def improvement(metrics: pd.DataFrame, recordings: pd.DataFrame) -> pd.DataFrame:
    """Each balancer beside the same model with no balancing."""
    rows, names = [], [name for name in main_metrics(recordings) if name != "balanced_accuracy"]
    for (protocol, model), scores in headline_rows(marked(metrics), recordings).groupby(
        ["protocol", "model"], sort=False
    ):
        values = scores.pivot(index="balancing", columns="metric", values="value")
        for baseline in [name for name in _BASELINES if name in values.index][:1]:
            for method in values.index.drop([baseline, UNCUT], errors="ignore"):
                cells = {
                    NAMES[name]: f"{before:.2f} → {after:.2f} ({after - before:+.2f})"
                    for name, (before, after) in values.loc[[baseline, method], names].items()
                }
                rows.append(
                    {
                        "Protocol": protocol,
                        "Model": model,
                        "Baseline → proposed": f"{baseline} → {method}",
                    }
                    | cells
                )
    return pd.DataFrame(rows)


def training_and_test(metrics: pd.DataFrame, recordings: pd.DataFrame) -> pd.DataFrame:
    """Accuracy per segment. It is empty for a run that has none of the training side."""
    names = {"training_accuracy": "Training accuracy", "accuracy": "Test accuracy"}
    rows = metrics[(metrics.level == "segment") & (metrics.target == recordings.target.iloc[0])]
    keys = {key: _KEYS[key] for key in ("protocol", "model", "balancing")}
    table = spread(rows, keys, names, intervals=False)
    return table if names["training_accuracy"] in table else table[:0]


def recalls(metrics: pd.DataFrame, recordings: pd.DataFrame) -> pd.DataFrame:
    rows = headline_rows(metrics, recordings)
    names = {
        name: f"{name.removeprefix('recall_')} "
        for name in rows.metric
        if name.startswith("recall_")
    }
    return spread(
        rows,
        {key: _KEYS[key] for key in ("protocol", "model", "balancing")},
        names,
        intervals=False,
    )


def paired_tests(comparisons: pd.DataFrame) -> pd.DataFrame:
    def p_value(p: float) -> str:
        return "< 0.001" if p < 0.001 else f"{p:.3f}"

    rows = [
        (
            row.first,
            row.second,
            row.patients,
            f"{row.difference:+.3f}",
            p_value(row.p),
            p_value(row.p_holm),
        )
        for row in comparisons.itertuples()
    ]
    return pd.DataFrame(
        rows, columns=["First", "Second", "Patients", "First less second", "p", "p (Holm)"]
    )
