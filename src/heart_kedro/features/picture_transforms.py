"""Seeded changes that make a synthetic copy of a segment's spectrogram, and not of its sound.

They are chosen by ``augmentation.transforms``, as those of ``audio.transforms`` are. Each takes an
array shaped (bands, frames) and a generator, and returns a new array of the same shape.
"""

from collections.abc import Callable

import numpy as np

Generator = np.random.Generator


def transform_picture(feature: np.ndarray, kind: str, name: str, seed: int) -> np.ndarray:
    """A vector stays as it is, and so does any feature under a transform of the sound."""
    if name not in PICTURE_TRANSFORMS or kind == "vector":
        return feature
    transform, rng = PICTURE_TRANSFORMS[name], np.random.default_rng(seed)
    return transform(feature, rng) if kind == "image" else transform(feature.T, rng).T


def spectrogram_mask(picture: np.ndarray, rng: Generator) -> np.ndarray:
    """SpecAugment's time mask: one stretch of 5% to 15% takes the picture's mean."""
    frames = picture.shape[1]
    width = max(int(frames * rng.uniform(0.05, 0.15)), 1)
    first = rng.integers(frames - width + 1)
    masked = picture.copy()
    masked[:, first : first + width] = picture.mean()
    return masked


def rotate(picture: np.ndarray, rng: Generator) -> np.ndarray:
    """By up to 10 degrees either way."""
    angle = np.radians(rng.uniform(-10, 10))
    return _warp(
        picture, np.array([[np.cos(angle), np.sin(angle)], [-np.sin(angle), np.cos(angle)]])
    )


def scale(picture: np.ndarray, rng: Generator) -> np.ndarray:
    """To between 0.9 and 1.1 times its size."""
    return _warp(picture, np.eye(2) / rng.uniform(0.9, 1.1))


def _warp(picture: np.ndarray, source_of: np.ndarray) -> np.ndarray:
    """About the centre. What comes in from outside repeats the edge."""
    from scipy.ndimage import affine_transform

    centre = (np.array(picture.shape) - 1) / 2
    return affine_transform(
        picture, source_of, centre - source_of @ centre, order=1, mode="nearest"
    )


PICTURE_TRANSFORMS: dict[str, Callable[[np.ndarray, Generator], np.ndarray]] = {
    "spectrogram_mask": spectrogram_mask,
    "rotate": rotate,
    "scale": scale,
}
