"""The tables of ``measure``."""

import io

import numpy as np
import pandas as pd
import pytest
import soundfile

import heart_kedro as hk
from heart_kedro.audio.recording import Recording
from heart_kedro.examination import MEASUREMENTS, examine
from heart_kedro.simulation.other_signals import ecg
from tests.examination.sounds import (
    FIBRILLATION,
    ONE_EARLY,
    RATE,
    REGULAR,
    S1_TO_S2,
    beating,
    examined,
    starts,
)
from tests.helpers import invoke


@pytest.fixture(scope="module")
def lab(tmp_path_factory):
    root = tmp_path_factory.mktemp("measured")
    sounds = {
        "p1_aortic": beating(REGULAR),
        "p1_mitral": beating(ONE_EARLY),
        "p2_mitral": beating(FIBRILLATION),
        "p3_aortic": beating(REGULAR[:2]),
        "p3_mitral": np.random.default_rng(0).normal(0, 0.1, 8 * RATE),
    }
    for name, samples in sounds.items():
        soundfile.write(root / f"{name}.wav", samples, RATE)
    (root / "p4_mitral.wav").write_text("no sound")
    rows = [f"{each.name},{each.stem[:2]}\n" for each in root.iterdir()]
    (root / "sheet.csv").write_text("".join(["file,patient\n", *rows]))
    return root


def test_times_are_finer_than_the_frames():
    found = examined(REGULAR)
    assert found.beats.intervals == pytest.approx(REGULAR, abs=0.003)
    assert found.beats.s2 - found.beats.s1 == pytest.approx(S1_TO_S2, abs=0.025)
    values = found.measurements
    assert values["rmssd_ms"] == pytest.approx(
        1000 * np.sqrt(np.mean(np.diff(REGULAR) ** 2)), abs=1
    )
    assert values["sdnn_ms"] == pytest.approx(1000 * REGULAR.std(ddof=1), abs=1)
    assert values["s2_to_s1_db"] == pytest.approx(-6, abs=0.7)
    assert sum(values[f"{each}_ms"] for each in ("s1", "systole", "s2", "diastole")) == (
        pytest.approx(1000 * REGULAR.mean(), abs=2)
    )
    assert 90 < values["usable_pct"] < 100


def test_a_murmur_and_a_gallop_raise_their_own_levels():
    plain = examined(REGULAR).measurements
    murmur = examined(REGULAR, murmur=0.08).measurements
    assert murmur["systolic_level_db"] > plain["systolic_level_db"] + 15
    assert murmur["diastolic_level_db"] == pytest.approx(plain["diastolic_level_db"], abs=3)
    tone = examined(REGULAR, extra=[(0.13, 0.14, 200, 0.2)]).measurements
    assert tone["systolic_pitch_hz"] == pytest.approx(200, abs=10)
    assert tone["systolic_peak_pct"] == pytest.approx(50, abs=15)
    gallop = examined(REGULAR, extra=[(0.46, 0.07, 55, 0.25)]).measurements
    assert gallop["s3_level_db"] == pytest.approx(-11, abs=3)
    assert gallop["s4_level_db"] < -30


@pytest.mark.parametrize("seconds", [0.75, 3])
@pytest.mark.parametrize("level", [0, 0.3])
def test_no_interval_spans_a_gap(seconds, level):
    samples, first = beating(REGULAR), round((starts(REGULAR)[10] - 0.1) * RATE)
    length = round(seconds * RATE)
    samples[first : first + length] = np.random.default_rng(1).normal(0, level, length)
    found = examine(Recording(samples, RATE))
    assert found.beats.intervals.max() < 0.95
    assert found.measurements["rmssd_ms"] < 40
    assert found.rhythm.name == "regular"


def test_the_command_joins_with_predict_and_explains_each_gap(lab, tmp_path):
    printed = invoke("measure", lab, "--beats", tmp_path / "beats.csv").stdout
    table = pd.read_csv(io.StringIO(printed)).fillna(
        {"rhythm": "", "extra_sound": "", "reason": ""}
    )
    assert list(table.columns[:7]) == [
        *("recording_id", "patient_id", "site", "status", "reason", "heart_rate", "rmssd_ms")
    ]
    pd.testing.assert_frame_equal(table[list(MEASUREMENTS)], hk.measure(lab)[list(MEASUREMENTS)])
    assert table.status.tolist() == ["ok"] * 4 + ["no_heartbeat", "undecodable"]
    assert table.rhythm.tolist() == ["regular", "premature_beats", "irregular", "", "", ""]
    assert table.premature_beats.fillna(-1).tolist() == [0, 1, -1, -1, -1, -1]
    assert (table[list(MEASUREMENTS)].isna().any(axis=1) == (table.reason != "")).all()
    shared = ["recording_id", "heart_rate", "rhythm", "extra_sound"]
    pd.testing.assert_frame_equal(
        table[shared], hk.predict("murmur", lab)[shared], check_dtype=False
    )

    beats = pd.read_csv(tmp_path / "beats.csv").query("recording_id == 'p1_mitral'")
    assert beats.s1.to_numpy() == pytest.approx(starts(ONE_EARLY), abs=0.03)
    assert np.flatnonzero(beats.premature).tolist() == [11]
    assert beats.interval_ms.iloc[11] == pytest.approx(530, abs=3)
    assert len(hk.measure(lab / "p1_mitral.wav", by="beat")) == len(beats)


def test_by_patient(lab):
    table = hk.measure(lab, by="patient")
    shared = ["patient_id", "heart_rate", "rhythm", "extra_sound"]
    pd.testing.assert_frame_equal(table[shared], hk.predict("murmur", lab, by="patient")[shared])
    assert table.rhythm.tolist() == ["premature_beats", "irregular", "", ""]
    assert "in 1 of 2 recordings, no heartbeat" in table.reason[2]
    with pytest.raises(hk.HeartKedroError, match="patient"):
        hk.measure(lab, by="patients")


def test_the_beats_file_replaces_only_its_own_kind(lab, tmp_path):
    sound, beats = lab / "p3_aortic.wav", tmp_path / "beats.csv"
    beats.write_text("mine")
    assert "another --beats" in invoke("measure", sound, "--beats", beats).stderr
    assert (
        "never replaced"
        in invoke("measure", lab, "--beats", lab / "sheet.csv", "--overwrite").stderr
    )
    assert beats.read_text() == "mine"
    assert invoke("measure", sound, "--beats", beats, "--overwrite").exit_code == 0
    assert invoke("measure", sound, "--beats", beats).exit_code == 0


def pulse_wave(seed):
    turn = np.cumsum(np.full(10 * RATE, (1 + seed / 10) / RATE)) % 1
    wave = np.exp(-(((turn - 0.2) / 0.07) ** 2)) + 0.4 * np.exp(-(((turn - 0.5) / 0.1) ** 2))
    return wave + np.random.default_rng(seed).normal(0, 0.002, len(turn))


@pytest.mark.parametrize(
    "make", [pulse_wave, lambda seed: ecg(10 * RATE, np.random.default_rng(seed))]
)
def test_an_ecg_or_a_pulse_is_refused_by_name(make, tmp_path):
    for seed in range(10):
        soundfile.write(tmp_path / f"{seed}.wav", 0.3 * make(seed), RATE)
    for table in (hk.measure(tmp_path), hk.predict("murmur", tmp_path)):
        named = table[table.reason.str.contains("an ECG or a pulse wave")]
        assert len(named) >= 9
        assert (named.status == "no_heartbeat").all()
        assert not named.reason.str.contains("record again|hold the").any()


@pytest.mark.parametrize("hiss", [0, 1e-5])
@pytest.mark.parametrize(("before", "after"), [(0.7, 0), (0, 3), (4.33, 5)])
def test_silence_around_a_recording_changes_nothing(before, after, hiss, tmp_path):
    samples = beating(REGULAR[:12], murmur=0.02)
    padded = np.pad(samples, (round(before * RATE), round(after * RATE)))
    padded += np.random.default_rng(0).normal(0, hiss, len(padded))
    for name, each in (("a", samples), ("b", padded)):
        soundfile.write(tmp_path / f"{name}.wav", each, RATE, "FLOAT")
    plain, silent = hk.predict("murmur", tmp_path).to_dict("records")
    assert silent.pop("recording_id") != plain.pop("recording_id")
    assert silent == pytest.approx(plain, abs=0.01)
    beats = hk.measure(tmp_path, by="beat").groupby("recording_id").s1.apply(np.array)
    assert beats["b"] == pytest.approx(beats["a"] + before, abs=0.012)


def test_long_silence_does_not_cost_a_short_clip_its_heart_rate():
    samples = beating(REGULAR[:5])
    plain, padded = (hk.Recording(np.pad(samples, n * RATE), RATE) for n in (0, 10))
    table = hk.measure(plain, padded)
    assert table.heart_rate[1] == pytest.approx(table.heart_rate[0], abs=0.5)
    assert table.extra_sound.tolist() == ["none", "none"]


def test_dropped_beats_are_not_called_regular():
    dropped, even = (hk.Recording(beating(np.tile([0.8] * 5 + [n], 5)), RATE) for n in (1.6, 0.8))
    table = hk.measure(dropped, even)
    assert table.rhythm.tolist() == ["", "regular"]
    assert table.remarks.tolist() == ["long_pauses", ""]
