"""Computing one feature for the segments of one recording."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from heart_kedro import features
from heart_kedro.audio import transforms
from heart_kedro.audio.collection import read_wav
from heart_kedro.features import Embedding, backbones, murmur_logits
from heart_kedro.features.encoder_files import find_encoder
from heart_kedro.features.extractors import ENCODE
from heart_kedro.features.picture_transforms import PICTURE_TRANSFORMS
from heart_kedro.features.scaling import disturb
from heart_kedro.features.shards import ROUNDING, decode_shard, encode_shard
from heart_kedro.parameters import FeatureOptions, FeatureParameters
from heart_kedro.runtime.user_code import named_code
from heart_kedro.segmentation import segmenter_identity, slice_span
from heart_kedro.storage.caching import Entries, Job, KnownBy, Stored
from heart_kedro.storage.store import content_digest

# Start and end in seconds, transform and seed.
Cut = tuple[float, float, str, int]


@dataclass(frozen=True)
class CutAudio:
    audio: Stored
    cuts: tuple[Cut, ...]


class Segments(NamedTuple):
    """Those of one recording. ``copies`` has each one's transform and seed."""

    sounds: list[np.ndarray]
    rate: int
    copies: list[tuple[str, int]]


def extracting(feature: str, options: FeatureOptions) -> Job:
    """From ``CutAudio`` to a shard. One recording's features share its reading and its copies."""
    plain = feature.removeprefix(ROUNDING)
    parts, extractor = [plain], options.extractors.get(plain)
    if extractor and extractor.hub:
        parts.append(options.features.image)  # Which an image encoder reads.
    own = [options.extractors[name] for name in parts if name in options.extractors]
    uses: list[Entries | str] = [
        Entries(features, "FEATURES", parts),
        Entries(transforms, "TRANSFORMS", options.augmentation.transforms),
        *named_code([each.code for each in own]),
        *(ENCODE for each in own if each.hub),
    ]
    settings = options.features.model_dump(exclude={"image", "vector", "weights", "murmur_weights"})
    read = [parts, own, settings]
    return Job(
        _extract,
        "features/*.h5",
        uses=uses,
        prepare=_read_segments,
        feature=feature,
        options=KnownBy(options, [read, _weights(plain, options)]),
    )


def embedding_images(embedding: Embedding, options: FeatureOptions) -> Job:
    """From a stored shard of images to a shard of what a frozen backbone makes of them."""
    backbone, settings = embedding.backbone, options.features
    start = backbones.weights_identity(backbone, settings.weights)
    return Job(
        _embed,
        "features/*.h5",
        uses=[Entries(backbones, "BACKBONES", [backbone])],
        embedding=embedding,
        options=KnownBy(settings, [start, settings.image_size, settings.colormap]),
    )


def _weights(feature: str, options: FeatureOptions) -> str:
    """The identity of the network that the feature runs, if any."""
    if feature in (murmur_logits.SCORES, murmur_logits.OVERLAP):
        return content_digest(murmur_logits.read_weights(options.features.murmur_weights))
    if (extractor := options.extractors.get(feature)) and extractor.hub:
        return find_encoder(extractor).revision
    return segmenter_identity(options.augmentation) if features.needs_cycles(feature) else ""


def _read_segments(source: CutAudio) -> Segments:
    samples, rate = read_wav(source.audio.store, source.audio.key)
    sounds = []
    for start, end, transform, seed in source.cuts:
        of_sound = transforms.ORIGINAL if transform in PICTURE_TRANSFORMS else transform
        sound = slice_span(samples, rate, start, end)
        sounds.append(transforms.apply_transform(sound, rate, of_sound, seed))
    return Segments(sounds, rate, [cut[2:] for cut in source.cuts])


def _extract(segments: Segments, feature: str, options: FeatureOptions) -> bytes:
    sounds, rate, copies = segments
    if feature.startswith(ROUNDING):
        sounds = list(map(disturb, sounds))
    plain = feature.removeprefix(ROUNDING)
    return encode_shard(features.compute_features(plain, sounds, rate, options, copies))


def _embed(images: Stored, embedding: Embedding, options: FeatureParameters) -> bytes:
    pictures = np.stack(decode_shard(images.load()))
    outputs = backbones.embed_images(embedding.backbone, pictures, options, embedding.last_blocks)
    return encode_shard(list(outputs))
