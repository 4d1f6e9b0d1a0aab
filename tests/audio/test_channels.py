import numpy as np
import pytest

from heart_kedro.audio.channels import pick_channel
from heart_kedro.audio.decoding import decode, from_array
from heart_kedro.segmentation import heart_channel
from tests.audio.body_signals import ecg, pulse
from tests.audio.lab_files import text
from tests.helpers import heartbeat

RATE = 4000
MURMUR = heartbeat(diagnosis="aortic_stenosis", seconds=6)[0].astype(float)
COUNT = len(MURMUR)
HISS = np.random.default_rng(0).normal(scale=0.05, size=COUNT)
# As from a stethoscope that passes the chest's slow movement, 25 dB above the sound.
MUFFLED = MURMUR + 25 * MURMUR.std() * np.sin(2 * np.pi * 4 * np.arange(COUNT) / RATE)
WAVES = {
    "ecg": ecg(COUNT, RATE),
    "upside down": -ecg(COUNT, RATE, beats_per_minute=120, noise=0),
    "a child's": ecg(COUNT, RATE, r_seconds=0.007, s_depth=0.7),
    "pulse": pulse(COUNT, RATE),
}


def chosen(channels, clarities):
    sound = from_array(np.column_stack(channels), RATE, rate=2000)
    return pick_channel(sound, None, lambda each: clarities[each.channel - 1]).channel


@pytest.mark.parametrize("name", WAVES)
def test_a_wave_loses_to_a_murmur_even_if_it_seems_clearer(name):
    assert chosen([WAVES[name], MURMUR], [0.95, 0.6]) == 2
    assert chosen([MURMUR, HISS, WAVES[name], MURMUR], [0.6, 0.02, 0.95, 0.5]) == 1
    both = from_array(np.c_[WAVES[name], MURMUR], RATE, rate=2000)
    assert heart_channel(both, None).channel == 2
    assert heart_channel(both, 1).channel == 1


def test_an_ecg_is_not_heard_in_place_of_a_sound_that_failed():
    assert chosen([WAVES["ecg"], HISS], [0.9, 0.02]) == 2


def test_a_muffled_heart_wins_over_a_room_and_an_ecg():
    assert chosen([HISS, MUFFLED], [0.2, 0.8]) == 2
    assert chosen([WAVES["ecg"], MUFFLED], [0.9, 0.8]) == 2


def test_of_two_heart_sounds_the_clearer_wins():
    other = heartbeat(1, seconds=6)[0]
    assert [chosen([MURMUR, other], each) for each in ([0.9, 0.8], [0.8, 0.9])] == [1, 2]


@pytest.mark.parametrize(
    ("header", "channel"),
    [("ECG,a,b", 2), ("Lead II,Pulse,b", 3), ("a,b,Phono", 3), ("V1,V2,V3", 1)],
)
def test_names_come_before_spectra_and_clarity(header, channel):
    sounds = [heartbeat(seed)[0] for seed in range(3)]
    sound = decode(text(header + "\n", "{},{},{}", *sounds), sample_rate=RATE)
    assert pick_channel(sound, None, lambda each: 1 - 0.1 * each.channel).channel == channel
    assert pick_channel(sound, 1, None).channel == 1
