"""The shipped networks in a room, on sounds from generators that they did not train on."""

import io
import shutil
import subprocess
import tarfile

import numpy as np
import pandas as pd
import pytest
import soundfile
from scipy.signal import butter, sosfilt

import heart_kedro
from heart_kedro.audio.decoding import decode, encode_wav
from heart_kedro.errors import ParameterError
from heart_kedro.prediction import Predictor
from heart_kedro.ready.murmur.decision import Calibration
from heart_kedro.ready.murmur.ensemble import regularity
from heart_kedro.ready.murmur.remarks import room_remarks
from heart_kedro.runtime import heads
from heart_kedro.simulation.threshold_rooms import in_counts, mains_buzz, mix
from heart_kedro.web.monitor import check_take
from tests.helpers import ROOT, answer, csv_rows, heartbeat, invoke, run_nodes, settings

CASES = ROOT.parent / "shared/cases/sounds"
TRUTHS = [("normal", "Absent"), ("aortic_stenosis", "Present")]


@pytest.fixture(scope="module")
def predictor():
    return Predictor(heart_kedro.load_model("murmur"))


def heart(diagnosis="normal", seed=0, seconds=8):
    return heartbeat(seed, seconds=seconds, diagnosis=diagnosis, grade=0.3)[0]


def buzzing(samples, seed=0):
    return mix(samples, mains_buzz(len(samples), np.random.default_rng(seed), rate=4000), -5)


def ecg(length):
    since = np.arange(length) / 4000 % 0.8
    waves = [(0.1, 0.02, 0.1), (0.25, 0.01, 1), (0.28, 0.01, -0.25), (0.5, 0.05, 0.3)]
    hiss = np.random.default_rng(0).normal(0, 0.002, length)
    return hiss + sum(size * np.exp(-(((since - at) / wide) ** 2) / 2) for at, wide, size in waves)


def band_noise(length, low, high):
    hiss = np.random.default_rng(0).normal(size=length)
    return sosfilt(butter(3, (low, high), "bandpass", fs=4000, output="sos"), hiss)


def listen(predictor, *channels, subtype="FLOAT"):
    return answer(predictor, encode_wav(np.column_stack(channels), 4000, subtype=subtype))


@pytest.mark.parametrize(("diagnosis", "label"), TRUTHS)
def test_hum_is_removed_and_a_clean_recording_gets_no_remark(predictor, diagnosis, label):
    clean, hummed = (listen(predictor, each(heart(diagnosis))) for each in (np.array, buzzing))
    assert (clean.label, clean.reason) == (label, "")
    assert (hummed.label, hummed.reason) == (label, "mains hum at 60 Hz was removed")


@pytest.mark.parametrize("place", [0, 1])
@pytest.mark.parametrize(("diagnosis", "label"), TRUTHS)
def test_the_heart_s_channel_is_chosen_and_named(predictor, diagnosis, label, place):
    samples = 0.05 * heart(diagnosis)
    channels = [ecg(len(samples)), band_noise(len(samples), 100, 900)]
    channels.insert(place, samples)
    result = listen(predictor, *channels)
    assert (result.label, result.reason) == (label, f"channel {place + 1} was used")
    assert result.probabilities == pytest.approx(listen(predictor, samples).probabilities, abs=1e-3)
    found = heart_kedro.segment(np.column_stack(channels), 4000)
    assert found.heart_rate == pytest.approx(result.heart_rate, abs=0.05)


def test_a_phone_s_stereo_is_one_sound(predictor):
    assert listen(predictor, heart(), 0.9 * heart()).reason == ""


def test_the_channel_can_be_asked_for(tmp_path):
    soundfile.write(tmp_path / "a.wav", np.column_stack([heart(), heart("aortic_stenosis")]), 4000)

    def row(channel):
        return csv_rows(invoke("predict", tmp_path, "--model=murmur", "--channel", channel).stdout)[
            0
        ]

    assert [row(1)["label"], row(2)["label"]] == ["Absent", "Present"]
    assert (row(3)["status"], "the file has 2" in row(3)["reason"]) == ("no_such_channel", True)
    with pytest.raises(ParameterError, match="channel"):
        heart_kedro.predict("murmur", tmp_path, channel=0)


def test_an_experiment_trains_on_the_heart_s_channel_or_the_one_asked_for(corpus, tmp_path):
    folder = shutil.copytree(corpus, tmp_path / "corpus")
    samples = soundfile.read(folder / "p00_aortic.wav")[0]
    soundfile.write(folder / "p00_aortic.wav", np.column_stack([ecg(len(samples)), samples]), 4000)

    def cleaned(**changes):
        data = run_nodes(settings(folder, tmp_path / "data", **changes), "audio")
        return data["audio"].read("p00_aortic")[0]

    assert np.corrcoef(cleaned(), samples)[0, 1] > 0.99
    assert np.corrcoef(cleaned(corpus__channel=1), ecg(len(samples)))[0, 1] > 0.99


@pytest.mark.parametrize("seed", range(3))
def test_a_low_level_is_named_and_mimics_no_murmur(predictor, seed):
    counts = in_counts(heart(seed=seed), 30)
    for gain in (2**-15, 2**-6):  # Turning it up afterwards brings nothing back.
        result = listen(predictor, counts * gain, subtype="PCM_16")
        assert result.label != "Present"
        assert "level is too low" in result.reason
    assert listen(predictor, 1e-4 * heart(seed=seed)).reason == ""


@pytest.mark.skipif(not shutil.which("espeak-ng"), reason="espeak-ng is not installed")
@pytest.mark.parametrize(("diagnosis", "label"), TRUTHS)
def test_a_voice_is_named_and_reverses_nothing(predictor, tmp_path, diagnosis, label):
    words = "Now lie back and breathe as you normally would, while we are all in the room. " * 3
    subprocess.run(["espeak-ng", "-w", tmp_path / "a.wav", words], check=True)
    samples = heart(diagnosis)
    result = listen(
        predictor, mix(samples, decode(tmp_path / "a.wav").samples[: len(samples)], -12)
    )
    assert result.label == label or result.status == "voice"
    assert "a voice is in the recording" in result.reason


def test_a_noisy_stretch_is_left_out(predictor):
    samples = heart(seconds=14)
    samples[20_000:36_000] += 3 * band_noise(16_000, 30, 900)
    result = listen(predictor, samples)
    ((start, end),) = [each for each in result.assessment.left_out if each[1] - each[0] > 0.2]
    assert (start, end) == pytest.approx((5, 9), abs=0.7)
    assert (result.label, "were left out" in result.reason) == ("Absent", True)


def test_a_murmur_at_one_site_of_four_is_found_and_placed(predictor):
    sites = [heart("aortic_stenosis" if n == 2 else "normal", n, seconds=6) for n in range(4)]
    result = listen(predictor, np.concatenate(sites))
    assert (result.label, result.findings["timing"].endswith("systolic")) == ("Present", True)
    assert result.reason.startswith("the parts disagree")
    ((start, end),) = result.assessment.murmur_parts
    assert (start, end) == pytest.approx((12, 18), abs=1.2)
    assert listen(predictor, np.concatenate([*sites[:2], sites[3]])).reason == ""


def test_an_ecg_and_breathing_alone_are_refused(predictor):
    breaths = band_noise(48_000, 100, 600) * (0.05 + np.sin(np.arange(48_000) / 2500) ** 2)
    assert [listen(predictor, each).status for each in (ecg(32_000), breaths)] == [
        "no_heartbeat"
    ] * 2


def test_an_ejection_murmur_is_never_called_holosystolic(predictor):
    timings = {
        listen(predictor, heart("aortic_stenosis", seed)).findings["timing"] for seed in range(6)
    }
    assert timings <= {"mid-systolic", "systolic"}


@pytest.mark.parametrize(
    ("murmur", "fault", "status"),
    [
        (-1.5, "voice", ""),
        (-0.9, "voice", "voice"),
        (0.4, "voice", "voice"),
        (0.6, "voice", ""),
        (0.1, "", ""),
    ],
)
def test_an_answer_near_the_threshold_is_refused_only_with_a_fault(murmur, fault, status):
    calibration = Calibration([1, 0], [1, 0], 0.2, 0, 0, 0, 0, margins={"voice": [1, 0.5]})
    assert calibration.refusal(np.array([3, 0, murmur]), fault) == status


def frames_of(states):
    frames = np.zeros((len(states), heads.OUTPUTS))
    frames[:, heads.STATES] = 5 * np.eye(4)[states]
    return frames


def test_only_states_that_repeat_are_regular():
    beat = np.repeat([0, 1, 2, 3], [6, 10, 5, 19])
    at_random = np.repeat(np.random.default_rng(0).integers(4, size=50), 8)
    assert regularity(frames_of(np.tile(beat, 10))) == pytest.approx(1)
    assert regularity(frames_of(at_random), counts_systoles=True) < 0.4
    assert regularity(frames_of(np.repeat([0, 3], 200))) < 0.1
    assert np.isnan(regularity(frames_of(np.tile(beat, 3))))


@pytest.mark.parametrize(
    ("heart_logit", "murmur", "regular", "status"),
    [
        (2, -3, 0.9, ""),
        (2, -3, np.nan, ""),
        (2, -3, 0.2, "no_heartbeat"),  # Crackling.
        (-1, 3, 0.9, ""),  # A murmur that buries S1 and S2.
        (-1, -3, 0.9, "no_heartbeat"),  # A clock.
    ],
)
def test_a_doubtful_heart_is_judged_by_its_rhythm(heart_logit, murmur, regular, status):
    calibration = Calibration([1, 0], [1, 0], 0.2, 0, 0, 0, 0, regularity_weight=10)
    answers = np.array([heart_logit, 0, murmur, *[0] * 7], float)
    assert calibration.refusal(calibration.discount(answers, 20, regular), "") == status


@pytest.mark.parametrize(("murmur", "timing"), [(1, "systolic"), (4, "early-systolic")])
def test_a_soft_murmur_is_not_called_early(murmur, timing):
    calibration = Calibration([1, 0], [1, 0], 0.2, 0, 0, 0, 0, early_threshold=3)
    assert calibration.timing(np.array([5, 0, murmur, 3, -3, 0, 3, 0, 0, 0], float)) == timing


def test_check_reports_the_room_and_warns_where_it_goes_with_a_class(tmp_path):
    for seed in range(20):
        samples, name = heart(seed=seed, seconds=4), f"{'ill' if seed % 2 else 'well'}/{seed}.wav"
        samples = buzzing(samples, seed) if seed % 2 else samples
        (tmp_path / name).parent.mkdir(exist_ok=True)
        soundfile.write(tmp_path / name, samples * (0.001 if seed in (2, 3) else 0.5), 4000)
    result = invoke("check", tmp_path, "--csv")
    assert 'Warning: 100% of the recordings of "ill" have mains hum, but 0%' in result.stderr
    assert "Note: 2 of 20 recordings have a level that is too low: ill/3, well/2." in result.stderr
    assert result.stderr.count("That is a shortcut") == 1
    rows = {row["recording_id"]: row for row in csv_rows(result.stdout)}
    assert (rows["ill/1"]["status"], "mains hum" in rows["ill/1"]["reason"]) == ("ok", True)


def test_the_first_murmur_bundle_gives_the_answers_that_it_gave(tmp_path):
    with tarfile.open(ROOT / "tests/stored/murmur_2.tar.xz") as archive:
        archive.extractall(tmp_path, filter="data")
    expected = pd.read_csv(tmp_path / "murmur.csv")
    table = heart_kedro.predict(tmp_path / "murmur.zip", tmp_path / "sounds")
    found = pd.read_csv(io.StringIO(table.to_csv(index=False)))
    # The heart rate now comes from the examination, whatever the bundle.
    assert list(found.heart_rate) == pytest.approx(list(expected.pop("heart_rate")), rel=0.05)
    pd.testing.assert_frame_equal(found[expected.columns], expected, atol=2e-3)


@pytest.mark.skipif(not CASES.exists(), reason="the cases are not in ../shared")
def test_the_shared_cases():
    table = heart_kedro.predict("murmur", CASES).set_index("recording_id")

    def rows(folder):
        return table[table.index.str.startswith(folder)]

    assert set(rows("mains_buzz").label) == set(rows("continuous").label) == {"Present"}
    assert rows("mains_buzz").reason.str.contains("hum").sum() == 2
    assert "Present" not in {*rows("speech_over").label, *rows("quiet").label}
    assert "voice" in table.reason["speech_over/with_voice"]
    assert table.label["speech_over/voice_on_channel_2"] == "Absent"
    assert list(rows("ecg_channel").label) == ["", "Present", "Present"]
    assert rows("quiet").reason.str.contains("level is too low").sum() == 2
    assert "parts disagree" in table.reason["several_sites/four_sites"]
    assert table.familiar["doppler/doppler_140"] != "yes"


def test_stretches_of_one_murmur_are_named_as_one():
    (remark,) = room_remarks(False, (), ((0, 0.9), (0.9, 2.4), (3.5, 4.4), (9, 11)))
    assert "from 0.0 to 4.4 s and from 9.0 to 11.0 s," in str(remark)


@pytest.mark.skipif(not shutil.which("espeak-ng"), reason="needs espeak-ng")
@pytest.mark.parametrize("voice", ["en-us+f5", "en-us+f2", "en+f3"])
def test_the_live_check_hears_no_heart_in_a_voice(voice, tmp_path):
    words = (
        "Please sit up now. We will wait for a moment, and then the nurse will take you home. " * 2
    )
    subprocess.run(["espeak-ng", "-v", voice, "-w", tmp_path / "voice.wav", words], check=True)
    speech = decode(tmp_path / "voice.wav").samples
    for first in range(0, len(speech) - 12_000, 4_000):
        heart, *_ = check_take(encode_wav(speech[first : first + 12_000], 4_000))
        assert not heart.is_good
