"""The three things that a listener judges, in words: for the page and for the explanation."""

from typing import NamedTuple

from heart_kedro.bundles import Bundle
from heart_kedro.examination import FINDINGS
from heart_kedro.prediction import Answer

_CANNOT_TELL = "Could not tell"
_UNTESTED = "The search for extra sounds has not been tested on patients."
_YOUNG = "An S3 is harmless in the young."


class Line(NamedTuple):
    """``tone`` is finding, clear or unsure. A finding has its name ``in_brief``, for a headline."""

    name: str
    text: str = _CANNOT_TELL
    tone: str = "unsure"
    note: str = ""
    in_brief: str = ""


_MURMURS = {"Present": ("Heard", "finding"), "Absent": ("None heard", "clear")}
_RHYTHMS = {
    "regular": ("Regular", "clear"),
    "premature_beats": (
        "Premature beats",
        "finding",
        "A few are common, and many call for an ECG.",
        "premature beats",
    ),
    "irregular": (
        "Irregular",
        "finding",
        "Atrial fibrillation sounds like this. Only an ECG can diagnose it.",
        "an irregular rhythm",
    ),
}
_NO_RHYTHM = (_CANNOT_TELL, "unsure", "It needs about ten clear beats in a row.")
_EXTRA_SOUNDS = {
    "none": ("None heard", "clear"),
    "S3": ("S3", "finding", f"{_YOUNG} {_UNTESTED}", "an S3"),
    "S4": ("S4", "finding", _UNTESTED, "an S4"),
    "S3+S4": ("S3 and S4", "finding", f"{_YOUNG} {_UNTESTED}", "an S3 and an S4"),
}


def finding_lines(answer: Answer, bundle: Bundle) -> list[Line]:
    """Only the murmur model has the first."""
    lines = [
        Line("Murmur", *_MURMURS.get(answer.label, ())),
        Line("Rhythm", *_RHYTHMS.get(answer.findings.get("rhythm", ""), _NO_RHYTHM)),
        Line("Extra sounds", *_EXTRA_SOUNDS.get(answer.findings.get("extra_sound", ""), ())),
    ]
    return lines if bundle.is_murmur else lines[1:]


def label_findings(answer: Answer) -> dict[str, str]:
    """Those that describe the model's label, such as a murmur's timing, by their printed names."""
    return {
        name.replace("_", " ").capitalize(): value
        for name, value in answer.findings.items()
        if value and name not in FINDINGS
    }
