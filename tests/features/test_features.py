"""Each feature against librosa, SciPy, PyWavelets, Kymatio or a value worked out on paper."""

from itertools import pairwise

import librosa
import numpy as np
import pytest
import pywt
from kymatio.scattering1d.frontend.numpy_frontend import ScatteringNumPy1D
from PIL import Image
from scipy import signal, stats

from benchmarks.plain import descriptor_vector, librosa_descriptors
from heart_kedro.features import (
    FEATURES,
    compute_features,
    descriptors,
    images,
    murmur_logits,
    murmurs,
    phases,
    scattering,
)
from heart_kedro.parameters import FeatureOptions, FeatureParameters, Parameters
from heart_kedro.ready.murmur.fingerprints import pack_fingerprints
from heart_kedro.segmentation import Segmentation
from heart_kedro.storage.archives import pack_files, unpack_files
from tests.examination import sounds
from tests.helpers import heartbeat
from tests.references import require_reference_test

SOUND = heartbeat(seconds=4, diagnosis="aortic_stenosis")[0]
NOISE = np.random.default_rng(0).standard_normal(40000).astype("f")
# The hiss and the offset keep every band, and scattering's order 0, far above rounding error.
NOISY = SOUND + 0.01 * NOISE[:16000] + np.float32(0.2)
# Seconds of S1, systole, S2 and diastole in five uneven beats.
WIDTHS = np.array(
    [
        [0.101, 0.203, 0.081, 0.302],
        [0.113, 0.221, 0.072, 0.411],
        [0.092, 0.187, 0.093, 0.243],
        [0.124, 0.242, 0.084, 0.353],
        [0.106, 0.213, 0.066, 0.322],
    ]
)
EDGES = 0.1013 + np.append(0, np.cumsum(WIDTHS))
BEATS = [EDGES[first : first + 5] for first in range(0, 20, 4)]
# Its mean certainty is 0.8 in the beats, and 4 s less their length is in no state.
MARKS = Segmentation(
    np.column_stack([[0, *EDGES], [*EDGES, 4], [0, *[1, 2, 3, 4] * 5, 0]]), np.full(22, 0.8)
)
MARKED = WIDTHS.sum() / 4
CONFIDENCE = [0.8 * MARKED, *np.log(1.002 - np.array([0.8 * MARKED, 0.8, 0.8])), 1 - MARKED, 1]


@pytest.fixture
def marked(monkeypatch):
    for module in (phases, murmurs):
        monkeypatch.setattr(module, "find_cycles", lambda *_: MARKS)


def feature(name, samples=NOISY, rate=4000, **options):
    return compute_features(name, [samples], rate, FeatureOptions(features=options))[0]


def assert_parts(ours, parts, atol=1e-3):
    expected = np.concatenate([np.ravel(part) for part in parts])
    np.testing.assert_allclose(ours, expected, atol=atol, rtol=1e-4)


@pytest.mark.parametrize("name", FEATURES)
def test_every_feature_has_a_reference(name):
    require_reference_test("FEATURES", name, globals())


@pytest.mark.parametrize("name", FEATURES)
def test_every_feature_has_its_kind_of_shape_at_any_length(name):
    pieces = [SOUND[:1000], SOUND, np.zeros(4000, "f")]
    given = [each.copy() for each in pieces]
    short, long, silent = compute_features(name, given, 4000, Parameters())
    assert all(map(np.array_equal, given, pieces)), "A feature must leave its samples as they were."
    assert all(np.isfinite(each).all() for each in (short, long, silent))
    kind = FEATURES[name].kind
    if kind == "sequence":
        assert (len(long), long.shape[1]) == (201, short.shape[1])
    else:
        assert short.shape == long.shape == ((224, 224) if kind == "image" else (len(long),))
    assert long.std() > 0 or name == "murmur_overlap"  # That one is a single flag.


# Band levels, and what is made from them.


def levels(frame_rate, window=96, n_fft=128, bands=24):
    """Of NOISY, shaped (frames, bands)."""
    slow = librosa.resample(NOISY - NOISY.mean(), orig_sr=4000, target_sr=2000)
    spectrum = librosa.stft(slow, n_fft=n_fft, hop_length=2000 // frame_rate, win_length=window)
    hertz = librosa.fft_frequencies(sr=2000, n_fft=n_fft)
    corners = 120 * (1050 / 120) ** np.linspace(0, 1, bands + 2) - 100
    rows = []
    for low, top, high in zip(corners, corners[1:], corners[2:], strict=False):
        triangle = np.minimum((hertz - low) / (top - low), (high - hertz) / (high - top)).clip(0)
        rows.append(np.average(np.abs(spectrum) ** 2, axis=0, weights=triangle))
    power = np.transpose(rows)
    return np.log(power / np.percentile(power.mean(axis=1), 90) + 1e-7)


def levels_at(level, frame_rate, seconds):
    times = np.arange(len(level)) / frame_rate
    return np.transpose([np.interp(seconds, times, band) for band in level.T])


def states(frame_rate):
    passed = np.digitize(np.arange(4 * frame_rate + 1) / frame_rate, EDGES)
    return np.array([0, *[1, 2, 3, 4] * 5, 0])[passed]


def merged(level, count):
    """The mean of each ``count`` neighbouring bands."""
    return sum(level[..., first::count] for first in range(count)) / count


def test_log_mel():
    np.testing.assert_allclose(feature("log_mel"), levels(50), atol=1e-3)
    np.testing.assert_allclose(feature("log_mel", 30 * NOISY), levels(50), atol=1e-3)


def test_band_statistics():
    level = levels(100)
    median = np.median(level, axis=0)
    coarse = merged(level, 3)
    shrinkage = coarse.std(axis=0) / (coarse.std(axis=0) + 1e-3)
    coarse = stats.zscore(coarse) * shrinkage
    hertz, power = signal.periodogram(coarse, 100, scaling="spectrum", axis=0)
    octaves = pairwise([0.5, 2, 4, 8, 16, 32, 51])
    one_sided = [power[(low <= hertz) & (hertz < high)].sum(axis=0) / 2 for low, high in octaves]
    parts = [
        median,
        np.percentile(level, [10, 30, 70, 90, 98], axis=0) - median,
        level.std(axis=0),
        np.log(np.array(one_sided) + 1e-4),
        np.cov(coarse.T, bias=True)[np.triu_indices(8, 1)],
    ]
    assert_parts(feature("band_statistics"), parts)


def test_phase_sequence(marked):
    expected = np.hstack([levels(50), states(50)[:, None] == [1, 2, 3, 4]])
    np.testing.assert_allclose(feature("phase_sequence"), expected, atol=1e-3)


def sliced_beat(level, edges):
    """Shaped (14 slices, 12 bands): each slice's mean at a sixth, a half and five sixths of it."""
    return [
        merged(levels_at(level, 100, np.linspace(first, last, 7)[1::2]), 2).mean(axis=0)
        for (start, end), count in zip(pairwise(edges), (2, 4, 2, 6), strict=True)
        for first, last in pairwise(np.linspace(start, end, count + 1))
    ]


def loudest_moments(level, state):
    bands, inside = merged(level, 3), states(100) == state
    frames = bands[2:-2][inside[:-4] & inside[4:]]
    usual = [np.median(frames, axis=0), *(np.percentile(each, 90, 0) for each in (frames, bands))]
    return frames.max(axis=0) - usual


def rhythm():
    periods = WIDTHS.sum(axis=1)
    relative = np.log(periods / np.median(periods))
    jumps = np.append(0, np.abs(np.log(periods[1:] / periods[:-1])))
    irregularity = [relative.std(), -relative.min(), relative.max(), np.median(jumps), jumps.max()]
    typical = [np.median(periods), np.median((WIDTHS[:, 0] + WIDTHS[:, 1]) / periods)]
    parts = [np.median(WIDTHS, axis=0), stats.variation(WIDTHS) + 0.03, typical]
    return np.log(np.concatenate([*parts, np.add(irregularity, 0.02)]))


def test_phase_statistics(marked):
    level = levels(100)
    beats = np.array([sliced_beat(level, edges) for edges in BEATS])
    beat = np.median(beats, axis=0)
    s1, mid_systole, s2 = beat[:2].max(axis=0), beat[3:5].mean(axis=0), beat[6:8].max(axis=0)
    quiet = np.sort(beat[8:], axis=0)[:3].mean(axis=0)
    spread = stats.iqr(beats, axis=0)
    shapes = signal.detrend(beats, axis=1, type="constant")
    parts = [
        [s1, mid_systole, s2, quiet],
        beat - quiet,
        [mid_systole - s1, s1 - s2, (beat[2] + beat[3] - beat[4] - beat[5]) / 2],
        merged((spread[::2] + spread[1::2]) / 2, 4),
        np.log(shapes.mean(axis=0).var(axis=0) / (np.mean(shapes**2, axis=(0, 1)) + 1e-3) + 0.02),
        [loudest_moments(level, 2), loudest_moments(level, 4)],
        CONFIDENCE,
        rhythm(),
    ]
    assert_parts(feature("phase_statistics"), parts)


def test_murmur_contrasts(marked):
    level = levels(200, window=56, n_fft=64, bands=8)

    def during(start, end, first, last):
        return levels_at(level, 200, start + (end - start) * np.linspace(first, last, 12))

    contrasts = []
    for _, systole, s2, diastole, end in BEATS:
        both = [during(systole, s2, 0.1, 0.9), during(diastole, end, 0.1, 0.9)]
        quietest = np.sort(both, axis=1)[:, :4].mean(axis=1)
        pause = during(diastole, end, 0.3, 0.7).mean(axis=0)
        whole = both[0].mean(axis=0) - both[1].mean(axis=0)
        early = during(systole, s2, 0.1, 0.5).mean(axis=0) - pause
        late = during(systole, s2, 0.5, 0.9).mean(axis=0) - pause
        contrasts.append([whole, quietest[0] - quietest[1], early, late])
    _, low, median, high, _ = np.sort(contrasts, axis=0)
    parts = [median, median / (high - low + 0.3), low[:2], high[:2], CONFIDENCE]
    assert_parts(feature("murmur_contrasts"), parts)


def test_a_systole_of_three_times_the_amplitude_has_a_contrast_of_log_9(marked):
    buzz = signal.sawtooth(2 * np.pi * (np.arange(8001) + 0.5) / 10)  # Alike in every frame.
    contrasts = feature("murmur_contrasts", buzz * np.where(states(2000) == 2, 3, 1), 2000)
    np.testing.assert_allclose(contrasts[:32].reshape(4, 8)[:, 3:], np.log(9), atol=1e-2)


# What the shipped murmur model makes of sounds whose truth is known.


def test_murmur_scores():
    normal, systolic, diastolic = (
        feature("murmur_scores", heartbeat(seconds=8, diagnosis=each)[0])
        for each in ("normal", "aortic_stenosis", "aortic_regurgitation")
    )
    noise = feature("murmur_scores", NOISE)
    assert noise[murmur_logits.HEART] < 0 < normal[murmur_logits.HEART]
    assert normal[murmur_logits.MURMUR] < 0
    assert min(systolic[murmur_logits.MURMUR], diastolic[murmur_logits.MURMUR]) > 0
    assert systolic[murmur_logits.SYSTOLIC] > 0 > systolic[murmur_logits.DIASTOLIC]
    assert diastolic[murmur_logits.DIASTOLIC] > 0 > diastolic[murmur_logits.SYSTOLIC]


def test_murmur_overlap(tmp_path):
    files = unpack_files(murmur_logits.read_weights(None))
    slow = librosa.resample(SOUND, orig_sr=4000, target_sr=2000)
    files["model/fingerprints.npz"] = pack_fingerprints([slow])
    (tmp_path / "model.zip").write_bytes(pack_files(files))
    answers = [
        feature("murmur_overlap", each, murmur_weights=str(tmp_path / "model.zip")).tolist()
        for each in (SOUND, -0.3 * SOUND[2000:], heartbeat(1, seconds=4)[0])
    ]
    assert answers == [[1], [1], [0]]


# Images.


def resized(matrix, method=Image.Resampling.BICUBIC):
    return np.asarray(Image.fromarray(matrix.astype("f")).resize((224, 224), method))


def assert_image(name, matrix, samples=NOISY):
    grey = np.interp(np.flipud(matrix), [matrix.min(), matrix.max()], [0, 255])
    np.testing.assert_allclose(feature(name, samples), grey, atol=0.6)  # Half a level is rounding.


def clipped_mel(samples=NOISY):
    framing = {"n_fft": 512, "hop_length": 48, "win_length": 192}
    mel = librosa.feature.melspectrogram(
        y=samples, sr=4000, n_mels=60, fmin=20, fmax=1500, **framing
    )
    level = librosa.power_to_db(mel, ref=np.max)
    return level.clip(np.percentile(level, 1), np.percentile(level, 99))


def log_scattering(samples=NOISY):
    coefficients = ScatteringNumPy1D(6, len(samples), 2)(
        librosa.util.normalize(samples.astype("d"))
    )
    return np.log(np.abs(coefficients) + 1e-6)


def test_mel_image():
    mel = librosa.feature.melspectrogram(
        y=NOISY, sr=4000, n_fft=1024, hop_length=256, n_mels=40, fmax=800
    )
    level = librosa.power_to_db(mel, ref=np.max)
    assert_image("mel_image", resized(level, Image.Resampling.BILINEAR))


def test_clipped_mel_image():
    assert_image("clipped_mel_image", resized(clipped_mel()))


def test_stft_image():
    magnitude = np.abs(librosa.stft(NOISY, n_fft=512, hop_length=16, win_length=128))
    assert_image("stft_image", resized(librosa.amplitude_to_db(magnitude, ref=np.max)))


def test_scattering_image():
    assert_image("scattering_image", resized(log_scattering()))


def test_fusion_image():
    knock = NOISE[:16000] * np.where(np.abs(np.arange(16000) - 8000) < 200, 1, 0.02)
    samples = (knock + 0.2).astype("f")
    views = [stats.zscore(resized(view(samples)), None) for view in (log_scattering, clipped_mel)]
    fused = (views[0] + views[1]) / 2
    assert fused.max() > 3  # So the clipping is tested too.
    assert_image("fusion_image", fused.clip(-3, 3), samples)


def test_mel_equals_librosa():
    theirs = librosa.feature.melspectrogram(
        y=SOUND, sr=4000, n_fft=1024, hop_length=256, n_mels=40, fmax=800
    )
    np.testing.assert_allclose(
        images.mel_power(SOUND, 4000, FeatureParameters()), theirs, rtol=1e-3, atol=1e-8
    )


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


# Vectors.


def test_scattering():
    level = log_scattering()
    assert_parts(feature("scattering"), [level.mean(axis=1), level.std(axis=1)])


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


def test_descriptors():
    expected = descriptor_vector(NOISY, 4000, FeatureParameters())
    np.testing.assert_allclose(feature("descriptors"), expected, rtol=1e-3, atol=1e-3)


@pytest.mark.parametrize(("rate", "n_fft"), [(4000, 256), (44100, 2048)])
def test_descriptors_equal_librosa(rate, n_fft):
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


def test_full_descriptors():
    mel = librosa.feature.melspectrogram(
        y=NOISY, sr=4000, n_fft=1024, hop_length=256, n_mels=40, window="hamming"
    )
    mfcc = librosa.feature.mfcc(S=librosa.power_to_db(mel), n_mfcc=40)
    ours = feature("full_descriptors").reshape(4, -1)
    assert ours.shape[1] == len(feature("descriptors")) / 4 + 40
    for rows, tracks in (
        (ours[:, :40], mfcc),
        (ours[:, -40:], librosa.feature.delta(mfcc, order=2)),
    ):
        assert_parts(rows[:3].ravel(), [tracks.mean(1), tracks.std(1), np.median(tracks, 1)], 5e-3)


def test_megfb_mfcc():
    assert_parts(feature("megfb_mfcc"), [feature("megfb"), feature("mfcc")])


def test_mfcc():
    mfcc = librosa.feature.mfcc(y=NOISY, sr=4000, n_mfcc=13, n_mels=26, n_fft=512, hop_length=128)
    assert_parts(feature("mfcc"), [mfcc.mean(axis=1), mfcc.std(axis=1)])


def test_welch():
    level = 10 * np.log10(signal.welch(NOISY, 4000, "hann", nperseg=256, noverlap=128)[1])
    assert_parts(feature("welch"), [level[max(k - 2, 0) : k + 3].mean() for k in range(129)])


def test_wavelet():
    parts = [
        [np.log(np.mean(c**2)), np.log(np.mean(np.abs(c))), stats.entropy(c**2, base=len(c) + 1)]
        for c in pywt.wavedec(NOISY, "db4", level=6)
    ]
    assert_parts(feature("wavelet"), parts)


def gabor_parts(corners):
    """Gaussians whose deviation is a quarter of the gap between the neighbours' centres."""
    spectrogram = np.abs(librosa.stft(NOISY, n_fft=512, hop_length=128)) ** 2
    hertz = librosa.fft_frequencies(sr=4000, n_fft=512)
    bands = []
    for low, centre, high in zip(corners, corners[1:], corners[2:], strict=False):
        bell = stats.norm(centre, (high - low) / 4)
        bands.append(bell.pdf(hertz) / bell.pdf(centre) @ spectrogram)
    frames = spectrogram.shape[1]
    return np.log(np.mean(bands, axis=1)), stats.entropy(bands, axis=1, base=frames + 1)


def test_megfb():
    assert_parts(feature("megfb"), gabor_parts(2000 * np.arange(28) / 27))


def test_memfb():
    assert_parts(feature("memfb"), gabor_parts(librosa.mel_frequencies(28, fmax=2000, htk=True)))


def test_measurements():
    found = compute_features(
        "measurements", [sounds.beating(sounds.REGULAR)], sounds.RATE, Parameters()
    )[0]
    rmssd = 1000 * np.sqrt(np.mean(np.diff(sounds.REGULAR) ** 2))
    assert found[:2] == pytest.approx([60 / sounds.REGULAR.mean(), rmssd], abs=1)
