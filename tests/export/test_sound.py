"""The graph from samples to probabilities, run as a device would, beside ``predict``."""

import json
import tarfile

import numpy as np
import pytest
import soundfile

import heart_kedro as hk
from heart_kedro.audio import filters
from heart_kedro.audio.recording import Recording
from heart_kedro.bundles import Bundle
from heart_kedro.export import export_network
from heart_kedro.parameters import PreprocessingParameters
from heart_kedro.prediction import Predictor
from heart_kedro.runtime.litert import convert_function, load_litert
from heart_kedro.runtime.tensorflow import load_keras
from heart_kedro.simulation.threshold_rooms import mains_buzz, mix
from tests.helpers import ROOT, heartbeat, invoke, run_nodes, settings, write_sounds


def heart(seed, diagnosis="normal", seconds=6, grade=0.03):
    return heartbeat(seed, seconds=seconds, diagnosis=diagnosis, grade=grade)[0]


def assert_agrees(bundle):
    recipe = bundle.manifest["parameters"]
    recipe = recipe | {"preprocessing": recipe.get("preprocessing", {}) | {"min_snr_db": None}}
    predictor = Predictor(Bundle(bundle.manifest | {"parameters": recipe}, bundle.files))
    content, specification = export_network(predictor, None, quantise=False, takes="sound")
    litert, noise = load_litert(content), np.random.default_rng(0).normal(0, 0.1, 14_000)
    sounds = [
        heart(n, "aortic_stenosis", seconds) for n, seconds in enumerate((0.6, 2.3, 4.5, 7.01, 13))
    ]
    sounds += [noise, np.concatenate([heart(5), 3 * noise, heart(6)])]
    sounds += [
        np.concatenate(
            [heart(n, "aortic_stenosis" if n == 2 else "normal", grade=0.3) for n in range(4)]
        )
    ]
    changes = []
    for samples in sounds:
        recording = Recording(samples, 4000)
        expected = list(predictor.answer(recording, refuse=False).probabilities.values())
        changes.append(
            np.abs(litert(recording.sound(specification["sample_rate"]).samples) - expected).max()
        )
    # A frame may fall on either side of a threshold in one of them.
    assert sorted(changes)[-2] < 2e-3
    assert changes[-1] < 0.02


@pytest.mark.parametrize(
    ("archive", "name"),
    [("format_1", "compact_cnn"), ("murmur_2", "murmur"), ("format_3", "murmur")],
)
def test_stored_bundles_agree_with_predict(tmp_path, archive, name):
    with tarfile.open(ROOT / f"tests/stored/{archive}.tar.xz") as stored:
        stored.extract(f"{name}.zip", tmp_path, filter="data")
    assert_agrees(hk.load_model(tmp_path / f"{name}.zip"))


@pytest.mark.parametrize("cut", ["cycles", "windows", "whole"])
def test_compact_cnn_agrees_with_predict(corpus, data_dir, cut):
    changes = {"models": "compact_cnn", "training__min_epoch_steps": 60}
    bundle = run_nodes(settings(corpus, data_dir, **changes), "model")["model"]
    recipe = bundle.manifest["parameters"]
    recipe = recipe | {"augmentation": recipe["augmentation"] | {"cut": cut}}
    assert_agrees(Bundle(bundle.manifest | {"parameters": recipe}, bundle.files))


def test_each_cleaning_step_equals_its_twin():
    load_keras()
    import tensorflow as tf

    from heart_kedro.export._graphs._cleaning import STEPS

    options, samples = PreprocessingParameters(length_samples=30_000), np.pad(heart(0), (0, 301))

    def every_step(sound):
        return tf.concat([step(sound, options) for step in STEPS.values()], axis=0)

    found = load_litert(convert_function(every_step, "samples", "cleaned", quantise=True))(samples)
    expected = [filters.STEPS[name](samples, options) for name in STEPS]
    parts = np.split(found, np.cumsum([len(each) for each in expected])[:-1])
    for name, part, each in zip(STEPS, parts, expected, strict=True):
        np.testing.assert_allclose(part, each, atol=2e-3 * np.abs(each).max(), err_msg=name)


def test_a_device_needs_only_the_two_files(tmp_path):
    from ai_edge_litert.interpreter import Interpreter

    result = invoke(
        "export", "--model", "murmur", "--input", "sound", "--out", tmp_path / "m.tflite"
    )
    assert "accuracy was not measured" in result.stderr
    specification = json.loads((tmp_path / "m.json").read_text())
    assert (specification["sample_rate"], specification["classes"]) == (
        2000,
        ["Absent", "Present", "Unknown"],
    )
    assert "heart_kedro" not in json.dumps(specification)
    run = Interpreter(model_path=str(tmp_path / "m.tflite")).get_signature_runner()
    for vector in specification["test_vectors"]:
        (found,) = run(samples=np.array([vector["samples"]], np.float32))["probabilities"]
        assert found == pytest.approx(vector["probabilities"], abs=specification["test_tolerance"])
        assert found == pytest.approx(vector["probabilities_of_predict"], abs=2e-3)
        assert (found[1] > specification["thresholds"]["Present"]) == (vector["label"] == "Present")
    assert {each["label"] for each in specification["test_vectors"]} == {"Absent", "Present"}
    assert_agrees(hk.load_model("murmur"))


@pytest.mark.parametrize("takes", ["feature", "sound"])
def test_agreement_is_measured_from_raw_audio(tmp_path, takes):
    """Loud hum hides a soft murmur from a device, and predict removes it."""
    (write_sounds(tmp_path, "Absent/a.wav", seconds=6) / "Present").mkdir()
    for seed in range(3):
        buzz = mains_buzz(24_000, np.random.default_rng(seed), rate=4000)
        samples = mix(heart(seed, "aortic_stenosis", grade=0.1), buzz, 0)
        soundfile.write(tmp_path / f"Present/{seed}.wav", samples / np.abs(samples).max(), 4000)
    invoke(
        "export",
        "--model",
        "murmur",
        "--input",
        takes,
        "--on",
        tmp_path,
        "--out",
        tmp_path / "m.tflite",
    )
    accuracy = json.loads((tmp_path / "m.json").read_text())["accuracy"]
    assert accuracy["bundle"] == 1
    assert accuracy["same_answer"] <= 0.5


def test_another_model_is_told_why_not(corpus, data_dir, tmp_path):
    (tmp_path / "m.zip").write_bytes(
        run_nodes(settings(corpus, data_dir), "model")["model"].to_bytes()
    )
    result = invoke(
        "export", "--model", tmp_path / "m.zip", "--input", "sound", "--out", tmp_path / "m.tflite"
    )
    assert (result.exit_code, "parts of logistic have no form" in result.stderr) == (1, True)
    assert not (tmp_path / "m.tflite").exists()
