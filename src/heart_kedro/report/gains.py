"""The headline comparison of Alrabie and Barnawi, split into its two causes."""

import pandas as pd

from heart_kedro.report.tables import NAMES, headline_rows, marked
from heart_kedro.segmentation import UNCUT

_METRICS = ["weighted_f1", "accuracy", "macro_auroc", "balanced_accuracy"]
_STEPS = {UNCUT: "baseline", "none": "cut", "silhouette": "proposed"}
_TITLES = {
    "baseline": "Uncut",
    "cut": "Cut",
    "proposed": "Cut and selected",
    "total": "Gain",
    "cutting": "From cutting",
    "selection": "From selection",
}
PARTS = list(_TITLES)


def split_gains(metrics: pd.DataFrame, recordings: pd.DataFrame) -> pd.DataFrame:
    """protocol, model, metric and ``PARTS``; empty unless the run has all three balancers."""
    rows = headline_rows(marked(metrics), recordings)
    rows = rows[rows.metric.isin(_METRICS) & rows.balancing.isin(_STEPS)]
    keys = ["protocol", "model", "metric"]
    scores = rows.pivot(index=keys, columns="balancing", values="value")
    scores = scores.reindex(columns=list(_STEPS)).rename(columns=_STEPS).dropna()
    gains = scores.assign(
        total=scores.proposed - scores.baseline,
        cutting=scores.cut - scores.baseline,
        selection=scores.proposed - scores.cut,
    )
    ordered = gains.reset_index().sort_values("metric", key=lambda names: names.map(_METRICS.index))
    return ordered.sort_values(keys[:2], kind="stable", ignore_index=True).rename_axis(columns=None)


def gain_table(gains: pd.DataFrame) -> pd.DataFrame:
    cells = {
        title: gains[part].map(("{:.3f}" if part in _STEPS.values() else "{:+.3f}").format)
        for part, title in _TITLES.items()
    }
    described = {"Protocol": gains.protocol, "Model": gains.model, "Score": gains.metric.map(NAMES)}
    return pd.DataFrame(described | cells)
