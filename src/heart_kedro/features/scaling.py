"""Standardising columns without magnifying rounding error, which differs between processors."""

import numpy as np

# A spread below this share of a column's own size is a few steps of single precision.
_OWN_SIZE = 1e-5
# Or it is what remains of larger values that cancelled: this share of the usual column's size.
_USUAL_SIZE = 1e-8
# The most that measured rounding error may be, as a share of the spread.
_MEASURED = 3e-3


def column_scales(points: np.ndarray, rounding: np.ndarray | float = 0.0) -> np.ndarray:
    """Each column's standard deviation; infinity, which scales it to zero, where it is constant.

    ``rounding`` is how far each column moved when the audio was disturbed at rounding level.
    """
    spread, size = points.std(axis=0), np.abs(points).max(axis=0)
    floor = np.maximum(_OWN_SIZE * size, _USUAL_SIZE * np.median(size))
    return np.where((spread > floor) & (_MEASURED * spread >= rounding), spread, np.inf)


def disturb(samples: np.ndarray) -> np.ndarray:
    """The samples as another processor might have rounded them."""
    errors = np.random.default_rng(0).normal(0, 2.0**-22, len(samples))
    return (samples * (1 + errors)).astype(np.float32)
