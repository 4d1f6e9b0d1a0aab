"""The report's figures and sound clips. A figure of unchanged data is drawn once."""

import json
from typing import TYPE_CHECKING, Any, cast

import pandas as pd

from heart_kedro.audio.collection import AudioCollection, read_wav
from heart_kedro.parameters import AugmentationParameters, ComputeParameters
from heart_kedro.report.page import figure_name, score_charts
from heart_kedro.segmentation import find_cycles, segmenter_identity
from heart_kedro.storage.caching import Cache, Job, KnownBy
from heart_kedro.storage.store import Store

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_CLIP_SECONDS, _MOST_EXAMPLES = 6, 12
_CURVES = ("loss", "accuracy", "val_loss", "val_accuracy")
_CLIP = "clip"
# By file name: the function of ``report.charts`` that draws it, or ``_CLIP``, and what it shows.
Drawings = dict[str, tuple[str, Any]]


def score_drawings(configurations: Any, final: tuple[str, str, str]) -> Drawings:
    """``configurations`` are predictions grouped by protocol, model and balancer."""
    drawings: Drawings = {}
    for key, rows in configurations:
        kinds = list(score_charts(rows))[: None if key == final else 2]
        drawings |= {figure_name(*key, f"{kind}.png"): (f"draw_{kind}", rows) for kind in kinds}
    return drawings


def selection_drawings(trace: pd.DataFrame) -> Drawings:
    kinds = {"tree": "draw_selection_tree", "silhouettes": "draw_silhouettes"}
    return {
        f"{name}_{unit}.png": (draw, KnownBy(steps, steps.to_json()))
        for unit, steps in trace.groupby("unit")
        for name, draw in kinds.items()
    }


def curve_drawings(points: pd.DataFrame) -> Drawings:
    return {"learning_curve.png": ("draw_learning_curve", points)} if len(points) else {}


def training_drawings(fits: pd.DataFrame) -> Drawings:
    """For each configuration whose fits have epochs."""
    drawings: Drawings = {}
    for key, folds in fits.groupby(["protocol", "model", "balancing"], sort=False):
        histories = [json.loads(each) for each in folds.history]
        curves = [{name: each[name] for name in _CURVES if name in each} for each in histories]
        if all(curves):
            drawings[figure_name(*key, "training.png")] = "draw_training", curves
    return drawings


def clip_drawings(
    audio: AudioCollection, names: list[str], options: AugmentationParameters
) -> Drawings:
    segmenter = segmenter_identity(options)
    return {
        f"clip_{number}.png": (_CLIP, KnownBy((audio.store, key, options), [key, segmenter]))
        for number, key in enumerate(audio.keys[name] for name in names)
    }


def draw_all(drawings: Drawings, store: Store, compute: ComputeParameters) -> dict[str, bytes]:
    job = Job(_draw_png, "figures/*.png")
    drawn = Cache(store, compute).map(job, *zip(*drawings.values(), strict=True), title="Drawing")
    return {name: each.load() for name, each in zip(drawings, drawn, strict=True)}


def typical_recordings(quality: pd.DataFrame) -> pd.DataFrame:
    """The recording of median SNR in each class."""
    classes = quality[quality.status == "ok"].sort_values("snr_db").groupby("label")
    return pd.DataFrame([rows.iloc[len(rows) // 2] for _, rows in classes][:_MOST_EXAMPLES])


def read_clip(store: Store, key: str) -> tuple[Any, int]:
    samples, rate = read_wav(store, key)
    return samples[: _CLIP_SECONDS * rate], rate


def draw(kind: str, shown: Any) -> "Figure":
    # Matplotlib and scikit-learn take seconds to import, which a run that draws nothing saves.
    from heart_kedro.report import charts, sounds

    if kind != _CLIP:
        return cast("Figure", getattr(charts, kind)(shown))
    store, key, options = shown
    return sounds.draw_sound(*read_clip(store, key), find_cycles(*read_wav(store, key), options))


def _draw_png(kind: str, shown: Any) -> bytes:
    from heart_kedro.report.drawing import to_png

    return to_png(draw(kind, shown))
