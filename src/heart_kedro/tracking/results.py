"""What goes to MLflow: parameters, provenance and a child run for each configuration."""

import json
import re
import subprocess
import tempfile
import time
from pathlib import Path
from typing import Any

import mlflow
import numpy as np
import pandas as pd
from kedro.io import CatalogProtocol
from kedro.pipeline import Pipeline
from mlflow.entities import Metric, Param

from heart_kedro import __version__
from heart_kedro.corpora.corpus import corpus_fingerprint
from heart_kedro.framework.lineage import datasets
from heart_kedro.parameters import Parameters
from heart_kedro.report.page import figure_name
from heart_kedro.report.tables import headline_rows
from heart_kedro.tracking.registration import register_model

_CHILD = ["protocol", "model", "balancing"]


def log_results(
    pipeline: Pipeline, catalog: CatalogProtocol, parameters: Parameters, tags: dict[str, str]
) -> None:
    def load(name: str) -> Any:
        return catalog.load(f"{parameters.experiment}.{name}")

    flat = pd.json_normalize(parameters.model_dump()).iloc[0]
    settings = {_safe(str(key)): str(value)[:5_000] for key, value in flat.items()}
    touched = {
        name.partition(".")[2]: each
        for name, each in datasets(catalog, pipeline.datasets()).items()
    }
    tags = tags | {f"dataset.{name}": str(each.pinned) for name, each in touched.items()}
    tags |= {
        "git_commit": _git_commit(),
        "heart_kedro.version": __version__,
        "experiment": parameters.experiment,
    }
    if "recordings" in touched:
        recordings = load("recordings")
        tags |= {
            "corpus_fingerprint": corpus_fingerprint(recordings),
            "synthetic": str(recordings.synthetic.any()),
        }
    if "fits" in touched:
        tags["device"] = "+".join(sorted(set(load("fits").device)))
    client, parent = mlflow.MlflowClient(), mlflow.active_run()
    assert parent is not None
    mlflow.log_params(settings)
    mlflow.set_tags(tags)
    if "segmenter_scores" in touched:
        rows = load("segmenter_scores").query("source == 'all'").itertuples()
        mlflow.log_metrics(
            {_safe(f"f1/{r.weights}/{r.corpus}/{r.tolerance_s * 1e3:.0f}ms"): r.f1 for r in rows}
        )
    if "report" in touched:
        mlflow.log_text(load("report").decode(), "report.html")
        metrics, fits, figures = load("metrics"), load("fits"), load("figures")
        predictions = headline_rows(load("predictions"), recordings)
        for key, scores in metrics.groupby(_CHILD, sort=False):
            which = dict(zip(_CHILD, key, strict=True))
            own_tags = (
                tags
                | which
                | {
                    "mlflow.parentRunId": parent.info.run_id,
                    "optimistic": str(key[0] == "published"),
                }
            )
            child = client.create_run(
                parent.info.experiment_id, tags=own_tags, run_name=" / ".join(key)
            ).info.run_id
            series = _scores(scores, recordings) + _curves(
                _matching(fits, which), _matching(predictions, which)
            )
            client.log_batch(
                child, _metrics(series), [Param(*item) for item in (settings | which).items()]
            )
            _log_files(
                client,
                child,
                {
                    name.rpartition("/")[2]: content
                    for name, content in figures.items()
                    if name.startswith(figure_name(*key, ""))
                },
            )
            client.set_terminated(child)
            if key == ("patient", parameters.final_model, parameters.final_balancing):
                client.log_batch(parent.info.run_id, _metrics(_scores(scores, recordings)))
    if f"{parameters.experiment}.model" in pipeline.all_outputs():
        register_model(load("model"), parameters.experiment)


Series = list[tuple[str, float, int]]


def _matching(table: pd.DataFrame, which: dict[str, str]) -> pd.DataFrame:
    return table[(table[list(which)] == list(which.values())).all(axis=1)]


def _scores(scores: pd.DataFrame, recordings: pd.DataFrame) -> Series:
    """The headline level under bare names, with intervals; every level as target/level/metric."""
    series = [
        (f"{row.target}/{row.level}/{row.metric}", row.value, 0)
        for row in scores.itertuples()
        if not row.metric.startswith("recall_")
    ]
    for row in headline_rows(scores, recordings).itertuples():
        series.append((row.metric, row.value, 0))
        if row.metric in ("accuracy", "balanced_accuracy", "macro_auroc"):
            series += [(f"{row.metric}_low", row.low, 0), (f"{row.metric}_high", row.high, 0)]
    return series


def _curves(fits: pd.DataFrame, predictions: pd.DataFrame) -> Series:
    right = (predictions.label == predictions.predicted).groupby(predictions.fold).mean()
    return [("fold_accuracy", value, fold) for fold, value in right.items()] + [
        (f"fold_{fit.fold}/{name}", value, epoch)
        for fit in fits.itertuples()
        for name, values in json.loads(fit.history).items()
        for epoch, value in enumerate(values, start=1)
        if name != "seconds"
    ]


def _metrics(series: Series) -> list[Metric]:
    now = int(time.time() * 1_000)
    return [
        Metric(_safe(name), float(value), now, int(step))
        for name, value, step in series
        if np.isfinite(value)
    ]


def _safe(name: str) -> str:
    """MLflow takes few characters in a key, and reads it as a path."""
    return re.sub(r"[^\w. /-]|\.\.|/(?=[/.]|$)", "_", name)[:240]


def _log_files(client: mlflow.MlflowClient, run_id: str, files: dict[str, bytes]) -> None:
    with tempfile.TemporaryDirectory() as folder:
        for name, content in files.items():
            Path(folder, name).write_bytes(content)
        client.log_artifacts(run_id, folder)


def _git_commit() -> str:
    try:
        command = ["git", "describe", "--always", "--dirty", "--abbrev=40", "--exclude=*"]
        return subprocess.run(command, capture_output=True, text=True, check=True).stdout.strip()
    except (OSError, subprocess.CalledProcessError):
        return "not a git checkout"
