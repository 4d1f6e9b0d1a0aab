"""Rewrite docs/results.md from the stored metrics.

make results                                  # redraw the tables
make results ARGS="mn_binary=PATH/metrics.parquet"   # first replace that run's metrics
"""

import sys
from pathlib import Path

import pandas as pd
from jinja2 import Environment, FileSystemLoader, StrictUndefined

HERE = Path(__file__).parent
KEPT = [
    "accuracy",
    "balanced_accuracy",
    "weighted_f1",
    "macro_auroc",
    "weighted_accuracy",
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
        table = pd.read_parquet(file).query("metric in @KEPT").dropna()
        # Only the levels that are quoted.
        by_segment = table.level == "segment"
        quoted = table.protocol.str.startswith("published") == by_segment
        quoted |= by_segment & table.metric.isin(["accuracy", "balanced_accuracy"])
        tables.append(table[quoted].assign(run=name))
    metrics = pd.concat(tables, ignore_index=True).round(6)
    metrics.to_csv(path, index=False)
    return metrics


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

    def gain(run: str, protocol: str, before: str, after: str) -> str:
        level = "segment" if protocol == "published" else "patient"
        start, end = (
            values(run, "weighted_f1", protocol, balancing=each, level=level).value.mean()
            for each in (before, after)
        )
        return f"{end - start:+.3f}"

    templates = Environment(
        loader=FileSystemLoader(HERE),
        undefined=StrictUndefined,
        trim_blocks=True,
        keep_trailing_newline=True,
    )
    page = templates.get_template("results.md.jinja").render(
        values=values, score=score, gain=gain, segmenter=pd.read_csv(HERE / "segmenter.csv")
    )
    (HERE.parent / "results.md").write_text(page)


if __name__ == "__main__":
    main()
