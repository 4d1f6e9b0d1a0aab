"""Each preprocessing step against SciPy, librosa or a value worked out on paper."""

import librosa
import numpy as np
import pytest
from scipy import signal, stats

from heart_kedro.audio.filters import STEPS, clean
from heart_kedro.audio.quality import snr_db
from heart_kedro.errors import AudioError
from heart_kedro.parameters import PreprocessingParameters
from tests.helpers import heartbeat
from tests.references import require_reference_test

SOUND = heartbeat(seconds=4, diagnosis="aortic_stenosis")[0]
NOISE = np.random.default_rng(0).standard_normal(40000).astype("f")


def step(name, samples, **options):
    return STEPS[name](np.asarray(samples, "f"), PreprocessingParameters(**options))


def tone(hertz):
    return np.sin(2 * np.pi * hertz * np.arange(8000) / 4000)


@pytest.mark.parametrize("name", STEPS)
def test_every_step_has_a_reference(name):
    require_reference_test("STEPS", name, globals())


@pytest.mark.parametrize("name", STEPS)
def test_every_step_leaves_its_input_alone_and_keeps_silence_finite(name):
    given = SOUND.copy()
    assert np.isfinite(step(name, given)).all()
    assert np.array_equal(given, SOUND)
    assert np.isfinite(step(name, np.zeros(4000))).all()


@pytest.mark.parametrize("order", [3, 4])
def test_lowpass(order):
    samples, sections = 1 + NOISE[:2000], signal.butter(order, 600, fs=4000, output="sos")
    ours = step("lowpass", samples, filter_order=order)
    np.testing.assert_allclose(ours, signal.sosfiltfilt(sections, samples), atol=1e-5)


@pytest.mark.parametrize("length", [100, 287, 288, 289, 1999])
@pytest.mark.parametrize("hertz", [195, 560, 600, 1000])
def test_lowpass_is_the_same_whether_it_recurs_or_multiplies(length, hertz):
    samples, sections = 1 + NOISE[:length], signal.butter(4, hertz, fs=4000, output="sos")
    ours = step("lowpass", samples, lowpass_hz=hertz)
    np.testing.assert_allclose(ours, signal.sosfiltfilt(sections, samples), atol=1e-5)


@pytest.mark.parametrize(("hertz", "gain"), [(100, 1), (600, 0.5), (1200, 0.00035)])
def test_the_default_lowpass_is_a_fourth_order_butterworth_run_both_ways(hertz, gain):
    filtered = step("lowpass", tone(hertz))
    assert filtered[2000:6000].std() * np.sqrt(2) == pytest.approx(gain, rel=0.02)


def test_bandpass():
    samples, sections = 1 + NOISE[:2000], signal.butter(4, (30, 400), "band", fs=8000, output="sos")
    ours = step("bandpass", samples, highpass_hz=30, lowpass_hz=400, sample_rate=8000)
    np.testing.assert_allclose(ours, signal.sosfiltfilt(sections, samples), atol=1e-6)


def test_peak_normalise():
    assert step("peak_normalise", [0.1, -0.4, 0.2]) == pytest.approx([0.25, -1, 0.5])


def test_renormalise():
    assert step("renormalise", [3, -6, 0]) == pytest.approx([0.5, -1, 0])


def test_volume_normalise():
    # The RMS of 1 and -7 is 5, and -20 dBFS is 0.1.
    assert step("volume_normalise", [1, -7]) == pytest.approx([0.02, -0.14])


def test_z_score():
    samples = 2 + 3 * NOISE[:20]
    np.testing.assert_allclose(step("z_score", samples), stats.zscore(samples), atol=1e-5)


def test_noise_gate():
    gated = step("noise_gate", [0.25, -2, 0.5, -0.25, -0.75, 1], gate=0.25)
    assert gated.tolist() == [0, -2, 0.5, 0, -0.75, 1]


def test_median_filter():
    assert step("median_filter", [5, 9, 1, 2, 7], median_samples=3).tolist() == [5, 5, 2, 2, 2]
    np.testing.assert_array_equal(step("median_filter", SOUND), signal.medfilt(SOUND, 5))


def test_trim_silence():
    sound = np.concatenate([np.zeros(100), np.ones(2400), [0, 0, -1e-5]]).astype("f")
    np.testing.assert_array_equal(step("trim_silence", np.append(sound, [1e-7, 0])), sound)
    assert len(step("trim_silence", np.append(1, np.zeros(3000)))) == 2000


@pytest.mark.parametrize("length", [10, 30])
def test_fix_length(length):
    expected = librosa.util.fix_length(NOISE[:20], size=length)
    np.testing.assert_array_equal(step("fix_length", NOISE[:20], length_samples=length), expected)


def test_spectral_subtraction():
    # The quiet half's amplitude, 1, is the noise. It leaves 3 of 4, and the floor of itself.
    hum = tone(250)[:7936]  # Whole frames.
    cleaned = step("spectral_subtraction", hum * np.repeat([4, 1, 1, 4], 1984))
    np.testing.assert_allclose(cleaned[500:1500], 3 * hum[500:1500], atol=1e-3)
    np.testing.assert_allclose(cleaned[2500:5500], 0.05 * hum[2500:5500], atol=1e-3)


def test_spectral_subtraction_equals_one_made_with_librosa():
    noisy = SOUND + 0.05 * NOISE[:16000]
    magnitude, phase = librosa.magphase(librosa.stft(noisy, n_fft=256, hop_length=128))
    quietest = np.argsort(np.linalg.norm(magnitude, axis=0))[:26]  # Of 126 frames.
    left = np.maximum(magnitude - magnitude[:, quietest].mean(axis=1)[:, None], 0.05 * magnitude)
    expected = librosa.istft(left * phase, hop_length=128)
    np.testing.assert_allclose(step("spectral_subtraction", noisy), expected, atol=1e-5)


def test_steps_run_in_the_order_given():
    options = PreprocessingParameters(steps=["z_score", "fix_length"], length_samples=100)
    np.testing.assert_allclose(clean(SOUND, options)[0], stats.zscore(SOUND)[:100], atol=1e-5)


def test_snr_of_bursts_in_noise():
    bursts = NOISE * np.where(np.arange(40000) % 4000 < 1000, np.sqrt(41), 1)
    assert snr_db(bursts, 4000) == pytest.approx(11, abs=1)
    with pytest.raises(AudioError, match="below the 0 dB"):
        clean(NOISE, PreprocessingParameters())


def test_remove_hum():
    hum = 0.1 * np.sin(2 * np.pi * np.outer([60, 180], np.arange(len(SOUND)) / 4000)).sum(axis=0)
    assert (step("remove_hum", SOUND + hum) - SOUND).std() < 0.1 * hum.std()
    assert np.array_equal(step("remove_hum", SOUND), SOUND)


def test_remove_silence():
    loud, faint, silent = (np.full(2000, level, "f") for level in (0.5, 0.001, 0.0001))
    kept = step("remove_silence", np.concatenate([silent, loud, silent, faint]))
    np.testing.assert_array_equal(kept, np.concatenate([loud, faint]))
    brief = np.concatenate([loud[:100], silent])
    np.testing.assert_array_equal(step("remove_silence", brief), brief)
