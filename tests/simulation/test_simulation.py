import numpy as np
import pytest

from heart_kedro.simulation.murmurs import add_murmur, cycle_phase
from heart_kedro.simulation.rhythm import retime
from heart_kedro.simulation.training_devices import shift_pitch


def test_a_synthetic_murmur_sounds_in_the_phase_that_it_is_labelled_with():
    states = np.tile(np.repeat([1, 2, 3, 4], [5, 10, 4, 21]), 4)
    seen = set()
    for seed in range(40):
        power = np.where(states % 2, 1, 1e-4)[:, None] * np.ones(24)
        added = add_murmur(power, cycle_phase(states), power**0, np.random.default_rng(seed))
        louder = [power[states == phase].max() > 2e-4 for phase in (2, 4)]
        assert louder == [added.systolic, added.diastolic]
        seen.add(tuple(louder))
    assert len(seen) == 3


@pytest.mark.parametrize("paces", [(1, 1, 1, 1, 2), (1, 0.6, 0.6, 0.6, 0.3), (1, 1.4, 1.4, 1.4, 1)])
def test_each_state_is_played_at_its_pace_and_in_its_order(paces):
    states = np.tile(np.repeat([1, 2, 3, 4], [5, 10, 5, 20]), 200)
    played = states[np.rint(retime(states, np.array(paces), np.random.default_rng(0))).astype(int)]
    assert np.bincount(played)[1:] / np.bincount(states)[1:] == pytest.approx(paces[1:], rel=0.07)
    assert set(np.diff(played) % 4) == {0, 1}


@pytest.mark.parametrize("bands", [16, 24])
def test_a_shift_is_the_same_interval_with_any_number_of_bands(bands):
    power, rng = np.eye(bands)[[bands // 3]], np.random.default_rng(0)
    mean = np.mean([shift_pitch(power, 4, rng)[0] for _ in range(400)], axis=0)
    moved = np.average(np.arange(bands), weights=mean) - bands // 3
    assert moved / (bands - 1) == pytest.approx(4 / 23, abs=0.01)
