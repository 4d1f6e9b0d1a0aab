"""What an experiment sends to MLflow, as soon as each result exists."""

import contextlib
import json
import os
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd

from heart_kedro.corpora.corpus import corpus_fingerprint
from heart_kedro.corpora.files import local_path
from heart_kedro.corpora.several_corpora import corpus_name
from heart_kedro.evaluation.learning_curve import curve_size
from heart_kedro.evaluation.metrics import HEARD, has_heard
from heart_kedro.evaluation.number_metrics import are_numbers
from heart_kedro.evaluation.protocols import FINAL
from heart_kedro.evaluation.scoring import score_with_patients
from heart_kedro.models.fitting import History
from heart_kedro.report.gains import PARTS, split_gains
from heart_kedro.report.page import figure_name
from heart_kedro.report.tables import NAMES, headline_rows
from heart_kedro.storage.store import Store
from heart_kedro.tracking.live import FitRow, LiveLog, Progress, Reporter
from heart_kedro.tracking.outbox import Outbox
from heart_kedro.tracking.run_tree import CHILD, PARENT, RunTree, Series, Which


class ExperimentLog(LiveLog):
    """``final`` is the configuration whose scores the parent run repeats."""

    def __init__(self, tree: RunTree, outbox: Outbox, final: Which) -> None:
        self.tree, self._outbox, self._final = tree, outbox, final
        self._recordings: pd.DataFrame | None = None
        self._seen: set[str] = set()

    def fit(self, fit: FitRow, history: History, accuracy: float | None = None) -> None:
        if curve_size(fit["protocol"]):
            return
        which, prefix = _place_of(fit)
        series = [
            (f"{prefix}/{name}", value, epoch)
            for name, values in history.items()
            for epoch, value in enumerate(values, start=1)
            if name != "seconds"
        ]
        if accuracy is not None:
            series.append(("fold_segment_accuracy", accuracy, fit["fold"]))
        self._outbox.post(partial(self.tree.log, which, series))

    def predictions(self, predictions: pd.DataFrame, recordings: pd.DataFrame) -> None:
        self._seen.add("predictions")
        self._outbox.post(partial(self._log_predictions, predictions, recordings))

    @contextlib.contextmanager
    def following(self, fits: list[FitRow], store: Store) -> Iterator[Callable[[str], Reporter]]:
        progress = Progress(self, fits, store)
        self._outbox.watchers.append(progress.look)
        try:
            yield progress.reporter
        finally:
            self._outbox.watchers.remove(progress.look)
            self._outbox.attempt(progress.close)

    def note(self, name: str, data: Any) -> None:
        """A dataset of the experiment has been saved or loaded."""
        if name not in self._seen and (log := getattr(self, f"_on_{name}", None)):
            self._seen.add(name)
            self._outbox.post(partial(log, data))

    def _on_recordings(self, recordings: pd.DataFrame) -> None:
        self._recordings, first = recordings, recordings.iloc[0]
        usable, fingerprint = recordings[recordings.status == "ok"], corpus_fingerprint(recordings)
        folder = Path(os.path.commonpath([local_path(path).parent for path in recordings.path]))
        name = corpus_name(recordings) or folder.name
        self.tree.tag({"corpus_fingerprint": fingerprint, "synthetic": str(first.synthetic)})
        self.tree.set_corpus(
            f"{name} (synthetic)" if first.synthetic else name,
            fingerprint,
            folder.as_uri(),
            {"recordings": len(usable), "patients": usable.patient_id.nunique()},
        )

    def _on_fits(self, fits: pd.DataFrame) -> None:
        self.tree.tag({"device": "+".join(sorted(set(fits.device)))})
        for fit in fits.to_dict("records"):
            self.fit(fit, json.loads(fit["history"]))
            if isinstance(fit.get("chosen"), str) and not curve_size(fit["protocol"]):
                which, prefix = _place_of(fit)
                chosen = json.loads(fit["chosen"]).items()
                self.tree.describe(
                    which, {f"{prefix}/chosen/{key}": str(value) for key, value in chosen}
                )

    def _on_predictions(self, predictions: pd.DataFrame) -> None:
        if self._recordings is not None:
            self._log_predictions(predictions, self._recordings)

    def _log_predictions(self, predictions: pd.DataFrame, recordings: pd.DataFrame) -> None:
        """The headline scores; reporting adds their intervals and the other metrics."""
        for which, rows in headline_rows(predictions, recordings).groupby(CHILD, sort=False):
            name, hits = "fold_accuracy", rows.label == rows.predicted
            if are_numbers(rows):
                name, hits = "fold_mae", (rows.label - rows.predicted).abs()
            by_fold = hits.groupby(rows.fold).mean().items()
            self.tree.log(which, _set_apart([(name, value, fold) for fold, value in by_fold], rows))
            scores = score_with_patients(rows, recordings, resamples=0, seed=0)
            series = [(r.metric, r.value, 0) for r in scores.itertuples() if r.metric in NAMES]
            self._log(which, _set_apart(series, rows))

    def _on_metrics(self, metrics: pd.DataFrame) -> None:
        """The headline level under bare names, with intervals; all as target/level/metric."""
        for which, scores in metrics.groupby(CHILD, sort=False):
            series = [
                (f"{row.target}/{row.level}/{row.metric}", row.value, 0)
                for row in scores.itertuples()
                if not row.metric.startswith("recall_")
            ]
            known = self._recordings is not None
            for row in headline_rows(scores, self._recordings).itertuples() if known else ():
                series.append((row.metric, row.value, 0))
                if row.metric in ("accuracy", "balanced_accuracy", "macro_auroc", "mae"):
                    series += [
                        (f"{row.metric}_low", row.low, 0),
                        (f"{row.metric}_high", row.high, 0),
                    ]
            self._log(which, _set_apart(series, scores))
        if self._recordings is not None:
            self._log_gains(split_gains(metrics[~has_heard(metrics)], self._recordings))

    def _log_gains(self, gains: pd.DataFrame) -> None:
        for row in gains.to_dict("records"):
            protocol, model, metric = row["protocol"], row["model"], row["metric"]
            own = [(f"gain/{metric}/{part}", row[part], 0) for part in PARTS]
            self.tree.log((protocol, model, "silhouette"), own)
            if self._final:
                prefix = f"gain/{protocol}/{model}/{metric}"
                self.tree.log(PARENT, [(f"{prefix}/{part}", row[part], 0) for part in PARTS])

    def _on_figures(self, figures: dict[str, bytes]) -> None:
        folders = {tuple(name.split("/")[:-1]) for name in figures} - {PARENT}
        for which in sorted(folders):
            prefix = figure_name(*which, "")
            own = {
                name.removeprefix(prefix): figures[name]
                for name in figures
                if name.startswith(prefix)
            }
            self.tree.attach(which, own)

    def _on_report(self, page: bytes) -> None:
        self.tree.attach(PARENT, {"report.html": page})

    def _on_segmenter_scores(self, scores: pd.DataFrame) -> None:
        rows = scores.query("source == 'all'").itertuples()
        self.tree.log(
            PARENT,
            [(f"f1/{r.weights}/{r.corpus}/{r.tolerance_s * 1e3:.0f}ms", r.f1, 0) for r in rows],
        )

    def _log(self, which: Which, series: Series) -> None:
        self.tree.log(which, series)
        if which == self._final:
            self.tree.log(PARENT, series)


def _set_apart(series: Series, rows: pd.DataFrame) -> Series:
    """Sorting runs by a score must not rank a model that has heard its test recordings."""
    prefix = f"{HEARD}/" if has_heard(rows).any() else ""
    return [(prefix + name, value, step) for name, value, step in series]


def _place_of(fit: FitRow) -> tuple[Which, str]:
    """The run that a fit is logged to, and the start of its keys there."""
    if fit["protocol"] == FINAL:
        return PARENT, f"final/{fit['model']}"
    return tuple(fit[key] for key in CHILD), f"fold_{fit['fold']}"
