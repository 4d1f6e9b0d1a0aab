"""The shipped model, on synthetic hearts from a generator that it did not train on."""

import json
import subprocess
import sys

import numpy as np
import pytest
import soundfile
from scipy.signal import butter, sosfilt

import heart_kedro
from heart_kedro.audio.decoding import encode_wav, resample
from heart_kedro.bundles._murmur_bundle import predictive_values
from heart_kedro.errors import ModelError, ParameterError
from heart_kedro.export import _load_pyfunc
from heart_kedro.prediction import Predictor
from heart_kedro.ready.murmur.model import SHIPPED_BUNDLE, shipped_model
from tests.helpers import answer, csv_rows, heartbeat, invoke, shell, write_sounds

COLUMNS = (
    "label,p_Absent,p_Present,p_Unknown,status,heart_rate,reason,familiar,timing,loudness,"
    "rhythm,extra_sound,remarks"
)


@pytest.fixture(scope="module")
def predictor():
    return Predictor(heart_kedro.load_model("murmur"))


def wav(diagnosis="normal", *, seconds=8, **traits):
    return encode_wav(heartbeat(seconds=seconds, diagnosis=diagnosis, **traits)[0], 4000)


@pytest.mark.parametrize("seconds", [2.5, 12])
@pytest.mark.parametrize(
    ("diagnosis", "label", "timing"),
    [
        ("normal", "Absent", ""),
        ("aortic_stenosis", "Present", "systolic"),
        ("mitral_regurgitation", "Present", "systolic"),
        ("aortic_regurgitation", "Present", "diastolic"),
        ("mitral_stenosis", "Present", "diastolic"),
    ],
)
def test_murmurs_are_found_and_timed(predictor, diagnosis, label, timing, seconds):
    result = answer(predictor, wav(diagnosis, seconds=seconds, beats_per_minute=75, grade=0.3))
    assert (result.status, result.label, result.familiar) == ("ok", label, "yes")
    assert result.findings["timing"].endswith(timing)
    assert bool(result.findings["timing"]) == bool(timing)
    assert ("synthetic" in result.reason) == (timing == "diastolic")
    assert result.heart_rate == pytest.approx(75, abs=6)
    assert sum(result.probabilities.values()) == pytest.approx(1)


def test_a_murmur_through_the_whole_cycle_is_judged(predictor):
    samples, truth = heartbeat(seconds=8, beats_per_minute=80)
    time = np.arange(len(samples)) / 4000
    turns = np.interp(time, truth.centres(3), np.arange(len(truth.centres(3))))
    hiss = np.random.default_rng(0).normal(size=len(time))
    roar = sosfilt(butter(2, (100, 400), "bandpass", fs=4000, output="sos"), hiss)
    swell = 0.65 + 0.35 * np.cos(2 * np.pi * turns)
    machinery = samples + 0.25 * np.abs(samples).max() * swell * roar / roar.std()
    assert answer(predictor, encode_wav(machinery, 4000)).label == "Present"


def test_gain_polarity_and_rate_change_nothing():
    samples, model = heartbeat(seconds=6, diagnosis="aortic_stenosis")[0], shipped_model()
    other = model.scores(-1e-4 * resample(samples, 4000, 44_100), 44_100)
    np.testing.assert_allclose(other, model.scores(samples, 4000), atol=0.1)
    assert np.isfinite(model.scores(np.zeros(10, np.float32), 4000)).all()


def test_what_is_no_heart_is_refused(predictor):
    time = np.arange(24_000) / 4000
    sounds = (np.random.default_rng(0).normal(0, 0.1, len(time)), np.sin(600 * time), 0 * time)
    results = [answer(predictor, encode_wav(each, 4000)) for each in sounds]
    assert [each.status for each in results] == ["no_heartbeat", "no_heartbeat", "silent"]
    assert predictor.answer_patient(results).label == ""


def test_one_site_with_a_murmur_decides_the_patient(predictor):
    results = [answer(predictor, each) for each in (b"?", wav(), wav("aortic_stenosis", grade=0.4))]
    patient = predictor.answer_patient(results)
    assert (patient.status, patient.label, patient.findings["timing"]) == (
        "ok",
        "Present",
        results[2].findings["timing"],
    )
    assert predictor.answer_patient(results[:2]).probabilities == pytest.approx(
        results[1].probabilities
    )


def test_prevalence_moves_the_odds_and_not_the_label(predictor):
    sound = wav("aortic_stenosis")
    rare, common = (answer(Predictor(predictor.bundle, prevalence=p), sound) for p in (0.01, 0.5))
    odds = [1 / (1 / each.probabilities["Present"] - 1) for each in (rare, common)]
    assert odds[1] / odds[0] == pytest.approx(99, rel=1e-4)
    assert rare.label == common.label == "Present"
    assert predictor.model.prevalence is None
    for wrong in (0, 5, float("nan")):
        with pytest.raises(ParameterError, match=r"give 0\.05"):
            Predictor(predictor.bundle, prevalence=wrong)


def test_the_card_gives_predictive_values(predictor):
    assert all(f"\n| {share} |" in predictor.bundle.card for share in ("1%", "5%", "20%"))
    assert predictive_values(0.2, sensitivity=0.8, specificity=0.85, false_alarms=0.1) == (
        pytest.approx((16 / 24, 68 / 72))
    )


def test_sound_outside_the_simulated_range_is_unfamiliar(tmp_path, predictor):
    samples = heartbeat(seconds=8)[0]
    dull = sosfilt(butter(12, 55, fs=4000, output="sos"), samples)
    result = answer(predictor, encode_wav(dull, 4000), refuse=False)
    assert result.familiar == "no"
    assert "no sound above" in result.why_unfamiliar
    for number in range(2):
        soundfile.write(tmp_path / f"{number}.wav", samples[: 3_500 + number], 4000)
    run = shell(tmp_path, "heart-kedro", "predict", ".", "--model", "murmur")
    assert [row["familiar"] for row in csv_rows(run.stdout)] == ["no", "no"]
    assert run.stderr.count("2 of 2 recordings are unfamiliar") == 1


@pytest.mark.parametrize(("kind", "hertz", "side"), [("low", 70, "above"), ("high", 150, "below")])
def test_a_steep_filter_is_unfamiliar(predictor, kind, hertz, side):
    steep = butter(16, hertz, kind, fs=4000, output="sos")
    filtered = sosfilt(steep, heartbeat(seconds=8, diagnosis="aortic_stenosis")[0])
    result = answer(predictor, encode_wav(filtered, 4000), refuse=False)
    assert f"no sound {side}" in result.why_unfamiliar


@pytest.mark.parametrize("rate", [180, 200])
def test_an_infants_rate_is_not_halved(predictor, rate):
    slow = heartbeat(seconds=16, beats_per_minute=rate / 1.6)[0]
    result = answer(predictor, encode_wav(slow, 6400), refuse=False)
    assert result.heart_rate == pytest.approx(rate, rel=0.1)
    assert "heart rate over" in result.why_unfamiliar


def test_raw_scores_take_any_array_of_sound(tmp_path):
    samples, model = heartbeat(seconds=4)[0], shipped_model()
    assert model.scores(np.column_stack([0 * samples, samples]), 4000) == pytest.approx(
        model.scores(samples, 4000), abs=1e-3
    )
    assert not model.trained_on(samples.tolist(), 4000)
    for bad in ([], [np.nan] * 4000, ["a"]):
        with pytest.raises(heart_kedro.HeartKedroError):
            model.scores(bad, 4000)
    write_sounds(tmp_path, "a.wav", "b.wav")
    assert len(heart_kedro.predict("murmur", sorted(tmp_path.glob("*.wav")))) == 2


def test_the_commands_run_without_tensorflow(tmp_path):
    write_sounds(tmp_path, "7_AV.wav", "7_MV.wav", diagnosis="aortic_stenosis", grade=0.4)
    script = (
        "import sys; sys.modules['tensorflow'] = sys.modules['keras'] = None\n"
        "from heart_kedro.cli import main\n"
        "for command in ('predict . --by patient --prevalence 0.05', 'export',\n"
        "                'explain 7_AV.wav --trials 80'):\n"
        "    main([*command.split(), '--model', 'murmur'], standalone_mode=False)"
    )
    run = subprocess.run(
        [sys.executable, "-c", script], cwd=tmp_path, capture_output=True, text=True
    )
    assert run.returncode == 0, run.stderr
    assert run.stdout.startswith(f"patient_id,{COLUMNS}\n7,Present,")
    assert "Timing: <b>" in (tmp_path / "7_AV.explanation.html").read_text()
    assert (tmp_path / "model.tflite").read_bytes()[4:8] == b"TFL3"


@pytest.mark.parametrize(("flags", "change"), [([], 0.01), (["--quantise"], 0.6)])
def test_the_export_gives_the_models_answers(tmp_path, flags, change):
    write_sounds(tmp_path, "Absent/a.wav", seconds=1.5)
    write_sounds(tmp_path, "Present/b.wav", seconds=9, diagnosis="aortic_stenosis", grade=0.4)
    invoke("export", "--model", "murmur", "--on", tmp_path, "--out", tmp_path / "m.tflite", *flags)
    accuracy = json.loads((tmp_path / "m.json").read_text())["accuracy"]
    assert (accuracy["recordings"], accuracy["litert"]) == (2, 1)
    assert accuracy["largest_logit_change"] < change


def test_serving():
    table = _load_pyfunc("murmur").predict({"audio": [wav(), b"\x00"]})
    assert list(table.columns) == [*COLUMNS.split(","), "notice"]
    assert list(table.label) == ["Absent", ""]


def test_a_file_named_murmur_comes_first_but_a_folder_does_not(tmp_path, monkeypatch):
    monkeypatch.chdir(write_sounds(tmp_path, "murmur/a.wav"))
    assert csv_rows(invoke("predict", "murmur", "--model", "murmur").stdout)[0]["status"] == "ok"
    monkeypatch.chdir("murmur")
    (tmp_path / "murmur/murmur").write_text("?")
    with pytest.raises(ModelError, match="not a model bundle"):
        heart_kedro.load_model("murmur")


def test_the_bundle_is_small():
    assert SHIPPED_BUNDLE.stat().st_size <= 5_000_000
