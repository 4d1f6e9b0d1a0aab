"""95% intervals from resampling patients, and the sources that they come from."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import ArrayLike

_CELLS_AT_ONCE = 2_000_000


def resampled_weights(units: np.ndarray, resamples: int, seed: int) -> Iterator[np.ndarray]:
    """How often each row's unit is drawn in each resample, starting with the sample itself."""
    count = units.max() + 1
    rng = np.random.default_rng(seed)
    size = max(_CELLS_AT_ONCE // len(units), 1)
    yield np.ones((1, len(units)))
    for first in range(0, resamples, size):
        draws = rng.multinomial(count, np.full(count, 1 / count), min(size, resamples - first))
        yield draws[:, units].astype(float)


def interval(values: np.ndarray, *, sources: int | None = None) -> tuple[float, float, float]:
    """The first value, and the range of the others.

    Resampling a few ``sources`` understates how they vary, so that range is stretched as Student's
    t stretches the normal distribution.
    """
    value, others = values[0], values[1:][np.isfinite(values[1:])]
    low, high = np.quantile(others, [0.025, 0.975]) if len(others) else (np.nan, np.nan)
    if sources is None or not len(others):
        return value, low, high
    from scipy.stats import t

    freedom = max(sources - 1, 1)
    margin = t.ppf(0.975, freedom) * np.sqrt(sources / freedom) * others.std()
    return value, min(low, value - margin), max(high, value + margin)


def ratio_interval(
    numerators: ArrayLike, denominators: ArrayLike, patients: ArrayLike, *, seed: int
) -> tuple[float, float, float]:
    """The ratio of two columns' sums, and its interval. ``patients`` names each row's patient."""
    units = np.unique(patients, return_inverse=True)[1]
    weights = np.vstack(list(resampled_weights(units, 1_000, seed)))
    totals = weights @ np.column_stack([numerators, denominators]).astype(float)
    return interval(totals[:, 0] / np.maximum(totals[:, 1], 1e-12))
