"""The report's tables of scores, as data frames of text."""

import numpy as np
import pandas as pd

from heart_kedro.corpora.label_mapping import undecided
from heart_kedro.corpora.shortcuts import FACTORS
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
    "mean_source_balanced_accuracy": "Mean over sources",
}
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
    "precision": "Precision",
    "kappa": "Kappa",
    "brier": "Brier score (lower is better)",
}
_KEYS = {"protocol": "Protocol", "model": "Model", "balancing": "Balancing", "level": "Per"}
_BASELINES = ("none", "original")


def honest_level(recordings: pd.DataFrame) -> str:
    """``patient`` where patients are known and each has one label; otherwise ``recording``."""
    usable = recordings[recordings.status == "ok"]
    return (
        "patient"
        if usable.patient_known.all() and usable.groupby("visit_id").label.nunique().max() == 1
        else "recording"
    )


def headline_rows(table: pd.DataFrame, recordings: pd.DataFrame) -> pd.DataFrame:
    """Predictions or metrics of the main target, at the level that each protocol is quoted at."""
    optimistic = [table.protocol.str.startswith(name) for name in ("published", "recording")]
    level = np.select(optimistic, ["segment", "recording"], honest_level(recordings))
    return table[(table.level == level) & (table.target == recordings.target.iloc[0])]


def robustness_rows(metrics: pd.DataFrame) -> pd.DataFrame:
    """Per recording, but per segment under ``published``, as its other scores are."""
    published = metrics.protocol.astype(str).str.startswith("published")
    return metrics[metrics.level == np.where(published, "segment", "recording")]


def show(row: pd.Series, *, intervals: bool = True) -> str:
    if pd.isna(row.value):
        return ""
    if not intervals:
        return number(row.value, 3)
    return f"{number(row.value)} ({number(row.low)}-{number(row.high)})"


def number(value: float, decimals: int = 2) -> str:
    """A rate, or a cost."""
    return f"{value:,.0f}" if value > 100 else f"{value:.{decimals}f}"


def spread(
    metrics: pd.DataFrame, keys: dict[str, str], names: dict[str, str], *, intervals: bool = True
) -> pd.DataFrame:
    """A row for each value of ``keys`` and a column for each metric in ``names``."""
    rows: dict[tuple[str, ...], dict[str, str]] = {}
    for _, row in metrics[metrics.metric.isin(names)].iterrows():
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
    """
    rows = headline_rows(metrics[metrics.model == parameters.final_model], recordings)
    scores = dict(list(rows.set_index("metric").groupby(["protocol", "balancing"])))
    ours, papers = parameters.final_balancing, parameters.balancing.paper_method
    wanted = [(protocol, ours) for protocol in ("patient", "source", "recording")]
    if ("published", papers) in scores:
        wanted += [("patient", papers), ("published", papers)]
    return {key: scores[key] for key in wanted if key in scores}


def by_feature(metrics: pd.DataFrame, recordings: pd.DataFrame) -> pd.DataFrame:
    """Accuracy, with balanced accuracy in brackets, of the models that read several features."""
    rows = headline_rows(metrics, recordings)
    keys = ["protocol", "model", "balancing"]
    scores = rows.pivot(index=keys, columns="metric", values="value").reset_index()
    scores[["model", "feature"]] = scores.model.str.partition("@")[[0, 2]]
    scores = scores[(scores.feature != "") & ~scores.feature.str.endswith(SOUND_ALONE)]
    scores = scores[scores.groupby("model").feature.transform("nunique") > 1]
    cells = [f"{row.accuracy:.2f} ({row.balanced_accuracy:.2f})" for row in scores.itertuples()]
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
    neither = undecided([*{*rows.label, *rows.predicted}])
    is_healthy, is_cleared = rows.label == healthy, rows.predicted == healthy
    if not is_healthy.any():
        return ""
    is_ill = ~is_healthy & ~rows.label.isin(neither)
    found = (is_ill & ~is_cleared & ~rows.predicted.isin(neither)).sum()
    cleared = (is_healthy & is_cleared).sum()
    but = f" but {' and '.join(sorted(neither))}" if neither else ""
    return (
        f"Taking every other class{but} as ill, the model finds {found} of {is_ill.sum()} ill "
        f"{rows.level.iloc[0]}s, and clears {cleared} of {is_healthy.sum()} healthy ones."
    )


def worst_errors(rows: pd.DataFrame, most: int = 4) -> pd.DataFrame:
    """The mistakes that gave the true class the least probability, one a patient."""
    wrong = rows[rows.label != rows.predicted]
    wrong = wrong.assign(chance=[wrong.at[row, f"p_{label}"] for row, label in wrong.label.items()])
    return wrong.sort_values("chance").drop_duplicates("patient_id").head(most)


def all_levels(metrics: pd.DataFrame) -> pd.DataFrame:
    return spread(metrics, _KEYS | {"target": "Target"}, NAMES | RATES, intervals=False)


def improvement(metrics: pd.DataFrame, recordings: pd.DataFrame) -> pd.DataFrame:
    """Each balancer beside the same model with no balancing."""
    rows, names = [], ["accuracy", "weighted_f1", "macro_auroc"]
    for (protocol, model), scores in headline_rows(metrics, recordings).groupby(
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


def subgroups(predictions: pd.DataFrame, recordings: pd.DataFrame) -> pd.DataFrame:
    """Recording-level scores by site, sex, age and source."""
    rows = predictions.merge(
        recordings[["recording_id", "site", "sex", "age", "source"]], on="recording_id"
    )
    years = pd.to_numeric(rows.age.str.replace(",", "."), errors="coerce")
    bands = pd.cut(
        years,
        [0, 18, 30, 45, 60, 200],
        right=False,
        labels=["0-17", "18-29", "30-44", "45-59", "60+"],
    )
    rows = rows.assign(
        age=bands.astype(object).fillna(rows.age), right=rows.label == rows.predicted
    )
    table = [
        (
            factor,
            value or "not given",
            len(part),
            part.patient_id.nunique(),
            part.label.nunique(),
            f"{part.right.mean():.2f}",
            f"{part.groupby('label').right.mean().mean():.2f}",
        )
        for factor in ("site", "sex", "age", "source")
        if 1 < rows[factor].nunique() <= 30
        for value, part in rows.groupby(factor)
    ]
    return pd.DataFrame(
        table,
        columns=[
            "By",
            "Group",
            "Recordings",
            "Patients",
            "Classes",
            "Accuracy",
            "Balanced accuracy",
        ],
    )
