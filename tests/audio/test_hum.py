import numpy as np
import pytest

from heart_kedro.audio.hum import find_hum, without_hum
from heart_kedro.simulation.threshold_rooms import mains_buzz, mix
from tests.helpers import heartbeat


def level_db(part, whole):
    return 20 * np.log10(part.std() / whole.std())


@pytest.mark.parametrize("seconds", [2.5, 30])
@pytest.mark.parametrize("seed", range(4))
def test_drifting_buzz_is_taken_out(seed, seconds):
    heart = heartbeat(seed, seconds=seconds, diagnosis="aortic_stenosis")[0]
    buzzing = mix(heart, mains_buzz(len(heart), np.random.default_rng(seed), rate=4000), -5)
    assert level_db(without_hum(buzzing, 4000) - heart, heart) < -22


@pytest.mark.parametrize(("hertz", "rate"), [(50, 2000), (59.7, 4000), (60.3, 44_100)])
def test_the_frequency_is_found(hertz, rate):
    time, rng = np.arange(4 * rate) / rate, np.random.default_rng(0)
    buzz = sum(np.sin(2 * np.pi * hertz * n * time) for n in (1, 3, 5))
    assert find_hum(buzz + rng.normal(size=len(time)), rate) == pytest.approx(hertz, abs=0.15)


@pytest.mark.parametrize("pitch", [50 / 48, 60 / 48])
def test_a_steady_heart_at_the_pitch_of_the_mains_is_left_alone(pitch):
    heart = heartbeat(seconds=12, pitch=pitch, irregularity=0, beats_per_minute=60)[0]
    assert without_hum(heart, 4000) is heart


def test_other_tones_silence_and_short_clips_are_left_alone():
    time = np.arange(16_000) / 4000
    hiss = np.random.default_rng(0).normal(0, 0.01, len(time))
    sounds = (np.sin(2 * np.pi * 137 * time) + hiss, 0 * time, np.sin(100 * np.pi * time[:3000]))
    assert [find_hum(each, 4000) for each in sounds] == [None] * 3
