"""The report of ``heart-kedro evaluate``: one model on one lab's labelled recordings."""

from functools import partial
from pathlib import Path

import pandas as pd

from heart_kedro.audio.playback import playable
from heart_kedro.audio.recording import Recording
from heart_kedro.corpora.inputs import as_recordings
from heart_kedro.prediction import Predictor
from heart_kedro.report import charts, tables
from heart_kedro.report.drawing import to_png
from heart_kedro.report.page import render, score_charts
from heart_kedro.report.sounds import draw_sound
from heart_kedro.report.subgroups import subgroup_table
from heart_kedro.storage.outputs import Recogniser, holding
from heart_kedro.storage.store import content_digest, write_whole
from heart_kedro.text import table_csv
from heart_kedro.validation import LabelledAnswers, compared_classes

_CLIP_SECONDS, _MOST_ERRORS = 8, 8
_BESIDE = "Digests of the sheets beside this page:"


def evaluation_files(out: Path) -> dict[Path, Recogniser]:
    """What ``write_evaluation`` writes, and how to know it. An edited sheet is the user's."""
    page, is_page = (
        out / "report.html",
        holding(b"Made by heart-kedro", b"not trained or changed here"),
    )

    def is_sheet(header: bytes, path: Path) -> bool:
        content, beside = path.read_bytes(), page.read_bytes() if page.is_file() else b""
        is_unchanged = _BESIDE.encode() not in beside or content_digest(content).encode() in beside
        return content.startswith(header) and is_unchanged

    return {
        out / "metrics.csv": partial(is_sheet, b"level,metric,value,low,high\n"),
        out / "predictions.csv": partial(
            is_sheet, b"level,patient_id,recording_id,label,predicted,"
        ),
        page: is_page,
    }


def write_evaluation(labelled: LabelledAnswers, predictor: Predictor, name: str, out: Path) -> Path:
    """Write the scores, every answer and the page into ``out``. Returns the page's path."""
    sheets = {
        "metrics.csv": table_csv(labelled.scores),
        "predictions.csv": table_csv(labelled.answers.drop(columns="group")),
    }
    digests = " ".join(map(content_digest, sheets.values()))
    page = _page(labelled, predictor, name) + f"\n<!-- {_BESIDE} {digests} -->\n".encode()
    for file, content in (sheets | {"report.html": page}).items():
        write_whole(str(out / file), content)
    return out / "report.html"


def _page(labelled: LabelledAnswers, predictor: Predictor, name: str) -> bytes:
    bundle, recordings = labelled.bundle, labelled.recordings
    answers = compared_classes(labelled.answers, bundle).assign(target=bundle.manifest["target"])
    levels = dict(list(answers.groupby("level", sort=False)))
    by_recording = levels["recording"]
    if recordings.visit_id.is_unique:
        levels.pop("patient", None)
    answered = labelled.answers.query("level == 'recording' and status == 'ok'")
    errors = tables.worst_errors(answered, _MOST_ERRORS)
    sounds = {each.id: each for each in as_recordings(recordings)}
    visits = labelled.answers.patient_id[labelled.answers.level == "patient"]
    refused = by_recording[by_recording.status != "ok"]
    return render(
        "evaluation.html",
        name=name,
        bundle=bundle,
        labelled=labelled,
        credit=recordings.credit.iloc[0],
        synthetic=bundle.manifest["synthetic"],
        people=recordings.patient_id[recordings.visit_id.isin(visits)].nunique(),
        names=tables.RATES | tables.NAMES,
        number=tables.number,
        cards={
            level: labelled.scores.query("level == @level").set_index("metric") for level in levels
        },
        figures={
            level: {
                title: to_png(getattr(charts, f"draw_{kind}")(rows))
                for kind, title in score_charts(rows).items()
            }
            for level, rows in levels.items()
        },
        subgroups=subgroup_table(labelled.subgroups.query("level == 'recording'")),
        errors=[(row, *_clip(predictor, sounds[row.recording_id])) for row in errors.itertuples()],
        refusals=_refusals(refused),
        refused=refused[["recording_id", "label", "status", "reason"]],
    )


def _refusals(refused: pd.DataFrame) -> pd.DataFrame:
    counts = refused.groupby(["status", "label"]).size().rename("Recordings").reset_index()
    return counts.rename(columns={"status": "Status", "label": "Label"})


def _clip(predictor: Predictor, recording: Recording) -> tuple[bytes, bytes]:
    """The picture and the sound of a recording's start."""
    examination = predictor.answer(recording).examination
    assert examination  # It was answered before.
    start = examination.samples[: _CLIP_SECONDS * examination.rate]
    return to_png(draw_sound(start, examination.rate, examination.marks)), playable(
        start, examination.rate
    )
