from functools import partial

import numpy as np
import pytest

import heart_kedro
from heart_kedro.explanation import Explanation
from heart_kedro.explanation._lime import explain_image, explain_sound, phase_regions
from heart_kedro.segmentation import SYSTOLE
from tests.helpers import heartbeat, invoke, run_nodes, settings


def test_audiolime_finds_a_planted_patch():
    time = np.arange(16000) / 4000
    patch = np.sin(2 * np.pi * 300 * time) * ((time > 2.5) & (time < 2.9))
    decoy = np.sin(2 * np.pi * 600 * time) * ((time > 0.5) & (time < 1.0))
    sound = (patch + decoy + np.random.default_rng(0).normal(0, 0.02, 16000)).astype("f")
    explanation = explain_sound(
        sound, 4000, lambda heard: float(heard @ patch / (patch @ patch)), trials=200
    )
    bins, frames = np.nonzero(explanation.regions == explanation.weights.argmax())
    assert explanation.spectrogram.hertz[bins].mean() == pytest.approx(300, abs=50)
    assert explanation.spectrogram.seconds[frames].mean() == pytest.approx(2.7, abs=0.2)
    assert explanation.r_squared > 0.9


def test_no_patch_spans_a_long_recording():
    sound = heartbeat(seconds=20, diagnosis="aortic_stenosis")[0]
    table = explain_sound(sound, 4000, np.std, trials=5).table(heart_kedro.segment(sound, 4000))
    assert len(table) > 40
    assert (table.end_s - table.start_s).max() < 5


def test_a_tone_in_every_systole_of_a_long_recording_is_credited_to_systole():
    beats = heartbeat(seconds=20)[0]
    cycles, time = heart_kedro.segment(beats, 4000), np.arange(len(beats)) / 4000
    tone = 0.1 * np.sin(2 * np.pi * 300 * time) * (cycles.states_at(time) == SYSTOLE)
    table = explain_sound(
        (beats + tone).astype("f"),
        4000,
        lambda heard: float(heard @ tone / (tone @ tone)),
        divide=partial(phase_regions, cycles=cycles),
        trials=80,
    ).table(cycles)
    assert table.phase[0] == "systole"
    assert table.low_hz[0] < 300 < table.high_hz[0]
    assert table.weight[0] > 5 * table.weight[1:].abs().max()


def test_a_planted_patch_is_found_on_the_image_itself():
    image = np.random.default_rng(0).integers(0, 30, (64, 64)).astype(np.uint8)
    image[8:16, 40:48] = 250
    found = explain_image(image, lambda masked: masked[8:16, 40:48].mean() / 250)
    # The result has its lowest row first, and an image has it last.
    rows, columns = np.nonzero(found.regions == found.weights.argmax())
    assert (rows.mean(), columns.mean()) == pytest.approx((51.5, 43.5), abs=4)
    assert found.r_squared > 0.99


def test_an_image_model_is_explained_on_its_image_and_by_class(corpus, data_dir, tmp_path):
    changes = {"features": {"weights": "none", "image_size": 48}, "augmentation__cut": "whole"}
    changes |= {"models": "logistic@squeezenet"}
    bundle = run_nodes(settings(corpus, data_dir, **changes), "model")["model"]
    (tmp_path / "model.zip").write_bytes(bundle.to_bytes())

    def page(path):
        options = ["--model", tmp_path / "model.zip", "--trials=80", "--per-class=1"]
        invoke("explain", path, *options, "--out", tmp_path / "page.html")
        return (tmp_path / "page.html").read_text("utf-8")

    assert "This is the mel_image of the segment" in page(corpus / "p00_aortic.wav")
    summary, answers = page(corpus), heart_kedro.predict(bundle, corpus).label.value_counts()
    assert summary.count("On the mel_image that the model read") == len(answers) > 1
    for label, count in answers.items():
        assert f"<h2>{label}</h2>\n<p>The mean over 1 of the {count} recordings" in summary


@pytest.mark.parametrize(
    ("weights", "entropy"), [([0, 3, 0], 0), ([1, -1, 1, -1], np.log(4)), ([0, 0], 0)]
)
def test_complexity_is_the_entropy_of_the_weights(weights, entropy):
    assert Explanation(None, None, np.array(weights, float), 1).complexity == pytest.approx(entropy)
