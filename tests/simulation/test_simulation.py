import numpy as np
import pytest

from heart_kedro.simulation.extra_sounds import add_extra_sound
from heart_kedro.simulation.murmurs import add_murmur
from heart_kedro.simulation.rhythm import cycle_phase, retime
from heart_kedro.simulation.training_devices import shift_pitch

STATES = np.tile(np.repeat([1, 2, 3, 4], [5, 10, 4, 21]), 4)


def plain_heart():
    return np.where(STATES % 2, 1, 1e-4)[:, None] * np.ones(24)


def test_a_synthetic_murmur_sounds_in_the_phase_that_it_is_labelled_with():
    seen = set()
    for seed in range(40):
        power = plain_heart()
        added = add_murmur(power, cycle_phase(STATES), power**0, np.random.default_rng(seed))
        systole, diastole = STATES == 2, STATES == 4
        covers_both_sounds = all(added.sounding[sound == STATES].min() > 0.2 for sound in (1, 3))
        if covers_both_sounds and not added.diastolic:
            # One that covers S1 and S2 rises and fades at the very ends of diastole.
            diastole &= np.abs(cycle_phase(STATES) - 3.5) < 0.26
        louder = [np.quantile(power[at].sum(axis=1), 0.9) > 0.005 for at in (systole, diastole)]
        assert louder == [added.systolic, added.diastolic]
        seen.add(tuple(louder))
    assert len(seen) == 3


@pytest.mark.parametrize(
    ("name", "frames"), [("S3", (22, 26)), ("S4", (34, 37)), ("split S2", (17, 21))]
)
def test_an_extra_sound_comes_at_its_moment_of_the_cycle(name, frames):
    for seed in range(10):
        power = plain_heart()
        add_extra_sound(power, cycle_phase(STATES), name, np.random.default_rng(seed))
        added = (power - plain_heart()).sum(axis=1).reshape(4, 40)[1:3].sum(axis=0)
        assert frames[0] <= added.argmax() <= frames[1]
        assert (added > 0.1 * added.max()).sum() <= 5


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
