"""Ways of evening out the classes. Each sees only the segments that it is handed.

A balancer is a function ``balance(segments, context)`` with an entry in ``BALANCERS``, chosen by
``balancing.methods``. One that calls ``context.embed`` is also named in ``NEED_EMBEDDER``, so that
the run computes that feature.

Parameters
----------
segments : DataFrame
    A row for each segment on the training side of one fold; under ``published``, for every
    segment. Its columns include ``segment_id``, ``recording_id``, ``label``, ``transform``,
    ``weight`` (1), ``partner_id`` (empty) and ``mix`` (0). Do not change it in place.
context : Context
    The seed, the options and the segments' features.

Returns
-------
DataFrame
    The rows to train on, with the same columns. Rows may be dropped, repeated or given another
    ``weight``. A row with a ``partner_id`` is the point ``mix`` of the way to that segment.

Examples
--------
>>> def keep_first(segments, context):
...     return segments.groupby("label").head(segments.label.value_counts().min())
>>> segments = pd.DataFrame({"segment_id": ["a", "b", "c"], "label": ["well", "well", "ill"]})
>>> keep_first(segments, None).segment_id.tolist()
['a', 'c']
>>> BALANCERS["class_weight"](segments, None).weight.tolist()
[0.75, 0.75, 1.5]
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from heart_kedro.audio.transforms import ORIGINAL
from heart_kedro.features import EMBEDDING, full_name
from heart_kedro.features.scaling import column_scales
from heart_kedro.models.base import FeatureSource
from heart_kedro.parameters import PlanOptions
from heart_kedro.segmentation import UNCUT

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
    """What a balancer may read besides its segments.

    Parameters
    ----------
    source : FeatureSource
        The stored features. ``embed`` reads them.
    parameters : PlanOptions
        Holds ``seed``, the only source of chance, and the ``balancing`` parameters.
    trace : list of dict
        A balancer may add a row for each round of selection, with the keys ``unit``, ``label``,
        ``round`` and the fields of ``Split``. The report draws them.

    Examples
    --------
    >>> from heart_kedro.models.base import ArraySource
    >>> source = ArraySource({"band_statistics": {"a": np.array([10.0]), "b": np.array([30.0])}})
    >>> Context(source, PlanOptions()).embed(pd.Series(["a", "b"])).round(3).tolist()
    [[-1.0], [1.0]]
    """

    source: FeatureSource
    parameters: PlanOptions
    trace: list[dict[str, Any]] = field(default_factory=list)

    def embed(self, ids: pd.Series, *, whole: bool = False) -> np.ndarray:
        """Points between which distances can be measured, from ``balancing.embedder``.

        Parameters
        ----------
        ids : Series of str
            Ids of segments or, with ``whole``, of recordings.
        whole : bool, default False
            Read uncut recordings. Only a run that selects twice has their features.

        Returns
        -------
        ndarray of shape (len(ids), n_values)
            A backbone's embedding as it is, an image flattened, or a vector standardised over
            these rows.
        """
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
