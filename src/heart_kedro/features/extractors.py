"""The user's own features: ``function(samples, rate, **options)``, checked as they are made."""

import numpy as np

from heart_kedro.errors import ParameterError
from heart_kedro.features.images import resize, to_image
from heart_kedro.parameters import Extractor, FeatureOptions
from heart_kedro.runtime.user_code import import_object, instantiate

_SHAPES = {"vector": ("values",), "sequence": ("frames", "channels"), "image": ("bands", "frames")}


def run_extractor(
    extractor: Extractor, samples: np.ndarray, rate: int, options: FeatureOptions
) -> np.ndarray:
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
