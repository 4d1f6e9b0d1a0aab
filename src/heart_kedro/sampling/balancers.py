"""Ways of evening out the classes. Each sees only the segments that it is handed."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from heart_kedro.audio.cutting import UNCUT
from heart_kedro.audio.transforms import ORIGINAL
from heart_kedro.features import EMBEDDING, full_name
from heart_kedro.features.scaling import column_scales
from heart_kedro.models.base import FeatureSource
from heart_kedro.parameters import PlanOptions

WHOLE = "whole "
# As an embedder: the pixels of ``features.image``.
THE_IMAGE = "image"
NEED_EMBEDDER = frozenset({"silhouette", "smote"})


def embedder_name(parameters: PlanOptions) -> str:
    name, image = parameters.balancing.embedder, parameters.features.image
    return image if name == THE_IMAGE else full_name(name, image)


def selects_twice(parameters: PlanOptions) -> bool:
    return "silhouette" in parameters.balancing.methods and parameters.augmentation.cut != "whole"


def balancer_features(parameters: PlanOptions) -> list[str]:
    if NEED_EMBEDDER.isdisjoint(parameters.balancing.methods):
        return []
    embedder = embedder_name(parameters)
    return [embedder, WHOLE + embedder] if selects_twice(parameters) else [embedder]


@dataclass
class Context:
    """``trace`` collects a row for each round of selection."""

    source: FeatureSource
    parameters: PlanOptions
    trace: list[dict[str, Any]] = field(default_factory=list)

    def embed(self, ids: pd.Series, *, whole: bool = False) -> np.ndarray:
        name = embedder_name(self.parameters)
        points = np.stack([self.source.get(WHOLE + name if whole else name, each) for each in ids])
        if name.startswith(EMBEDDING):
            return points
        if points.ndim > 2:
            return points.reshape(len(points), -1).astype(np.float32)
        # Hand-made features come in unlike units, which would decide the distances.
        rounding = 0.0 if whole else self.source.rounding(name, ids)
        return (points - points.mean(axis=0)) / (column_scales(points, rounding) + 1e-6)


def keep_all(segments: pd.DataFrame, _: Context) -> pd.DataFrame:
    return segments


def keep_originals(segments: pd.DataFrame, _: Context) -> pd.DataFrame:
    return segments[segments["transform"] == ORIGINAL]


def weigh_classes(segments: pd.DataFrame, _: Context) -> pd.DataFrame:
    counts = segments.label.value_counts()
    return segments.assign(weight=segments.label.map(counts.mean() / counts))


def undersample_randomly(segments: pd.DataFrame, context: Context) -> pd.DataFrame:
    smallest = segments.label.value_counts().min()
    drawn = segments.groupby("label").sample(smallest, random_state=context.parameters.seed)
    return drawn.sort_index()


def select_cohesive(segments: pd.DataFrame, context: Context) -> pd.DataFrame:
    """Select recordings and then their segments; uncut recordings are selected once."""
    if selects_twice(context.parameters):
        recordings = segments.drop_duplicates("recording_id")
        points = context.embed(recordings.recording_id, whole=True)
        kept = _select(recordings, points, "recording", context)
        segments = segments[segments.recording_id.isin(kept.recording_id)]
    return _select(segments, context.embed(segments.segment_id), "segment", context)


def _select(rows: pd.DataFrame, points: np.ndarray, unit: str, context: Context) -> pd.DataFrame:
    from heart_kedro.sampling.silhouette import SilhouetteUnderSampler

    codes, labels = pd.factorize(rows.label, sort=True)
    sampler = SilhouetteUnderSampler(random_state=context.parameters.seed)
    sampler.fit_resample(points, codes)
    context.trace += [
        {"unit": unit, "label": labels[code], "round": number, **split._asdict()}
        for code, splits in sampler.trace_.items()
        for number, split in enumerate(splits, start=1)
    ]
    return rows.iloc[sampler.sample_indices_]


def oversample_smote(segments: pd.DataFrame, context: Context) -> pd.DataFrame:
    """Add points between neighbours of a class, as references that any feature can interpolate."""
    from sklearn.neighbors import NearestNeighbors

    rng = np.random.default_rng(context.parameters.seed)
    points = context.embed(segments.segment_id)
    counts = segments.label.value_counts()
    parts = [segments]
    for label, count in counts[counts < counts.max()].sort_index().items():
        members = (segments.label == label).to_numpy()
        rows = segments[members]
        wanted = counts.max() - count
        k = min(context.parameters.balancing.smote_neighbours, count - 1)
        neighbours = np.zeros((1, 1), int)  # A class of one can only repeat itself.
        if k > 0:
            neighbours = NearestNeighbors(n_neighbors=k).fit(points[members]).kneighbors()[1]
        bases = rng.integers(count, size=wanted)
        partners = neighbours[bases, rng.integers(neighbours.shape[1], size=wanted)]
        mix = rng.uniform(1e-6, 1, wanted)
        partner_ids = rows.segment_id.to_numpy()[partners]
        parts.append(rows.iloc[bases].assign(partner_id=partner_ids, mix=mix))
    return pd.concat(parts)


BALANCERS: dict[str, Callable[[pd.DataFrame, Context], pd.DataFrame]] = {
    "none": keep_all,
    "class_weight": weigh_classes,
    "random_under": undersample_randomly,
    "silhouette": select_cohesive,
    "smote": oversample_smote,
    # For experiments with synthetic copies: without them, and with them.
    "original": keep_originals,
    "augmented": keep_all,
    # The plan hands this one whole recordings: the baseline of Alrabie and Barnawi.
    UNCUT: keep_originals,
}
