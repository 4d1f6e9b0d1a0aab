"""Decisions about a GPU. Those marked gpu need a real one, and the others a stand-in's word."""

import joblib
import numpy as np
import pytest

import heart_kedro as hk
from heart_kedro.models.networks.architectures import lscn
from heart_kedro.parameters import ComputeParameters
from heart_kedro.pipelines.feature_extraction import nodes
from heart_kedro.prediction import Predictor
from heart_kedro.report.run_tables import costs
from heart_kedro.runtime import devices, workers
from heart_kedro.runtime.litert import convert_to_litert, load_litert
from heart_kedro.runtime.tensorflow import load_keras
from tests.helpers import run_nodes, settings

ON_A_BACKBONE = {
    "models": ["logistic@squeezenet"],
    "features": {"weights": "none", "image_size": 32},
    "augmentation__cut": "whole",
}


@pytest.fixture
def seen_by(monkeypatch):
    """The libraries that see a GPU."""
    libraries = set()
    monkeypatch.setattr(devices, "count_gpus", lambda library: int(library in libraries))
    return libraries


def test_one_process_owns_a_gpu_that_its_library_sees(seen_by):
    seen_by.add("torch")
    compute = ComputeParameters(workers=4)
    assert [workers.worker_count(compute, gpu=each) for each in (False, True, "torch")] == [4, 4, 1]


def test_asking_for_a_gpu_that_is_not_there_says_so_and_uses_the_cores(seen_by, caplog):
    workers._say_no_gpu_was_found.cache_clear()
    assert workers.worker_count(ComputeParameters(gpu=True), gpu=True) == joblib.cpu_count()
    assert "no GPU was found" in caplog.text


@pytest.mark.parametrize(
    ("changes", "expected"),
    [
        ({"models": ["logistic", "knn"], "training__ensembles": ["mean_vote"]}, 4),
        ({"models": ["logistic", "deep_mlp"], "training__ensembles": ["mean_vote"]}, 1),
        (ON_A_BACKBONE, 1),
    ],
)
def test_a_model_with_a_network_anywhere_in_it_predicts_in_one_process(
    corpus, data_dir, seen_by, changes, expected
):
    bundle = run_nodes(settings(corpus, data_dir, **changes), "model")["model"]
    seen_by.add("tensorflow")
    gpu = Predictor(bundle).front_end.gpu_user
    assert workers.worker_count(ComputeParameters(workers=4), gpu=gpu) == expected


def test_a_backbone_s_features_are_a_pass_for_the_gpu(corpus, data_dir, monkeypatch):
    passes, run = {}, nodes.Cache.run

    def noting(cache, results, *, title, **options):
        passes[title] = options.get("gpu", False)
        run(cache, results, title=title, **options)

    monkeypatch.setattr(nodes.Cache, "run", noting)
    changes = ON_A_BACKBONE | {"models": ["logistic", "logistic@squeezenet"]}
    run_nodes(settings(corpus, data_dir, **changes), "features")
    assert (passes["Features"], passes["squeezenet:mel_image"]) == (False, True)


def small_lscn():
    keras = load_keras()
    inputs = keras.Input((48,))
    model = keras.Model(inputs, lscn(keras.layers, inputs))
    spectrum = np.random.default_rng(0).normal(size=48).astype(np.float32)
    return model, spectrum


def test_lscn_converts_where_keras_sees_a_gpu(monkeypatch):
    model, spectrum = small_lscn()
    expected = np.asarray(model(spectrum[None]))[0]
    monkeypatch.setattr("keras.src.backend.tensorflow.rnn._is_gpu_available", lambda: True)
    run = load_litert(convert_to_litert(model, quantise=False))
    np.testing.assert_allclose(run(spectrum), expected, atol=1e-4)


def test_the_peak_memory_is_shown_only_where_there_was_a_gpu(corpus, data_dir):
    fits = run_nodes(settings(corpus, data_dir), "fits")["fits"]
    assert "Peak GPU memory (MB)" not in costs(fits)
    assert costs(fits.assign(gpu_memory_mb=[9, 1200, 80]))["Peak GPU memory (MB)"][0] == "1,200"


@pytest.mark.gpu
def test_both_libraries_see_the_gpu():
    assert devices.has_gpu()
    assert devices.has_gpu("torch")


@pytest.mark.gpu
@pytest.mark.parametrize("model", ["lscn@welch", "compact_cnn", "squeezenet"])
def test_a_network_trains_on_the_gpu_and_answers(corpus, tmp_path, model):
    changes = ON_A_BACKBONE | {"models": [model], "training__fine_tune": True}
    data = run_nodes(settings(corpus, tmp_path, **changes), "model")
    assert set(data["fits"].device) == {"GPU"}
    assert (data["fits"].gpu_memory_mb > 0).all()
    assert hk.predict(data["model"], corpus / "p00_aortic.wav").status[0] == "ok"


@pytest.mark.gpu
def test_lscn_converts_on_the_gpu():
    model, spectrum = small_lscn()
    expected = np.asarray(model(spectrum[None]))[0]
    run = load_litert(convert_to_litert(model, quantise=False))
    np.testing.assert_allclose(run(spectrum), expected, atol=1e-2)
