"""The tables of the dataset ``subgroups``: the left-out sources, and every group."""

import pandas as pd

from heart_kedro.evaluation.metrics import BY_SOURCE
from heart_kedro.evaluation.number_metrics import is_better_low
from heart_kedro.evaluation.protocols import source_column
from heart_kedro.report.tables import NAMES, RATES, headline_rows, number, show

_COUNTS = {"scored": "Scored", "patients": "Patients", "ill": "Ill", "healthy": "Healthy"}
_SCORES = {name: (NAMES | RATES)[name] for name in BY_SOURCE} | {"macro_auroc": "AUROC"}


def subgroup_table(subgroups: pd.DataFrame) -> pd.DataFrame:
    """A row for each group of one configuration and level."""
    rows = [
        {"By": by, "Group": group} | _cells(own)
        for (by, group), own in subgroups.groupby(["by", "group"], sort=False)
    ]
    return _in_order(rows, ["By", "Group"])


def source_table(
    subgroups: pd.DataFrame, metrics: pd.DataFrame, recordings: pd.DataFrame
) -> pd.DataFrame:
    """Of one model and balancer: each left-out source, their mean, the worst, and all pooled."""
    pooled = headline_rows(metrics[metrics.protocol == "source"], recordings)
    if pooled.empty:
        return pd.DataFrame()
    by = source_column(recordings[recordings.status == "ok"])
    sources = headline_rows(subgroups, recordings)
    sources = sources[(sources.protocol == "source") & (sources.by == by)]
    means = pooled[pooled.metric.str.startswith("mean_source_")]
    totals = sources[sources.metric.isin(_COUNTS)].groupby("metric", as_index=False).value.sum()
    worst = {}
    for metric, rows in sources[sources.metric.isin(_SCORES)].groupby("metric"):
        row = rows.sort_values("value", ascending=not is_better_low(metric), kind="stable").iloc[0]
        worst[_SCORES[metric]] = f"{number(row.value)}, in {row.group}"
    cells = [
        *((name, _cells(own)) for name, own in sources.groupby("group", sort=False)),
        ("Mean", _cells(means.assign(metric=means.metric.str.removeprefix("mean_source_")))),
        ("Worst", worst),
        ("Pooled", _cells(pooled) | _cells(totals)),
    ]
    return _in_order([{"Left out": name} | row for name, row in cells], ["Left out"])


def _cells(scores: pd.DataFrame) -> dict[str, str]:
    rows = {row.metric: row for _, row in scores.iterrows()}
    counts = {title: f"{rows[name].value:.0f}" for name, title in _COUNTS.items() if name in rows}
    return counts | {title: show(rows[name]) for name, title in _SCORES.items() if name in rows}


def _in_order(rows: list[dict[str, str]], keys: list[str]) -> pd.DataFrame:
    return pd.DataFrame(rows).filter([*keys, *_COUNTS.values(), *_SCORES.values()]).fillna("")
