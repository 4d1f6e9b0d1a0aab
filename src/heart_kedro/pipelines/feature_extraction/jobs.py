"""Computing one feature for the segments of one recording."""

from dataclasses import dataclass

import numpy as np

from heart_kedro import features
from heart_kedro.audio import transforms
from heart_kedro.audio.collection import read_wav
from heart_kedro.audio.cutting import slice_span
from heart_kedro.features import EMBEDDING, backbones, murmur_logits
from heart_kedro.features.scaling import disturb
from heart_kedro.features.shards import ROUNDING, encode_shard
from heart_kedro.parameters import FeatureOptions
from heart_kedro.ready.segmenter import segmenter_identity
from heart_kedro.runtime.user_code import named_code
from heart_kedro.storage.caching import Entries, Job, KnownBy, Stored
from heart_kedro.storage.store import content_digest

# Start and end in seconds, transform and seed.
Cut = tuple[float, float, str, int]


@dataclass(frozen=True)
class CutAudio:
    audio: Stored
    cuts: tuple[Cut, ...]


def extracting(feature: str, options: FeatureOptions) -> Job:
    """From ``CutAudio`` to a shard. One recording's features share its reading and its copies."""
    plain = feature.removeprefix(ROUNDING)
    parts = plain.split(":")  # An embedding's name has its backbone's, and ends with its image's.
    own = options.extractors.get(parts[-1])
    uses: list[Entries | str] = [
        Entries(features, "FEATURES", parts),
        Entries(backbones, "BACKBONES", parts),
        Entries(transforms, "TRANSFORMS", options.augmentation.transforms),
    ]
    if own:
        uses += named_code(own.model_dump(exclude={"kind"}))
    chosen = options.features
    read = [own, chosen.model_dump(exclude={"image", "vector", "weights", "murmur_weights"})]
    return Job(
        _extract,
        "features/*.h5",
        uses=uses,
        prepare=_read_segments,
        feature=feature,
        options=KnownBy(options, [read, _weights(plain, options)]),
    )


def _weights(feature: str, options: FeatureOptions) -> str:
    """The identity of the network that the feature runs, if any."""
    if feature in (murmur_logits.SCORES, murmur_logits.OVERLAP):
        return content_digest(murmur_logits.read_weights(options.features.murmur_weights))
    if feature.startswith(EMBEDDING):
        return backbones.weights_identity(feature.split(":")[1], options.features.weights)
    return segmenter_identity(options.augmentation) if features.needs_cycles(feature) else ""


def _read_segments(source: CutAudio) -> tuple[list[np.ndarray], int]:
    samples, rate = read_wav(source.audio.store, source.audio.key)
    segments = [
        transforms.apply_transform(slice_span(samples, rate, start, end), rate, transform, seed)
        for start, end, transform, seed in source.cuts
    ]
    return segments, rate


def _extract(sound: tuple[list[np.ndarray], int], feature: str, options: FeatureOptions) -> bytes:
    segments, rate = sound
    if feature.startswith(ROUNDING):
        segments = list(map(disturb, segments))
    plain = feature.removeprefix(ROUNDING)
    return encode_shard(features.compute_features(plain, segments, rate, options))
