"""Wavelet scattering, and its fusion with the mel feature (Sarker et al.)."""

from functools import lru_cache
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from heart_kedro.features.images import clipped_mel, resize, to_image
from heart_kedro.parameters import FeatureOptions

# In output frames. Blocks fit the processor's cache, and one filter bank serves every length.
_BLOCK_FRAMES = 224
# SciPy's FFT takes four rows in one instruction.
_BLOCKS_AT_ONCE = 4
# Filters' far tails would become subnormal numbers, which processors handle slowly.
_NEGLIGIBLE = 1e-12


@lru_cache(maxsize=4)
def _transform(j: int, q: int) -> Any:
    """Kymatio's transform of blocks that bring their own margins."""
    # The public kymatio.numpy imports 3-D code that SciPy 1.17 no longer supports.
    from kymatio.scattering1d.frontend.numpy_frontend import ScatteringNumPy1D
    from scipy.fft import fft

    transform = ScatteringNumPy1D(j, _BLOCK_FRAMES << j, q)
    changes = {
        # Kymatio's forward transform is NumPy's, which is slow in single precision.
        "rfft": staticmethod(fft),
        "pad": staticmethod(lambda block, **_: block[:, 0]),
        "subsample_fourier": staticmethod(_fold),
    }
    transform.backend = type("Backend", (transform.backend,), changes)
    # Double-precision filters would promote every FFT to twice the work.
    for wavelet in (transform.phi_f, *transform.psi1_f, *transform.psi2_f):
        wavelet["levels"] = [
            np.where(np.abs(level) < _NEGLIGIBLE, 0, level).astype(np.complex64)
            for level in wavelet["levels"]
        ]
    return transform


def paths(j: int, q: int) -> list[tuple[int, ...]]:
    """The wavelets that lead to each row of ``scatter``."""
    return list(_transform(j, q).meta()["key"])


def _fold(spectrum: np.ndarray, step: int) -> np.ndarray:
    """The spectrum of every ``step``-th sample. A product is far quicker than a complex mean."""
    if step == 1:
        return spectrum
    parts = spectrum.view(np.float32).reshape(*spectrum.shape[:-1], step, -1)
    return (np.full(step, 1 / step, np.float32) @ parts).view(np.complex64)


def scatter(samples: np.ndarray, *, j: int = 6, q: int = 2) -> np.ndarray:
    """Coefficients of orders 0 to 2, shaped (paths, frames): 42 by 1250 for 80,000 samples."""
    transform = _transform(j, q)
    size = _BLOCK_FRAMES << j
    before, after = transform.pad_left, transform.pad_right
    padded = np.pad(samples.astype(np.float32), (before, after + size), mode="reflect")
    blocks = sliding_window_view(padded, before + size + after)[: len(samples) : size]
    groups = np.split(blocks, range(_BLOCKS_AT_ONCE, len(blocks), _BLOCKS_AT_ONCE))
    coefficients = np.hstack([each for group in groups for each in transform(group)])
    return coefficients[:, : max(len(samples) >> j, 1)]


def _log_scattering(samples: np.ndarray, parameters: FeatureOptions) -> np.ndarray:
    options = parameters.features
    unit = samples / (np.abs(samples).max() + 1e-20)
    return np.log(np.abs(scatter(unit, j=options.scattering_j, q=options.scattering_q)) + 1e-6)


def scattering_statistics(samples: np.ndarray, _: int, parameters: FeatureOptions) -> np.ndarray:
    level = _log_scattering(samples, parameters)
    return np.concatenate([level.mean(axis=1), level.std(axis=1)])


def scattering_image(samples: np.ndarray, _: int, parameters: FeatureOptions) -> np.ndarray:
    return to_image(resize(_log_scattering(samples, parameters), parameters.features.image_size))


def fusion_image(samples: np.ndarray, rate: int, parameters: FeatureOptions) -> np.ndarray:
    """The mean of the two z-scored pictures, clipped at three standard deviations."""
    views = (_log_scattering(samples, parameters), clipped_mel(samples, rate))
    resized = [resize(view, parameters.features.image_size) for view in views]
    fused = np.mean([(view - view.mean()) / (view.std() + 1e-9) for view in resized], axis=0)
    return to_image(np.clip(fused, -3, 3))
