"""Wavelet scattering, and its fusion with the mel feature (Sarker et al.)."""

from functools import lru_cache
from typing import Any

import numpy as np

from heart_kedro.features.images import clipped_mel, resize, to_image
from heart_kedro.parameters import Parameters

# Lengths are rounded up to this, so that a few filter banks serve a whole corpus.
_LENGTH_STEP = 8_000
# Filters' far tails would become subnormal numbers, which processors handle slowly.
_NEGLIGIBLE = 1e-12


@lru_cache(maxsize=16)
def _transform(j: int, q: int, length: int) -> Any:
    # The public kymatio.numpy imports 3-D code that SciPy 1.17 no longer supports.
    from kymatio.scattering1d.frontend.numpy_frontend import ScatteringNumPy1D
    from scipy.fft import fft

    transform = ScatteringNumPy1D(j, length, q)
    # Kymatio's forward transform is NumPy's, which is slow in single precision.
    transform.backend = type("Backend", (transform.backend,), {"rfft": staticmethod(fft)})
    # Double-precision filters would promote every FFT to twice the work.
    for wavelet in (transform.phi_f, *transform.psi1_f, *transform.psi2_f):
        wavelet["levels"] = [
            np.where(np.abs(level) < _NEGLIGIBLE, 0, level).astype(np.float32)
            for level in wavelet["levels"]
        ]
    return transform


def scatter(samples: np.ndarray, *, j: int = 6, q: int = 2) -> np.ndarray:
    """Coefficients of orders 0 to 2, shaped (paths, frames): 42 by 1250 for 80,000 samples."""
    padded = np.pad(samples.astype(np.float32), (0, -len(samples) % _LENGTH_STEP))
    return _transform(j, q, len(padded))(padded)[:, : max(len(samples) >> j, 1)]


def _log_scattering(samples: np.ndarray, parameters: Parameters) -> np.ndarray:
    options = parameters.features
    unit = samples / (np.abs(samples).max() + 1e-20)
    return np.log(np.abs(scatter(unit, j=options.scattering_j, q=options.scattering_q)) + 1e-6)


def scattering_statistics(samples: np.ndarray, _: int, parameters: Parameters) -> np.ndarray:
    level = _log_scattering(samples, parameters)
    return np.concatenate([level.mean(axis=1), level.std(axis=1)])


def scattering_image(samples: np.ndarray, _: int, parameters: Parameters) -> np.ndarray:
    return to_image(resize(_log_scattering(samples, parameters), parameters.features.image_size))


def fusion_image(samples: np.ndarray, rate: int, parameters: Parameters) -> np.ndarray:
    """The mean of the two z-scored pictures, clipped at three standard deviations."""
    views = (_log_scattering(samples, parameters), clipped_mel(samples, rate))
    resized = [resize(view, parameters.features.image_size) for view in views]
    fused = np.mean([(view - view.mean()) / (view.std() + 1e-9) for view in resized], axis=0)
    return to_image(np.clip(fused, -3, 3))
