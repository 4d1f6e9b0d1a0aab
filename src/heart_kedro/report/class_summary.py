"""The page that ``heart-kedro explain`` writes for a folder: what each class's answers rest on."""

from collections import defaultdict
from typing import Any

import numpy as np
import pandas as pd

from heart_kedro.audio.recording import Recording
from heart_kedro.corpora.inputs import as_recordings
from heart_kedro.errors import CorpusError
from heart_kedro.explanation import Explainer
from heart_kedro.prediction import Predictor
from heart_kedro.report.drawing import to_png
from heart_kedro.report.explanation import phase_grid
from heart_kedro.report.page import render
from heart_kedro.report.sounds import draw_mean_weights, draw_phase_weights
from heart_kedro.runtime.workers import one_thread
from heart_kedro.text import printable
from heart_kedro.text.terminal import say


def write_class_summary(
    predictor: Predictor, inputs: pd.DataFrame, *, name: str, per_class: int, trials: int
) -> bytes:
    """Recordings are grouped by the model's answer, and drawn from one patient after another."""
    shuffled = inputs.sample(frac=1, random_state=0).reset_index(drop=True)
    in_turn = shuffled.iloc[np.argsort(shuffled.groupby("patient_id").cumcount(), kind="stable")]
    answered = defaultdict(list)
    recordings = as_recordings(in_turn)
    for recording, answer in zip(recordings, predictor.answer_all(recordings), strict=True):
        if answer.label:
            answered[answer.label].append(recording)
    if not answered:
        raise CorpusError(f"No recording in {name} gets an answer. `heart-kedro predict` says why.")
    with one_thread():
        classes = [
            _summarise(predictor, label, answered[label][:per_class], trials)
            | {"answered": len(answered[label])}
            for label in predictor.model.classes
            if label in answered
        ]
    return render(
        "class_summary.html",
        name=printable(name),
        manifest=predictor.bundle.manifest,
        synthetic=predictor.bundle.manifest["synthetic"],
        image_name=predictor.front_end.image,
        classes=classes,
        never_answered=[label for label in predictor.model.classes if label not in answered],
        refused=len(inputs) - sum(map(len, answered.values())),
    )


def _summarise(
    predictor: Predictor, label: str, recordings: list[Recording], trials: int
) -> dict[str, Any]:
    say(f"Explaining {len(recordings)} answers of {label}.")
    grids, maps, fits = [], [], []
    for recording in recordings:
        explainer = Explainer(predictor, recording, predictor.answer(recording))
        by_phase = explainer.by_phase(trials // 2)
        grids.append(phase_grid(by_phase.table(explainer.marks)))
        fits.append(by_phase.r_squared)
        if on_image := explainer.on_image(trials):
            maps.append(on_image[0].weights[on_image[0].regions])
    # A recording may lack a phase, which then had no say in its answer.
    mean_grid = pd.concat(grids).fillna(0).groupby(level=0, sort=False).mean()
    return {
        "label": label,
        "recordings": [each.id for each in recordings],
        "r_squared": float(np.median(fits)),
        "phases": to_png(draw_phase_weights(mean_grid)),
        "image": to_png(draw_mean_weights(np.mean(maps, axis=0))) if maps else None,
    }
