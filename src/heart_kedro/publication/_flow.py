"""The flow of files and patients, from those found to those scored."""

from textwrap import fill
from typing import NamedTuple

import pandas as pd
from matplotlib.figure import Figure

from heart_kedro.publication._finished_run import FinishedRun
from heart_kedro.report.drawing import new_figure, style
from heart_kedro.report.tables import of_final_model

_REASONS = {
    "no_row": "not in the label sheet",
    "unlabelled": "no label",
    "dropped_class": "class not studied",
    "conflicting_duplicate": "copies with different labels",
    "conflicting_rows": "rows that disagree",
    "validation_copy": "the publisher's copies",
    "low_snr": "too noisy",
    "undecodable": "cannot be decoded",
}
_LINE_INCHES, _GAP_INCHES, _LETTERS = 0.155, 0.26, 36


class Step(NamedTuple):
    """The files and patients that reached a step, and the files lost on the way, by reason."""

    title: str
    files: int
    patients: int
    lost: dict[str, int]


def flow(run: FinishedRun) -> list[Step]:
    files, final = run.files, of_final_model(run.predictions, run.parameters)
    is_usable, is_clean = run.recordings.status == "ok", files.status == "ok"
    is_scored = files.recording_id.isin(final.recording_id[final.protocol == run.lead])
    never_tested = pd.Series("in no test set", files.index)
    steps = (
        ("Found", files, files.status[:0]),
        ("Labelled and readable", files[is_usable], run.recordings.status[~is_usable]),
        ("Usable after cleaning", files[is_clean], files.status[is_usable & ~is_clean]),
        ("Scored", files[is_scored], never_tested[is_clean & ~is_scored]),
    )
    return [
        Step(title, len(rows), rows.patient_id.nunique(), _by_reason(statuses))
        for title, rows, statuses in steps
    ]


def _by_reason(statuses: pd.Series) -> dict[str, int]:
    return {
        _REASONS.get(status, status.replace("_", " ")): int(count)
        for status, count in statuses.value_counts().items()
    }


@style()
def draw_flow(steps: list[Step], width: float) -> Figure:
    """Each step is a box on the left, and what was lost before it a box on the right."""
    boxes = []
    for before, step in zip([None, *steps], steps, strict=False):
        if before and step.lost:
            counts = _counts(before.files - step.files, before.patients - step.patients)
            reasons = (fill(f"{count} {why}", _LETTERS) for why, count in step.lost.items())
            boxes.append((False, "\n".join([f"Left out: {counts}", *reasons])))
        boxes.append((True, f"{step.title}\n{_counts(step.files, step.patients)}"))
    heights = [_LINE_INCHES * (text.count("\n") + 1) for _, text in boxes]
    figure = new_figure(width, sum(heights) + _GAP_INCHES * (len(boxes) + 1))
    axes, top, last_end = figure.subplots(), 0.0, None
    arrow = {"arrowstyle": "-|>", "color": "black", "shrinkA": 0, "shrinkB": 0}
    for (is_step, text), height in zip(boxes, heights, strict=True):
        middle, frame = top + height / 2, {"facecolor": "white", "linewidth": 0.8}
        if is_step:
            axes.text(0.24, middle, text, ha="center", va="center", size=8, bbox=frame)
            if last_end is not None:
                axes.annotate("", (0.24, top - 0.04), (0.24, last_end), arrowprops=arrow, zorder=1)
            last_end = top + height
        else:
            axes.text(0.36, middle, text, va="center", size=8, bbox=frame | {"facecolor": "#eee"})
            axes.annotate("", (0.345, middle), (0.24, middle), arrowprops=arrow)
        top += height + _GAP_INCHES
    axes.set(xlim=(0, 1), ylim=(top - _GAP_INCHES / 2, -_GAP_INCHES / 2))
    axes.set_axis_off()
    return figure


def _counts(files: int, patients: int) -> str:
    counts = {"file": files, "patient": patients}
    return ", ".join(f"{n:,} {word}" + ("" if n == 1 else "s") for word, n in counts.items())
