"""The page that ``heart-kedro explain`` writes."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from heart_kedro.audio.recording import Recording
from heart_kedro.explanation import Explainer, Explanation
from heart_kedro.prediction import Predictor
from heart_kedro.report.beat import beat_pictures
from heart_kedro.report.drawing import to_png
from heart_kedro.report.findings import finding_lines, label_findings
from heart_kedro.report.page import render
from heart_kedro.report.sounds import (
    draw_explanation,
    draw_image_explanation,
    draw_phase_weights,
    draw_sound,
    playable,
)
from heart_kedro.runtime.workers import one_thread
from heart_kedro.segmentation import STATE_NAMES, Span
from heart_kedro.storage.outputs import holding
from heart_kedro.text import printable

_REGIONS_SHOWN = 8
_NO_PHASE = {"none": "no heart sound"}


def explanation_page(predictor: Predictor, recording: Recording, *, trials: int = 400) -> bytes:
    answer = predictor.answer(recording)
    explainer = Explainer(predictor, recording, answer)
    cycles, taken = explainer.marks, explainer.assessment
    with one_thread():
        by_patch, by_phase = explainer.by_patch(trials), explainer.by_phase(trials // 2)
        on_image = explainer.on_image(trials)
    top = by_patch.table(cycles).head(_REGIONS_SHOWN)
    phases = phase_grid(by_phase.table(cycles))
    chances = pd.DataFrame(answer.probabilities.items(), columns=["Class", "Probability"])
    chances = chances.sort_values("Probability", ascending=False)
    assert answer.examination
    premature = answer.examination.rhythm.premature
    return render(
        "explanation.html",
        name=printable(recording.id),
        manifest=predictor.bundle.manifest,
        synthetic=predictor.bundle.manifest["synthetic"],
        label=answer.label,
        answer=answer,
        cleaned=predictor.front_end.cleans,
        chances=chances.assign(Probability=chances.Probability.map("{:.3f}".format)),
        cycles=cycles,
        audio=playable(taken.samples, taken.rate),
        sound=to_png(draw_sound(taken.samples, taken.rate, cycles, width=10, premature=premature)),
        lines=finding_lines(answer, predictor.bundle),
        label_findings=label_findings(answer),
        **beat_pictures(answer.examination, answer.findings.get("timing", "")),
        by_patch=by_patch,
        patch_picture=to_png(draw_explanation(by_patch, list(top.region))),
        regions=_region_table(top),
        on_image=_image_section(*on_image, predictor) if on_image else None,
        by_phase=by_phase,
        phase_picture=to_png(draw_phase_weights(phases)),
        phases=phases.sum().map("{:+.2f}".format).rename_axis("Phase").reset_index(name="Weight"),
    )


def _image_section(explanation: Explanation, span: Span, predictor: Predictor) -> dict[str, Any]:
    strongest = np.argsort(-np.abs(explanation.weights))[:_REGIONS_SHOWN].tolist()
    picture = to_png(draw_image_explanation(explanation, strongest, span))
    return {"name": predictor.front_end.image, "fit": explanation, "picture": picture}


def phase_grid(regions: pd.DataFrame) -> pd.DataFrame:
    """Weights, with a row for each band from the lowest and a column for each phase."""
    grid = regions.pivot(index=["low_hz", "high_hz"], columns="phase", values="weight")
    in_order = [name for name in (*STATE_NAMES[1:], STATE_NAMES[0]) if name in grid]
    bands = [f"{low:.0f} to {high:.0f}" for low, high in grid.index]
    return grid[in_order].set_axis(bands).rename(columns=_NO_PHASE)


def _region_table(regions: pd.DataFrame) -> pd.DataFrame:
    rows = [
        (
            rank,
            f"{row.weight:+.3f}",
            f"{row.start_s:.2f} to {row.end_s:.2f}",
            f"{row.low_hz:.0f} to {row.high_hz:.0f}",
            _NO_PHASE.get(row.phase, row.phase),
        )
        for rank, row in enumerate(regions.itertuples(), start=1)
    ]
    return pd.DataFrame(rows, columns=["Region", "Weight", "Seconds", "Hz", "Phase"])


def is_explanation(path: Path) -> bool:
    """Of one recording, or of a folder."""
    return holding(b"Made by heart-kedro", b"AudioLIME mutes regions")(path)
