"""The learning curve's points: the score on unseen patients against the number trained on."""

import pandas as pd

from heart_kedro.evaluation.learning_curve import curve_size
from heart_kedro.report.tables import NAMES, headline_rows, marked, spread

_SHOWN = {name: NAMES[name] for name in ("balanced_accuracy", "macro_auroc", "mae", "r2")}
_TITLES = {"screening_scratch": "screening without the murmur model"}


def curve_points(
    robustness: pd.DataFrame,
    full: pd.DataFrame,
    recordings: pd.DataFrame,
    *,
    model: str,
    folds: int,
) -> pd.DataFrame:
    """``full`` are the final balancer's metrics; its folds train on all the other patients."""
    sizes = robustness.protocol.map(curve_size)
    if sizes.isna().all():
        return pd.DataFrame()
    everyone = recordings.group[recordings.status == "ok"].nunique() * (folds - 1) // folds
    rows = pd.concat(
        [
            robustness.assign(patients=sizes).dropna(subset="patients"),
            full[full.protocol == "patient"].assign(patients=everyone),
        ]
    )
    rows = headline_rows(rows, recordings).astype({"patients": int})
    rows = rows[rows.metric.isin(_SHOWN) & rows.model.isin([model, *_TITLES])]
    rows = rows.drop_duplicates(["model", "patients", "metric"])
    rows = rows.assign(second=rows.model != model).sort_values(["second", "patients", "metric"])
    return marked(rows.assign(model=rows.model.replace(_TITLES), metric=rows.metric.map(_SHOWN)))


def curve_table(points: pd.DataFrame) -> pd.DataFrame:
    keys = {"model": "Model", "patients": "Training patients"}
    return spread(points, keys, {title: title for title in _SHOWN.values()})
