"""The report's figures and sound clips. A figure of unchanged data is drawn once."""

from collections.abc import Callable
from functools import partial
from typing import Any

import pandas as pd

from heart_kedro.audio.collection import AudioCollection, read_wav
from heart_kedro.parameters import (
    AugmentationParameters,
    ComputeParameters,
)
from heart_kedro.pipelines.augmentation.nodes import segmenter_identity
from heart_kedro.ready.segmenter import find_cycles
from heart_kedro.report.page import figure_name
from heart_kedro.storage.caching import Writer, fill_store, table_digest
from heart_kedro.storage.code import Code
from heart_kedro.storage.store import Store

_CLIP_SECONDS, _MOST_EXAMPLES, _MOST_ERRORS = 6, 12, 4
_CODE = ("report", "audio", "evaluation/metrics", "pipelines/reporting/figures")
# By file name: how to draw it, and what that depends on.
Drawings = dict[str, tuple[Callable[[], Any], Any]]


def score_drawings(configurations: Any, final: tuple[str, str, str]) -> Drawings:
    """``configurations`` are predictions grouped by protocol, model and balancer."""
    drawings: Drawings = {}
    for key, rows in configurations:
        kinds = {"confusion": "draw_confusion", "roc": "draw_roc"}
        kinds |= {"calibration": "draw_calibration"} if key == final else {}
        for name, draw in kinds.items():
            drawings[figure_name(*key, f"{name}.png")] = (
                partial(_chart, draw, rows),
                table_digest(rows),
            )
    return drawings


def selection_drawings(trace: pd.DataFrame) -> Drawings:
    kinds = {"tree": "draw_selection_tree", "silhouettes": "draw_silhouettes"}
    return {
        f"{name}_{unit}.png": (partial(_chart, draw, steps), steps.to_json())
        for unit, steps in trace.groupby("unit")
        for name, draw in kinds.items()
    }


def curve_drawings(points: pd.DataFrame) -> Drawings:
    draw = partial(_chart, "draw_learning_curve", points)
    return {"learning_curve.png": (draw, table_digest(points))} if len(points) else {}


def clip_drawings(
    audio: AudioCollection, names: list[str], options: AugmentationParameters
) -> Drawings:
    segmenter = segmenter_identity(options)
    return {
        f"clip_{number}.png": (partial(_draw_clip, audio.store, key, options), [key, segmenter])
        for number, key in enumerate(audio.keys[name] for name in names)
    }


def draw_all(drawings: Drawings, store: Store, compute: ComputeParameters) -> dict[str, bytes]:
    writer = Writer.of(store, Code(_CODE))
    keys = {
        name: Store.key("figures", ".png", name, source, writer.version)
        for name, (_, source) in drawings.items()
    }
    jobs = {keys[name]: partial(_png, draw) for name, (draw, _) in drawings.items()}
    fill_store(jobs, writer, compute, title="Drawing")
    return {name: store.read(key) for name, key in keys.items()}


def typical_recordings(quality: pd.DataFrame) -> pd.DataFrame:
    """The recording of median SNR in each class."""
    classes = quality[quality.status == "ok"].sort_values("snr_db").groupby("label")
    return pd.DataFrame([rows.iloc[len(rows) // 2] for _, rows in classes][:_MOST_EXAMPLES])


def worst_errors(rows: pd.DataFrame) -> pd.DataFrame:
    """The mistakes that gave the true class the least probability, one a patient."""
    wrong = rows[rows.label != rows.predicted]
    wrong = wrong.assign(chance=[wrong.at[row, f"p_{label}"] for row, label in wrong.label.items()])
    return wrong.sort_values("chance").drop_duplicates("patient_id").head(_MOST_ERRORS)


def read_clip(store: Store, key: str) -> tuple[Any, int]:
    samples, rate = read_wav(store, key)
    return samples[: _CLIP_SECONDS * rate], rate


def _chart(name: str, table: pd.DataFrame) -> Any:
    # Matplotlib and scikit-learn take seconds to import, which a run that draws nothing saves.
    from heart_kedro.report import charts

    return getattr(charts, name)(table)


def _draw_clip(store: Store, key: str, options: AugmentationParameters) -> Any:
    from heart_kedro.report import sounds

    return sounds.draw_sound(*read_clip(store, key), find_cycles(*read_wav(store, key), options))


def _png(draw: Callable[[], Any]) -> bytes:
    from heart_kedro.report.drawing import to_png

    return to_png(draw())
