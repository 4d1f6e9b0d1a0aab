"""Each transform against the change that its first random number calls for."""

import numpy as np
import pytest
from scipy import stats

from heart_kedro.audio.transforms import TRANSFORMS, apply_transform, noise_test_name
from tests.references import require_reference_test

SECONDS = np.arange(16000) / 4000
TONE = np.sin(2 * np.pi * 200 * SECONDS).astype("f")
# Its energy is centred on the third second.
BURST = TONE * np.exp(-(((SECONDS - 3) / 0.1) ** 2)).astype("f")
each_seed = pytest.mark.parametrize("seed", [0, 3, 4])


def drawn(low, high, seed):
    return np.random.default_rng(seed).uniform(low, high)


def pitch(samples):
    return np.abs(np.fft.rfft(samples, 40000)).argmax() / 10


def centre(samples):
    return np.average(np.arange(len(samples)), weights=samples**2) / 4000


@pytest.mark.parametrize("name", TRANSFORMS)
def test_every_transform_has_a_reference(name):
    require_reference_test("TRANSFORMS", name, globals())


@pytest.mark.parametrize("name", TRANSFORMS)
def test_every_transform_follows_its_seed_and_leaves_its_input_alone(name):
    given = TONE.copy()
    first, again, other = (apply_transform(given, 4000, name, seed) for seed in (1, 1, 2))
    assert np.array_equal(first, again)
    assert not np.array_equal(first, other)
    assert np.array_equal(given, TONE)


@each_seed
def test_gaussian_noise(seed):
    noise = apply_transform(TONE, 4000, "gaussian_noise", seed) - TONE
    snr_db = 10 * np.log10(0.5 / np.mean(noise**2))
    assert snr_db == pytest.approx(drawn(15, 30, seed), abs=0.2)
    assert stats.kstest(noise / noise.std(), "norm").statistic < 0.02
    assert abs(stats.pearsonr(noise[1:], noise[:-1]).statistic) < 0.03


def test_faint_noise():
    noise = apply_transform(TONE, 4000, "faint_noise", 0) - TONE
    assert noise.std() == pytest.approx(TONE.std() / 100, rel=0.05)


@each_seed
def test_time_stretch(seed):
    tempo = np.exp(drawn(np.log(0.8), np.log(1.25), seed))
    stretched = apply_transform(BURST, 4000, "time_stretch", seed)
    assert len(stretched) == pytest.approx(16000 / tempo, abs=1)
    assert centre(stretched) == pytest.approx(3 / tempo, abs=0.02)
    assert pitch(stretched) == pytest.approx(200, abs=0.5)


@each_seed
def test_pitch_shift(seed):
    shifted = apply_transform(BURST, 4000, "pitch_shift", seed)
    assert 12 * np.log2(pitch(shifted) / 200) == pytest.approx(drawn(-2, 2, seed), abs=0.05)
    assert len(shifted) == pytest.approx(16000, abs=2)
    assert centre(shifted) == pytest.approx(3, abs=0.02)


@each_seed
def test_time_mask(seed):
    ramp = np.arange(1, 1001, dtype="f")
    masked = apply_transform(ramp, 4000, "time_mask", seed)
    changed = np.flatnonzero(masked != ramp)
    assert len(changed) == int(drawn(50, 150, seed))
    assert (np.diff(changed) == 1).all()
    assert not masked[changed].any()


def test_the_noise_test_s_level_is_a_share_of_the_signal_s_deviation():
    noise = apply_transform(TONE, 4000, noise_test_name(0.2), 0) - TONE
    assert noise.std() == pytest.approx(0.2 * np.sqrt(0.5), rel=0.02)
