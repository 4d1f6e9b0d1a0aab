import sys

import h5py
import numpy as np
import pandas as pd
import pytest

from heart_kedro.errors import ModelError
from heart_kedro.features import input_scaling
from heart_kedro.features.backbone_list import CHECKSUMS
from heart_kedro.features.backbones import (
    BACKBONES,
    FrozenBackbone,
    build_backbone,
    scale_images,
    weights_file,
)
from heart_kedro.models import make_model
from heart_kedro.models.base import ArraySource, Examples
from heart_kedro.models.networks.architectures import dense_stack
from heart_kedro.parameters import FeatureParameters
from heart_kedro.runtime.portable import pack_arrays, softmax
from heart_kedro.runtime.tensorflow import load_keras
from tests.helpers import settings

FROM_KERAS = [name for name, each in BACKBONES.items() if isinstance(each.make, str)]
SIZE = 80
OPTIONS = FeatureParameters(image_size=SIZE, colormap="magma")
IMAGES = np.random.default_rng(0).integers(0, 128, (2, SIZE, SIZE)).astype(np.uint8)
IMAGES[1] += 127


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.setenv("KERAS_HOME", str(tmp_path))
    (tmp_path / "models").mkdir()
    yield tmp_path / "models"
    for file in (tmp_path / "models").iterdir():
        file.unlink()  # Together they would take gigabytes.


def rgb():
    from matplotlib import colormaps

    return (255 * colormaps["magma"](IMAGES)[..., :3]).astype("f")


def application(name, weights):
    spec = BACKBONES[name]
    width = {"alpha": spec.width} if spec.width else {}
    return getattr(load_keras().applications, spec.make)(
        include_top=False, weights=weights, input_shape=(SIZE, SIZE, 3), pooling="avg", **width
    )


def preprocess(name, images):
    make = getattr(load_keras().applications, BACKBONES[name].make)
    return sys.modules[make.__module__].preprocess_input(images)


def stand_in_for_training(model, inputs):
    """Without fitted statistics a deep random network gives the same output for any input."""
    layers, adapted = load_keras().layers, []

    def normalise(variance):
        for layer in adapted:
            layer.set_weights([input_scaling.IMAGENET_MEAN, variance, np.array(0)])
            layer.finalize_state()

    for layer in model.layers:
        if isinstance(layer, layers.Normalization) and layer.weights:
            adapted.append(layer)
        if isinstance(layer, layers.BatchNormalization):
            layer.momentum = 0.0
    # EfficientNet was trained on standardised input, and its file holds the deviation as variance.
    normalise(input_scaling.IMAGENET_DEVIATION**2)
    model(inputs, training=True)
    normalise(input_scaling.IMAGENET_DEVIATION)
    return model


def save_as_published(model, path):
    from keras.src.legacy.saving.legacy_h5_format import save_weights_to_hdf5_group

    with h5py.File(path, "w") as file:
        save_weights_to_hdf5_group(file, model)


def assert_same_features(ours, theirs):
    # Measured against the difference between two images, so that a dead network cannot pass.
    error, contrast = np.abs(ours - theirs).max(), np.abs(theirs[0] - theirs[1]).max()
    assert error < 0.01 * contrast


@pytest.mark.parametrize("name", FROM_KERAS)
def test_backbones_get_keras_s_own_scaling_and_never_start_at_random_unasked(name):
    np.testing.assert_allclose(
        scale_images(name, IMAGES, "magma"), preprocess(name, rgb()), atol=1e-3
    )
    with pytest.raises(ModelError, match=rf"\.h5 is missing.*heart-kedro download {name}"):
        weights_file(name, "imagenet")


@pytest.mark.filterwarnings("ignore:`input_shape` is undefined")
@pytest.mark.parametrize(
    "name",
    [pytest.param(n, marks=[pytest.mark.slow] * (n != "efficientnet_b2")) for n in FROM_KERAS],
)
def test_a_backbone_equals_keras_s_own_loading(name, folder, monkeypatch):
    load_keras().utils.set_random_seed(1)
    spec, asked, inputs = BACKBONES[name], [], preprocess(name, rgb())
    path = folder / spec.file_name
    save_as_published(stand_in_for_training(application(name, None), inputs), path)

    def get_file(fname, origin, file_hash=None, **_):
        asked.append((fname, origin, file_hash))
        return str(path)

    monkeypatch.setattr("keras.src.utils.file_utils.get_file", get_file)
    theirs = application(name, "imagenet")(inputs).numpy()
    assert asked == [(spec.file_name, spec.url, CHECKSUMS.get(name))]
    ours = build_backbone(name, SIZE, weights_file(name, "imagenet"))
    # The very same inputs, since a deep random network magnifies their rounding.
    assert_same_features(ours(inputs).numpy(), theirs)
    if name == "efficientnet_b2":
        assert_same_features(FrozenBackbone(name, OPTIONS, ours.get_weights())(IMAGES), theirs)
        renamed = build_backbone(name, SIZE, path.rename(folder / "renamed.h5"))
        assert_same_features(renamed(rgb()).numpy(), theirs)


@pytest.mark.slow
def test_an_efficientnet_stored_without_scaling_keeps_its_answers(caplog):
    keras, name = load_keras(), "efficientnet_b2"
    keras.utils.set_random_seed(1)
    arrays = stand_in_for_training(application(name, None), rgb()).get_weights()
    released = application(name, None)
    released.set_weights(arrays)
    input_scaling._warn_of_missing_scaling.cache_clear()
    assert_same_features(FrozenBackbone(name, OPTIONS, arrays)(IMAGES), released(rgb()).numpy())
    assert "Train it again" in caplog.text

    parameters = settings("", "", features=OPTIONS.model_dump(), training__fine_tune=True)
    inputs, training = keras.Input((SIZE, SIZE, 3)), parameters.training
    head = dense_stack(keras.layers, released(inputs), training.head, training.dropout)
    whole = keras.Model(inputs, keras.layers.Dense(2)(head))
    stored = {f"weight{n}": each for n, each in enumerate(whole.get_weights())}
    model = make_model(name, ["a", "b"], parameters)
    model.restore({"network.npz": pack_arrays(stored | {"shape": np.array([SIZE, SIZE, 3])})})
    source = ArraySource({model.features[0]: dict(zip("01", IMAGES, strict=True))})
    evidence = model.evidence(Examples(pd.DataFrame({"segment_id": ["0", "1"]}), source))
    assert_same_features(evidence, softmax(whole(rgb()).numpy()))


def test_squeezenet_takes_published_weights_on_vgg16_s_scaling_and_own_weights_on_torch_s(folder):
    assert weights_file("squeezenet", "imagenet") is None
    network, published = (
        build_backbone("squeezenet", SIZE, None),
        folder / BACKBONES["squeezenet"].file_name,
    )
    parts = ("squeeze1x1", "expand1x1", "expand3x3")
    names = ["conv1", *(f"fire{n}/{part}" for n in range(2, 10) for part in parts)]
    arrays = iter(network.get_weights())
    with h5py.File(published, "w") as file:
        for name in names:
            layer = file.create_group(name)
            layer.attrs["weight_names"] = np.array([b"uniform", f"{name}_b".encode()])
            layer["uniform"], layer[f"{name}_b"] = next(arrays), next(arrays)
    theirs = network(preprocess("vgg16", rgb())).numpy()
    ours = FrozenBackbone("squeezenet", OPTIONS)
    assert_same_features(ours(IMAGES), theirs)
    assert_same_features(
        FrozenBackbone("squeezenet", OPTIONS, ours.model.get_weights())(IMAGES), theirs
    )

    network.save_weights(folder / "squeezenet.weights.h5")
    own = network(preprocess("densenet121", rgb())).numpy()
    assert_same_features(FrozenBackbone("squeezenet", OPTIONS)(IMAGES), own)
    with h5py.File(published, "a") as file:
        del file["fire9"]
    with pytest.raises(ModelError, match="damaged or is not for squeezenet"):
        build_backbone("squeezenet", SIZE, published)
