"""The two downloads: a table of answers, and a sheet of the user's labels."""

from collections import defaultdict
from collections.abc import Sequence

from pydantic import BaseModel

from heart_kedro.prediction import Answer, Predictor
from heart_kedro.text import to_csv
from heart_kedro.web.names import read_names, under_root
from heart_kedro.web.receipts import Receipts

SUGGESTION_COLUMN = "prediction (model-labelled)"


class Answered(BaseModel):
    path: str
    receipt: str
    patient: str = ""
    synthetic: bool = False


class Labelled(BaseModel):
    """``label`` is the user's. ``suggestion`` and its ``probability`` are the model's."""

    path: str
    label: str = ""
    patient: str = ""
    site: str = ""
    suggestion: str = ""
    probability: float = 0


def answer_table(recordings: Sequence[Answered], predictor: Predictor, receipts: Receipts) -> str:
    """``predict``'s columns: a row for each recording, then one for each patient."""
    bundle = predictor.bundle

    def row(level: str, patient: str, name: str, answer: Answer, synthetic: bool) -> dict:
        return {
            "level": level,
            "patient_id": patient,
            "recording_id": name,
            "site": answer.site,
            **answer.row(bundle.classes, bundle.findings, with_value=bool(bundle.bins)),
            "synthetic": "yes" if synthetic or bundle.manifest["synthetic"] else "no",
        }

    rows, patients = [], defaultdict(list)
    for each, named in zip(recordings, read_names([r.path for r in recordings]), strict=True):
        answer = receipts.read(each.receipt)
        rows.append(row("recording", each.patient, named.recording_id, answer, each.synthetic))
        if each.patient:
            patients[each.patient].append((answer, each.synthetic))
    for patient, own in patients.items():
        answers, synthetic = zip(*own, strict=True)
        rows.append(row("patient", patient, "", predictor.answer_patient(answers), any(synthetic)))
    return to_csv([rows[0], *(each.values() for each in rows)])


def label_sheet(recordings: Sequence[Labelled]) -> str:
    paths = under_root([each.path for each in recordings])
    rows = [
        (_as_path(path), each.label, each.patient, each.site, _suggestion(each))
        for path, each in zip(paths, recordings, strict=True)
    ]
    return to_csv([("file", "label", "patient", "site", SUGGESTION_COLUMN), *sorted(rows)])


def _as_path(path: str) -> str:
    """./=1.wav is no formula, and unlike '=1.wav it still names the file."""
    return path if path[0].isalnum() else f"./{path}"


def _suggestion(recording: Labelled) -> str:
    """With its number it reads as a measurement, which the reader never takes for a label."""
    return f"{recording.suggestion} ({recording.probability:.2f})" if recording.suggestion else ""
