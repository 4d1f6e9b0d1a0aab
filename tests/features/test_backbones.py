import sys

import numpy as np
import pytest

from heart_kedro.errors import ModelError
from heart_kedro.features.backbones import BACKBONES, scale_images, weights_file
from heart_kedro.runtime.tensorflow import load_keras


@pytest.mark.parametrize("name", [name for name, each in BACKBONES.items() if each.url])
def test_backbones_get_keras_s_own_scaling_and_never_start_at_random_unasked(name):
    grey = np.arange(0, 256, 17).reshape(1, 4, 4)
    module = sys.modules[getattr(load_keras().applications, BACKBONES[name].make).__module__]
    theirs = module.preprocess_input(np.repeat(grey[..., None], 3, axis=3).astype("f"))
    np.testing.assert_allclose(scale_images(name, grey, "gray"), theirs, atol=1e-3)
    with pytest.raises(ModelError, match=rf"\.h5 is missing.*heart-kedro download {name}"):
        weights_file(name, "imagenet")
