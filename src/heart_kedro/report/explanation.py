"""The page that ``heart-kedro explain`` writes."""

from pathlib import Path

import pandas as pd

from heart_kedro.inference.lime import explain_sound
from heart_kedro.inference.predictor import Predictor
from heart_kedro.report.drawing import to_png
from heart_kedro.report.page import render
from heart_kedro.report.sounds import draw_explanation, draw_sound, playable
from heart_kedro.text import printable

_REGIONS_SHOWN = 8


def write_explanation(
    predictor: Predictor, file: Path, *, site: str = "", trials: int = 400
) -> bytes:
    heard = predictor.hear(file)
    verdict = predictor.verdict(heard.samples, heard.spans, site)
    chosen = int(verdict.chosen[0])
    explanation = explain_sound(
        heard.samples,
        heard.rate,
        lambda masked: float(predictor.verdict(masked, heard.spans, site).probabilities[0, chosen]),
        trials=trials,
    )
    top = explanation.table(heard.cycles).head(_REGIONS_SHOWN)
    regions = [
        (
            rank,
            f"{row.start_s:.2f} to {row.end_s:.2f}",
            f"{row.low_hz:.0f} to {row.high_hz:.0f}",
            row.phase,
            f"{row.weight:+.3f}",
        )
        for rank, row in enumerate(top.itertuples(), start=1)
    ]
    phases = explanation.by_phase(heard.cycles).rename(
        index={"none": "no heart sound"}, columns=str.capitalize
    )
    chances = pd.DataFrame({"Class": verdict.classes, "Probability": verdict.probabilities[0]})
    return render(
        "explanation.html",
        name=printable(file.name),
        manifest=predictor.bundle.manifest,
        synthetic=predictor.bundle.manifest["synthetic"],
        label=verdict.classes[chosen],
        chances=chances.sort_values("Probability", ascending=False).round(3),
        cycles=heard.cycles,
        audio=playable(heard.samples, heard.rate),
        sound=to_png(draw_sound(heard.samples, heard.rate, heard.cycles, width=10)),
        picture=to_png(draw_explanation(explanation, list(top.region))),
        r_squared=explanation.r_squared,
        regions=pd.DataFrame(
            regions, columns=["Region", "Seconds", "Hz", "Mostly in", "Change in probability"]
        ),
        phases=phases.round(3).rename_axis("Phase").reset_index(),
    )
