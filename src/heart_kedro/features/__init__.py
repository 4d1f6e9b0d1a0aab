"""Representations of a segment. Each depends on that segment alone, so it is computed once."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Literal, NamedTuple

import numpy as np

from heart_kedro.errors import ParameterError, suggest
from heart_kedro.features import (
    columns,
    compact,
    descriptors,
    images,
    measurements,
    murmur_logits,
    murmurs,
    phases,
    scattering,
    spectral,
)
from heart_kedro.features.backbones import BACKBONES, embed_images
from heart_kedro.features.extractors import run_extractor
from heart_kedro.features.picture_transforms import transform_picture
from heart_kedro.parameters import Extractor, FeatureOptions
from heart_kedro.runtime.devices import GpuUser

Kind = Literal["vector", "image", "sequence"]
EMBEDDING = "embedding"


class Feature(NamedTuple):
    """An entry of ``FEATURES``: one representation of a segment.

    To add one, write ``compute`` in a module of this package and list it in ``FEATURES``. Any model
    of its kind can then read it, as in ``logistic@name``.

    Parameters
    ----------
    kind : {"vector", "image", "sequence"}
        A vector is shaped (values,), with the same length for every segment. An image is shaped
        (``features.image_size``, ``features.image_size``), from 0 to 255, with its lowest frequency
        in the bottom row. A sequence is shaped (frames, channels), with any number of frames.
    compute : callable
        ``compute(samples, rate, options)`` takes one segment of cleaned sound shaped (n_samples,),
        its rate in Hz and the ``FeatureOptions``. It returns an array of that kind, which must be
        finite even for silence, and leaves ``samples`` as they were.
    by_cycle : bool, default False
        Whether it calls ``find_cycles``, so that its values depend on the segmenter.
    floored : bool, default False
        Whether it ignores sound far below the loudest. Any other vector is also computed on
        slightly disturbed sound, to find the columns that hold only rounding error.
    columns : callable, optional
        For a vector, ``columns(rate, options)`` names each value. Write it in ``columns.py``.

    Examples
    --------
    >>> def peak_and_seconds(samples, rate, options):
    ...     return np.array([np.abs(samples).max(), len(samples) / rate])
    >>> feature = Feature("vector", peak_and_seconds)
    >>> feature.compute(np.full(8000, -0.5), 4000, FeatureOptions())
    array([0.5, 2. ])
    """

    kind: Kind
    compute: Callable[[np.ndarray, int, FeatureOptions], np.ndarray]
    by_cycle: bool = False
    floored: bool = False
    columns: Callable[[int, FeatureOptions], list[str]] | None = None


FEATURES = {
    "log_mel": Feature("sequence", compact.log_mel),
    "band_statistics": Feature(
        "vector", compact.band_statistics, floored=True, columns=columns.band_statistics
    ),
    "phase_sequence": Feature("sequence", phases.phase_sequence, by_cycle=True),
    "phase_statistics": Feature(
        "vector",
        phases.phase_statistics,
        by_cycle=True,
        floored=True,
        columns=columns.phase_statistics,
    ),
    "murmur_contrasts": Feature(
        "vector",
        murmurs.murmur_contrasts,
        by_cycle=True,
        floored=True,
        columns=columns.murmur_contrasts,
    ),
    "measurements": Feature(
        "vector",
        measurements.measurements,
        by_cycle=True,
        floored=True,
        columns=columns.measurements,
    ),
    murmur_logits.SCORES: Feature(
        "vector", murmur_logits.murmur_scores, floored=True, columns=columns.murmur_scores
    ),
    murmur_logits.OVERLAP: Feature(
        "vector", murmur_logits.murmur_overlap, floored=True, columns=columns.murmur_overlap
    ),
    "mel_image": Feature("image", images.mel_image),
    "clipped_mel_image": Feature("image", images.clipped_mel_image),
    "stft_image": Feature("image", images.stft_image),
    "scattering_image": Feature("image", scattering.scattering_image),
    "fusion_image": Feature("image", scattering.fusion_image),
    "scattering": Feature(
        "vector", scattering.scattering_statistics, columns=columns.scattering_statistics
    ),
    "descriptors": Feature(
        "vector", descriptors.descriptor_statistics, columns=columns.descriptor_statistics
    ),
    "full_descriptors": Feature(
        "vector", descriptors.full_descriptor_statistics, columns=columns.full_descriptor_statistics
    ),
    "mfcc": Feature("vector", descriptors.mfcc_statistics, columns=columns.mfcc_statistics),
    "welch": Feature("vector", spectral.smoothed_welch, columns=columns.smoothed_welch),
    "wavelet": Feature("vector", spectral.wavelet_statistics, columns=columns.wavelet_statistics),
    "megfb": Feature("vector", spectral.linear_gabor_bank, columns=columns.linear_gabor_bank),
    "memfb": Feature("vector", spectral.mel_gabor_bank, columns=columns.mel_gabor_bank),
    "megfb_mfcc": Feature(
        "vector", spectral.gabor_bank_and_mfcc, columns=columns.gabor_bank_and_mfcc
    ),
}


class Embedding(NamedTuple):
    """What a frozen backbone makes of an image.

    ``last_blocks`` is None for its own vector, and 0 for the maximum and the mean of its last maps.
    Any higher number stands for the maps that so many last blocks read.
    """

    backbone: str
    image: str
    last_blocks: int | None = None

    @classmethod
    def named(cls, feature: str) -> "Embedding | None":
        """None for any other feature."""
        if not feature.startswith(f"{EMBEDDING}:"):
            return None
        _, backbone, *blocks, image = feature.split(":")
        return cls(backbone, image, int(blocks[0]) if blocks else None)

    @property
    def name(self) -> str:
        blocks = [] if self.last_blocks is None else [str(self.last_blocks)]
        return ":".join([EMBEDDING, self.backbone, *blocks, self.image])


def full_name(name: str, image: str) -> str:
    """A backbone's name stands for its frozen embedding of ``image``."""
    return Embedding(name, image).name if name in BACKBONES else name


def find_feature(name: str, extractors: Mapping[str, Extractor] | None = None) -> Feature:
    own = extractors or {}
    if name in own:
        extractor = own[name]
        return Feature(
            extractor.kind, partial(run_extractor, extractor), floored=bool(extractor.hub)
        )
    if name not in FEATURES:
        raise ParameterError(
            f'There is no feature "{name}". {suggest(name, [*own, *FEATURES, *BACKBONES])}'
        )
    return FEATURES[name]


def kind_of(name: str, extractors: Mapping[str, Extractor] | None = None) -> Kind:
    return "vector" if name.startswith(f"{EMBEDDING}:") else find_feature(name, extractors).kind


def column_names(name: str, rate: int, options: FeatureOptions) -> list[str] | None:
    """Of a built-in vector, for sound at ``rate`` Hz. None for any other feature."""
    feature = None if name in options.extractors else FEATURES.get(name)
    return feature.columns(rate, options) if feature and feature.columns else None


def may_hold_rounding(name: str, extractors: Mapping[str, Extractor]) -> bool:
    if name.startswith(f"{EMBEDDING}:"):
        return False
    feature = find_feature(name, extractors)
    return feature.kind == "vector" and not feature.floored


def gpu_user(name: str, extractors: Mapping[str, Extractor]) -> GpuUser:
    """The library that would compute this feature on a GPU, if any."""
    if name.startswith(f"{EMBEDDING}:"):
        return True
    return "torch" if name in extractors and extractors[name].hub else False


def needs_cycles(name: str) -> bool:
    return name in FEATURES and FEATURES[name].by_cycle


def compute_features(
    name: str,
    segments: Sequence[np.ndarray],
    rate: int,
    parameters: FeatureOptions,
    copies: Sequence[tuple[str, int]] = (),
) -> list[np.ndarray]:
    """One array for each segment of samples.

    ``copies`` has each segment's transform and seed. Those of ``PICTURE_TRANSFORMS`` apply here.
    """
    if embedding := Embedding.named(name):
        backbone, image, last_blocks = embedding
        pictures = np.stack(compute_features(image, segments, rate, parameters, copies))
        return list(embed_images(backbone, pictures, parameters.features, last_blocks))
    feature = find_feature(name, parameters.extractors)
    kind = np.uint8 if feature.kind == "image" else np.float32
    arrays = [feature.compute(each, rate, parameters).astype(kind) for each in segments]
    for row, (transform, seed) in enumerate(copies):
        arrays[row] = transform_picture(arrays[row], feature.kind, transform, seed)
    return arrays
