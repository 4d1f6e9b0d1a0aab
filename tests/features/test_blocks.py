"""Training a backbone's last blocks on maps that its frozen part computed once."""

import numpy as np
import pytest

from heart_kedro.errors import ParameterError
from heart_kedro.export import export_network
from heart_kedro.features.backbones import BACKBONES, build_backbone
from heart_kedro.features.blocks import max_and_mean, split_backbone
from heart_kedro.models.networks.architectures import fastai_head
from heart_kedro.prediction import Predictor
from heart_kedro.runtime.tensorflow import load_keras
from tests.helpers import run_nodes, settings

QUICK = ("resnet18_timm", "squeezenet")
SMALL = {"weights": "none", "image_size": 48}


@pytest.mark.parametrize(
    "name", [pytest.param(n, marks=[] if n in QUICK else pytest.mark.slow) for n in BACKBONES]
)
def test_the_parts_together_are_the_backbone(name):
    backbone = build_backbone(name, 80, None)
    images = np.random.default_rng(0).normal(size=(2, 80, 80, 3)).astype("f")
    whole, sizes = backbone(images).numpy(), []
    for blocks in (0, 1, 2):
        frozen, last_blocks, pooling = split_backbone(backbone, blocks)
        np.testing.assert_allclose(pooling(last_blocks(frozen(images))), whole, rtol=1e-4)
        sizes.append(frozen.count_params())
    assert sizes[0] > sizes[1] > sizes[2]


def test_a_block_of_a_resnet_is_a_residual_unit():
    backbone = build_backbone("resnet18_timm", 32, None)
    layers = split_backbone(backbone, 2).last_blocks.layers
    assert {each.name[:8] for each in layers if each.weights} == {"layer4.0", "layer4.1"}
    assert sum(len(each.weights) == 1 for each in layers) == 5
    with pytest.raises(ParameterError, match="has 9 blocks"):
        split_backbone(backbone, 9)


def test_fastai_s_head():
    keras = load_keras()
    maps = keras.Input((2, 2, 3))
    head = keras.Model(maps, fastai_head(keras.layers, max_and_mean(maps), [8], [0.5]))
    kinds = [type(each).__name__ for each in head.layers[4:]]
    assert kinds == ["BatchNormalization", "Dropout", "Dense", "BatchNormalization", "Dropout"]
    assert [each.rate for each in head.layers if hasattr(each, "rate")] == [0.25, 0.5]
    values = np.arange(12.0).reshape(1, 2, 2, 3)
    pooled = keras.Model(maps, head.layers[3].output)(values)
    np.testing.assert_allclose(pooled, [[9, 10, 11, 4.5, 5.5, 6.5]])


@pytest.mark.parametrize(
    "training", [{"fine_tune_blocks": 1}, {"head_kind": "fastai"}], ids=["one block", "fastai"]
)
def test_a_run_learns_and_its_bundle_predicts_and_exports(training, corpus, data_dir):
    training = training | {"epochs": 3, "min_epoch_steps": 25, "batch_size": 8, "head": [32]}
    changes = {"features": SMALL, "augmentation": {"cut": "whole"}, "training": training}
    data = run_nodes(settings(corpus, data_dir, models="resnet18_timm", **changes), "model")
    predictor, recordings = Predictor(data["model"]), data["recordings"]
    answers = predictor.predict(corpus).set_index("recording_id").label
    assert (answers[recordings.recording_id].to_numpy() == recordings.label).mean() > 0.8
    accuracy = export_network(predictor, recordings[:6], quantise=False)[1]["accuracy"]
    assert accuracy["same_answer"] == 1


def test_maps_beyond_the_limit_are_refused_before_they_fill_the_disk(corpus, tmp_path):
    changes = {"features": SMALL, "training__fine_tune_blocks": 1, "compute__max_maps_gb": 1e-5}
    changes |= {"models": "resnet18_timm", "augmentation__cut": "whole"}
    # 38 maps of 2 by 2 by 512 values, in half precision.
    with pytest.raises(ParameterError, match=r"0\.00016 GB of maps for 38 seg.*lower features"):
        run_nodes(settings(corpus, tmp_path, **changes), "features")
    # Only the first recording's image and its map were stored.
    assert len(list(tmp_path.glob("store/features/*/*"))) == 2
