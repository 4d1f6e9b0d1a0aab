import librosa
import numpy as np
import pytest
import pywt
from kymatio.scattering1d.frontend.numpy_frontend import ScatteringNumPy1D
from scipy import signal, stats

from heart_kedro.audio.filters import STEPS, clean
from heart_kedro.audio.quality import snr_db
from heart_kedro.audio.spectra import power_spectrogram
from heart_kedro.audio.transforms import TRANSFORMS, apply_transform
from heart_kedro.errors import AudioError
from heart_kedro.features import FEATURES, compute_features, descriptors, images, scattering
from heart_kedro.parameters import FeatureParameters, Parameters, PreprocessingParameters
from tests.helpers import heartbeat

SOUND = heartbeat(seconds=4, diagnosis="aortic_stenosis")[0]
NOISE = np.random.default_rng(0).standard_normal(40000).astype("f")


def tone(hertz):
    return np.sin(2 * np.pi * hertz * np.arange(8000) / 4000).astype("f")


def pitch(samples):
    return np.abs(np.fft.rfft(samples, 16000)).argmax() / 4


@pytest.mark.parametrize(("hertz", "gain"), [(100, 1), (600, 0.5), (1200, 0.00035)])
def test_lowpass_is_a_fourth_order_butterworth_run_both_ways(hertz, gain):
    filtered = STEPS["lowpass"](tone(hertz), PreprocessingParameters())
    assert filtered[2000:6000].std() * np.sqrt(2) == pytest.approx(gain, rel=0.02)


@pytest.mark.parametrize("name", STEPS)
def test_every_step_changes_the_sound_and_keeps_it_finite(name):
    padded = np.pad(SOUND, (0, 500))
    cleaned, _ = clean(padded, PreprocessingParameters(steps=[name]))
    assert np.isfinite(cleaned).all()
    assert not np.array_equal(cleaned, padded)


def test_snr_of_bursts_in_noise():
    bursts = NOISE * np.where(np.arange(40000) % 4000 < 1000, np.sqrt(41), 1)
    assert snr_db(bursts, 4000) == pytest.approx(11, abs=1)
    with pytest.raises(AudioError, match="below the 0 dB"):
        clean(NOISE, PreprocessingParameters())


def test_spectral_subtraction_raises_the_snr():
    noisy = SOUND + 0.05 * NOISE[:16000]
    assert (
        snr_db(STEPS["spectral_subtraction"](noisy, PreprocessingParameters()), 4000)
        > snr_db(noisy, 4000) + 4
    )


@pytest.mark.parametrize("name", TRANSFORMS)
def test_transforms_follow_their_seed(name):
    first, again, other = (apply_transform(SOUND, 4000, name, seed) for seed in (1, 1, 2))
    assert np.array_equal(first, again)
    assert not np.array_equal(first, other)


def test_stretch_keeps_pitch_and_shift_keeps_length():
    stretched, shifted = (
        apply_transform(tone(200), 4000, name, 3) for name in ("time_stretch", "pitch_shift")
    )
    assert pitch(stretched) == pytest.approx(200, abs=2)
    assert len(stretched) > 8500
    assert pitch(shifted) < 190
    assert len(shifted) == pytest.approx(8000, abs=2)


@pytest.mark.parametrize("name", FEATURES)
def test_every_feature_has_its_kind_of_shape_at_any_length(name):
    pieces = [SOUND[:1000], SOUND, np.zeros(4000, "f")]
    short, long, silent = compute_features(name, pieces, 4000, Parameters())
    assert all(np.isfinite(each).all() for each in (short, long, silent))
    kind = FEATURES[name].kind
    if kind == "sequence":
        assert (len(long), long.shape[1]) == (201, short.shape[1])
    else:
        assert short.shape == long.shape == ((224, 224) if kind == "image" else (len(long),))
    assert long.std() > 0 or name == "murmur_overlap"  # That one is a single flag.


@pytest.mark.parametrize(
    ("n_fft", "hop", "window"), [(1024, 256, 1024), (512, 48, 192), (512, 16, 128), (128, 40, 112)]
)
def test_spectrogram_equals_librosa(n_fft, hop, window):
    theirs = np.abs(librosa.stft(SOUND, n_fft=n_fft, hop_length=hop, win_length=window)) ** 2
    np.testing.assert_allclose(
        power_spectrogram(SOUND, n_fft=n_fft, hop=hop, window=window).T,
        theirs,
        rtol=1e-3,
        atol=1e-6,
    )


def test_mel_equals_librosa():
    theirs = librosa.feature.melspectrogram(
        y=SOUND, sr=4000, n_fft=1024, hop_length=256, n_mels=40, fmax=800
    )
    np.testing.assert_allclose(
        images.mel_power(SOUND, 4000, FeatureParameters()), theirs, rtol=1e-3, atol=1e-8
    )


@pytest.mark.parametrize(("rate", "n_fft"), [(4000, 256), (44100, 2048)])
def test_descriptors_equal_librosa(rate, n_fft):
    from benchmarks.plain import librosa_descriptors

    sound = SOUND + 0.01 * NOISE[:16000]
    options = FeatureParameters(n_fft=n_fft, hop=n_fft // 4)
    ours = descriptors.descriptor_tracks(sound, rate, options)
    theirs = librosa_descriptors(sound, rate, options)
    assert list(ours) == list(theirs)
    for name, track in ours.items():
        np.testing.assert_allclose(
            track, theirs[name], atol=1e-3 * np.abs(track).max(), err_msg=name
        )
    rows = ours["mfcc"].astype(float)
    expected = [rows.mean(1), rows.std(1), np.median(rows, 1), stats.skew(rows, 1)]
    np.testing.assert_allclose(descriptors.summarise(rows), np.concatenate(expected))


@pytest.mark.parametrize(("j", "q", "length"), [(4, 8, 8192), (8, 1, 16384), (6, 2, 2048)])
def test_scattering_in_blocks_equals_kymatio_at_other_settings(j, q, length):
    sound = NOISE[:length]
    expected = ScatteringNumPy1D(j, length, q)(sound.astype(float))
    np.testing.assert_allclose(scattering.scatter(sound, j=j, q=q), expected, atol=1e-3)


def test_scattering_equals_kymatio():
    sound = np.tile(SOUND, 5)
    ours = scattering.scatter(sound)
    assert ours.shape == (42, 1250)
    np.testing.assert_allclose(ours, ScatteringNumPy1D(6, 80000, 2)(sound.astype(float)), atol=1e-5)


def test_welch_and_wavelets_equal_their_libraries():
    (welch,), (wavelet,) = (
        compute_features(name, [SOUND], 4000, Parameters()) for name in ("welch", "wavelet")
    )
    level = 10 * np.log10(signal.welch(SOUND, 4000, nperseg=256)[1] + 1e-12)
    np.testing.assert_allclose(welch[2:-2], np.convolve(level, np.full(5, 0.2), "valid"), rtol=1e-4)
    np.testing.assert_allclose(
        np.exp(wavelet[::3]),
        [np.mean(c**2) for c in pywt.wavedec(SOUND, "db4", level=6)],
        rtol=1e-3,
    )


@pytest.mark.parametrize(
    ("step", "kind", "order"), [("lowpass", "low", 3), ("bandpass", "band", 4)]
)
def test_filters_equal_scipy_s_to_their_edges(step, kind, order):
    samples = 1 + np.random.default_rng(0).standard_normal(2000).astype("f")
    sections = signal.butter(
        order, 600 if kind == "low" else (20, 600), kind, fs=4000, output="sos"
    )
    ours = STEPS[step](samples, PreprocessingParameters(filter_order=order))
    np.testing.assert_allclose(ours, signal.sosfiltfilt(sections, samples), atol=1e-6)


@pytest.mark.parametrize(("rate", "n_fft"), [(4000, 256), (16000, 512)])
def test_a_window_in_milliseconds_equals_librosa_s(rate, n_fft):
    samples = np.random.default_rng(0).standard_normal(rate).astype("f")
    options = FeatureParameters(n_fft=256, hop=64, window_ms=25, mel_high_hz=None)
    expected = librosa.feature.melspectrogram(
        y=samples, sr=rate, n_fft=n_fft, win_length=rate // 40, hop_length=64, n_mels=40
    )
    for ours in (
        images.mel_power(samples, rate, options),
        descriptors.descriptor_tracks(samples, rate, options)["mel"],
    ):
        np.testing.assert_allclose(ours, expected, rtol=1e-3, atol=1e-5)
