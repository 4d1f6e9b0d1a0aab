"""No answer may rest on rounding error, which differs between processors."""

import numpy as np
import pandas as pd
import pytest

from heart_kedro.audio.filters import clean
from heart_kedro.corpora.classes import class_names
from heart_kedro.features import compute_features
from heart_kedro.features.scaling import column_scales
from heart_kedro.models import make_model
from heart_kedro.models.base import ArraySource, Examples
from heart_kedro.pipelines.training.folds import fold_tables
from tests.helpers import heartbeat, run_nodes, settings

# After the low-pass filter, the top of these spectra holds nothing but rounding error.
FEATURES = ("welch", "descriptors")
SPECS = [
    *(f"{name}@{each}" for name in ("logistic", "svm", "knn", "gaussian_ml") for each in FEATURES),
    *(f"{name}@welch" for name in ("decision_tree", "random_forest", "mlp", "deep_mlp")),
    "xgboost@descriptors",
    "screening",
]


def test_columns_of_rounding_error_are_constant():
    noise = np.random.default_rng(0).normal(size=(50, 6))
    points = noise * [1, 1, 0.01, 2.5e-6, 5e-12, 1] + [0, 3, 40, 40, 0, 0]
    scales = column_scales(points, rounding=np.array([1e-6, 0, 0, 0, 0, 0.5]))
    assert list(np.isinf(scales)) == [False, False, False, True, True, True]
    assert np.isfinite(column_scales(noise * 1e-12)).all()


@pytest.fixture(scope="module")
def data(corpus, data_dir):
    return run_nodes(settings(corpus, data_dir, models=SPECS, augmentation__cut="whole"), "plan")


@pytest.fixture(scope="module")
def new_sounds(data):
    """The same sounds twice, the second time with every sample off by about one rounding step."""
    rng, parameters = np.random.default_rng(0), data["parameters"]
    kinds = ["normal", "aortic_stenosis", "mitral_regurgitation"]
    sounds = [heartbeat(900 + n, seconds=5, diagnosis=each)[0] for n, each in enumerate(kinds)]
    sounds += [(each * (1 + 1e-7 * rng.normal(size=len(each)))) for each in sounds]
    return [clean(each.astype("f"), parameters.preprocessing)[0] for each in sounds]


@pytest.mark.parametrize("spec", SPECS)
def test_a_disturbance_at_rounding_level_moves_no_probability(data, new_sounds, spec):
    rows = fold_tables(data["plan"], data["segments"], data["recordings"])[
        "final", "class_weight", 0
    ]
    model = make_model(spec, class_names(data["recordings"]), data["parameters"])
    train = Examples(rows, data["features"])
    model.fit(train, train.subset(np.arange(0)), seed=0)
    arrays = {
        name: dict(enumerate(compute_features(name, new_sounds, 4000, data["parameters"])))
        for name in model.features
    }
    new = Examples(pd.DataFrame({"segment_id": range(6), "site": ""}), ArraySource(arrays))
    chances = model.verdicts(model.evidence(new), "recording")[""].probabilities
    np.testing.assert_allclose(chances[:3], chances[3:], atol=1e-3)
