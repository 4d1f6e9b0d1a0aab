"""The user's own features, named under ``extractors`` and checked as they are made.

An extractor is an importable function ``function(samples, rate, **options)``.

Parameters
----------
samples : ndarray of shape (n_samples,)
    A copy of one segment of cleaned sound.
rate : int
    Its sample rate in Hz.
**options
    The entry's ``options``.

Returns
-------
array_like
    Finite numbers, shaped by the entry's ``kind``: (values,) for a vector, (frames, channels) for
    a sequence, or (bands, frames) for an image, lowest band first. An image is then resized to
    ``features.image_size`` and scaled from 0 to 255.

Raises
------
ParameterError
    From ``run_extractor``, if the function fails or gives another shape, NaN or infinity.

Examples
--------
>>> def peak(samples, rate, seconds):
...     return np.abs(samples[: seconds * rate]).max()
>>> float(peak(np.array([0.25, -0.5, 1.0]), 2, seconds=1))
0.5

Saved in ``lab.py``, it is named ``peak: {type: lab.peak, options: {seconds: 1}}``. A result of
the wrong shape is refused:

>>> flat = Extractor(type="numpy.full_like", kind="image")
>>> run_extractor(flat, np.zeros(8), 4000, FeatureOptions())  # doctest: +ELLIPSIS
Traceback (most recent call last):
heart_kedro.errors.ParameterError: extractors: numpy.full_like gave the shape (8,), but a ...
"""

import numpy as np

from heart_kedro.errors import ParameterError
from heart_kedro.features.images import resize, to_image
from heart_kedro.parameters import Extractor, FeatureOptions
from heart_kedro.runtime.user_code import import_object, instantiate

# By name, so that PyTorch's version is part of no other feature's key.
ENCODE = "heart_kedro.features.encoders.encode"
_SHAPES = {"vector": ("values",), "sequence": ("frames", "channels"), "image": ("bands", "frames")}


def run_extractor(
    extractor: Extractor, samples: np.ndarray, rate: int, options: FeatureOptions
) -> np.ndarray:
    if not extractor.type:
        return import_object(ENCODE)(extractor, samples, rate, options)
    function = import_object(extractor.type)
    try:
        # A copy, because other features go on to read the same samples.
        result = function(samples.copy(), rate, **instantiate(extractor.options))
        values = np.atleast_1d(np.asarray(result, dtype=np.float32))
    except Exception as error:  # The user's code can raise anything.
        raise ParameterError(
            f"extractors: {extractor.type} failed on {len(samples)} samples at {rate} Hz "
            f"({type(error).__name__}: {error}). HEART_KEDRO_DEBUG=1 shows where."
        ) from error
    axes = _SHAPES[extractor.kind]
    if values.ndim != len(axes) or not values.size:
        raise ParameterError(
            f"extractors: {extractor.type} gave the shape {values.shape}, but a {extractor.kind} "
            f"is shaped ({', '.join(axes)}). Change the function or its kind."
        )
    if not np.isfinite(values).all():
        raise ParameterError(f"extractors: {extractor.type} gave NaN or infinity. Replace those.")
    if extractor.kind == "image":
        return to_image(resize(values, options.features.image_size))
    return values
