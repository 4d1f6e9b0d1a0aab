"""Rewrite docs/results.md from the stored metrics.

make results                                  # redraw the tables
make results ARGS="mn_binary=PATH/metrics.parquet"   # first replace that run's metrics
"""

import sys
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from jinja2 import Environment, FileSystemLoader, StrictUndefined

from heart_kedro.evaluation.metrics import CONFIGURATION, METRIC_COLUMNS
from heart_kedro.report.gains import gain_table, split_gains

BASELINES = {"uncut", "none"}
HERE = Path(__file__).parent
KEPT = [
    "accuracy",
    "balanced_accuracy",
    "weighted_f1",
    "macro_auroc",
    "weighted_accuracy",
    "outcome_cost",
    "mae",
    "median_mae",
    "training_accuracy",
    "mean_source_balanced_accuracy",
    "within_source_balanced_accuracy",
    "source_alone_balanced_accuracy",
]


def store(arguments: list[str]) -> pd.DataFrame:
    path = HERE / "metrics.csv"
    tables = [pd.read_csv(path, keep_default_na=False)] if path.exists() else []
    runs = [argument.split("=", 1) for argument in arguments]
    tables = [table[~table.run.isin(name for name, _ in runs)] for table in tables]
    for name, file in runs:
        table = pd.read_parquet(file)[METRIC_COLUMNS].dropna()
        # The recalls are for weighing the classes as a paper's corpus has them.
        recalls = table.metric.str.startswith("recall_") & table.protocol.str.endswith("training")
        table = table[table.metric.isin(KEPT) | recalls]
        # Only the levels that are quoted.
        by_segment = table.level == "segment"
        quoted = table.protocol.str.startswith("published") == by_segment
        quoted |= by_segment & table.metric.isin(["accuracy", "balanced_accuracy"])
        tables.append(table[quoted].assign(run=name))
    metrics = pd.concat(tables, ignore_index=True).round(6)
    metrics.to_csv(path, index=False)
    return metrics


def f1_gains(metrics: pd.DataFrame, run: str, protocol: str, model: str) -> dict[str, str]:
    """One row of the report's table of gains. A run that was repeated counts by its mean."""
    rows = metrics.query("run == @run and protocol == @protocol and model == @model")
    rows = rows[rows.metric == "weighted_f1"]
    rows = rows.groupby([*CONFIGURATION, "level", "metric"], as_index=False).value.mean()
    # Where a run has only one of the two baselines, that one stands for both.
    baselines = rows[rows.balancing.isin(BASELINES)]
    missing = [baselines.assign(balancing=name) for name in BASELINES - set(rows.balancing)]
    # No table of recordings is kept, but these runs are all of one label for each known patient.
    recordings = rows.assign(status="ok", patient_known=True, visit_id="", label="")
    (gains,) = gain_table(split_gains(pd.concat([rows, *missing]), recordings)).to_dict("records")
    return gains


def main() -> None:
    metrics = store(sys.argv[1:])

    def values(run: str, metric: str, protocol: str = "patient", **where: str) -> pd.DataFrame:
        wanted = {"run": run, "metric": metric, "protocol": protocol, **where}
        rows = metrics[(metrics[list(wanted)] == list(wanted.values())).all(axis=1)]
        if len(rows.drop_duplicates(["model", "balancing", "target", "level"])) != 1:
            raise SystemExit(f"The stored metrics must have one configuration for {wanted}.")
        return rows

    def score(*which: str, **where: str) -> str:
        return f"{values(*which, **where).value.mean():.3f}"

    def reweighted(run: str, counts: dict[str, int], protocol: str, **where: str) -> str:
        """The accuracy that these recalls would give in a corpus with other counts by class."""
        recalls = [values(run, f"recall_{name}", protocol, **where).value.mean() for name in counts]
        return f"{np.average(recalls, weights=list(counts.values())):.3f}"

    templates = Environment(
        loader=FileSystemLoader(HERE),
        undefined=StrictUndefined,
        trim_blocks=True,
        keep_trailing_newline=True,
    )
    page = templates.get_template("results.md.jinja").render(
        values=values,
        score=score,
        reweighted=reweighted,
        gains=partial(f1_gains, metrics),
        segmenter=pd.read_csv(HERE / "segmenter.csv"),
    )
    (HERE.parent / "results.md").write_text(page)


if __name__ == "__main__":
    main()
