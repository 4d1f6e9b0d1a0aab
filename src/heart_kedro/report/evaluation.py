"""The report of ``heart-kedro evaluate``: one model on one lab's labelled recordings."""

from pathlib import Path

import pandas as pd

from heart_kedro.audio.playback import playable
from heart_kedro.corpora.files import local_path
from heart_kedro.inference.labelled import LabelledAnswers, compared_classes
from heart_kedro.inference.predictor import Predictor
from heart_kedro.report import charts, tables
from heart_kedro.report.drawing import to_png
from heart_kedro.report.page import render
from heart_kedro.report.sounds import draw_sound
from heart_kedro.storage.store import write_whole
from heart_kedro.text import table_csv

_CLIP_SECONDS, _MOST_ERRORS = 8, 8
_CHARTS = {
    "Confusion matrix": charts.draw_confusion,
    "ROC curves": charts.draw_roc,
    "Calibration": charts.draw_calibration,
}


def write_evaluation(labelled: LabelledAnswers, predictor: Predictor, name: str, out: Path) -> Path:
    """Write the scores, every answer and the page into ``out``. Returns the page's path."""
    write_whole(str(out / "metrics.csv"), table_csv(labelled.scores))
    write_whole(str(out / "predictions.csv"), table_csv(labelled.answers.drop(columns="group")))
    write_whole(str(out / "report.html"), _page(labelled, predictor, name))
    return out / "report.html"


def _page(labelled: LabelledAnswers, predictor: Predictor, name: str) -> bytes:
    bundle, recordings = labelled.bundle, labelled.recordings
    answers = compared_classes(labelled.answers, bundle)
    levels = dict(list(answers.groupby("level", sort=False)))
    by_recording = levels["recording"]
    if recordings.visit_id.is_unique:
        levels.pop("patient", None)
    errors = tables.worst_errors(by_recording[by_recording.status == "ok"], _MOST_ERRORS)
    paths = recordings.set_index("recording_id").path
    refused = by_recording[by_recording.status != "ok"]
    return render(
        "evaluation.html",
        name=name,
        bundle=bundle,
        labelled=labelled,
        credit=recordings.credit.iloc[0],
        synthetic=bundle.manifest["synthetic"],
        names=tables.RATES | tables.NAMES,
        number=tables.number,
        cards={
            level: labelled.scores.query("level == @level").set_index("metric") for level in levels
        },
        figures={
            level: {title: to_png(draw(rows)) for title, draw in _CHARTS.items()}
            for level, rows in levels.items()
        },
        subgroups=tables.subgroups(by_recording, recordings),
        errors=[(row, *_clip(predictor, paths[row.recording_id])) for row in errors.itertuples()],
        refusals=_refusals(refused),
        refused=refused[["recording_id", "label", "status", "reason"]],
    )


def _refusals(refused: pd.DataFrame) -> pd.DataFrame:
    counts = refused.groupby(["status", "label"]).size().rename("Recordings").reset_index()
    return counts.rename(columns={"status": "Status", "label": "True class"})


def _clip(predictor: Predictor, path: str) -> tuple[bytes, bytes]:
    """The picture and the sound of a recording's start, as the model heard it."""
    heard = predictor.hear(local_path(path), refuse=False)
    start = heard.samples[: _CLIP_SECONDS * heard.rate]
    picture = draw_sound(start, heard.rate, predictor.front_end.marks(heard))
    return to_png(picture), playable(start, heard.rate)
