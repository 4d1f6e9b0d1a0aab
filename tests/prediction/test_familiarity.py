import numpy as np
import pytest
import soxr
from scipy.signal import butter, sosfilt

from heart_kedro.audio.decoding import Sound, decode, encode_wav, from_array
from heart_kedro.errors import ModelError
from heart_kedro.prediction import TrainingProfile, describe
from heart_kedro.runtime.portable import pack_arrays, unpack_arrays

STETHOSCOPE, PHONE, MUFFLED = (20, 700, 2), (120, 1500, 2), (20, 150, 8)


def recorded(patient, device=STETHOSCOPE, seconds=8):
    """Beating noise whose tilt differs by patient, through a device's band-pass."""
    rng = np.random.default_rng(patient)
    time = np.arange(seconds * 4000) / 4000
    hertz = np.fft.rfftfreq(len(time), 1 / 4000)
    tilt = (hertz + 30) ** -rng.uniform(0.8, 1.2)
    noise = np.fft.irfft(np.fft.rfft(rng.standard_normal(len(time))) * tilt)
    beats = noise * (1 + 4 * np.sin(np.pi * rng.uniform(2, 3) * time) ** 8)
    samples = sosfilt(butter(device[2], device[:2], "bandpass", fs=4000, output="sos"), beats)
    return samples / np.abs(samples).max()


def described(patient, device=STETHOSCOPE, heart_rate=75):
    return describe(from_array(recorded(patient, device), 4000), heart_rate)


def fitted(patients, devices=(STETHOSCOPE,)):
    table = [described(n, devices[n % len(devices)], 65 + n % 20) for n in range(patients)]
    return TrainingProfile.from_bytes(TrainingProfile.fit(table, range(patients)).to_bytes())


def unfamiliar(profile, device):
    return np.mean([bool(profile.why_unfamiliar(described(n, device))) for n in range(100, 140)])


@pytest.fixture(scope="module")
def profile():
    return fitted(40)


@pytest.mark.parametrize("patients", [10, 40])
def test_new_patients_are_familiar_and_another_device_is_not(patients):
    profile = fitted(patients)
    assert unfamiliar(profile, STETHOSCOPE) <= 0.2
    assert unfamiliar(profile, PHONE) == 1


def test_a_device_between_two_known_ones_is_unfamiliar():
    profile = fitted(60, (STETHOSCOPE, PHONE))
    assert max(unfamiliar(profile, STETHOSCOPE), unfamiliar(profile, PHONE)) <= 0.2
    assert unfamiliar(profile, (55, 1000, 2)) >= 0.8


def test_each_reason(profile):
    slow = from_array(soxr.resample(recorded(3), 4000, 1000), 1000)
    assert profile.why_unfamiliar(describe(slow, 75)).startswith("sampling: 1000 Hz")
    assert profile.why_unfamiliar(described(3, MUFFLED)).startswith("bandwidth")
    assert profile.why_unfamiliar(described(3, PHONE)).startswith("device")
    assert profile.why_unfamiliar(described(3, heart_rate=170)).startswith("heart rate: 170")
    assert profile.why_unfamiliar(described(3, heart_rate=np.nan)) == ""


@pytest.mark.parametrize(
    ("rate", "gain", "subtype"), [(44100, 0.5, "PCM_16"), (8000, 1e-4, "FLOAT")]
)
def test_gain_and_format_do_not_matter(rate, gain, subtype):
    content = encode_wav(gain * soxr.resample(recorded(3), 4000, rate), rate, subtype=subtype)
    assert describe(decode(content), 75) == pytest.approx(described(3), abs=0.5)


@pytest.mark.parametrize("rate", [2000, 4000, 22050])
@pytest.mark.parametrize("gain", [0, 1])
def test_the_shortest_sound_and_silence_are_described(rate, gain):
    samples = gain * np.random.default_rng(0).standard_normal(rate // 2).astype(np.float32)
    description = describe(Sound(samples, rate, rate), 60)
    assert description.shape == described(0).shape
    assert np.isfinite(description).all()


def test_no_stored_mean_is_one_patient_s():
    table = np.array([described(n, PHONE if n == 0 else STETHOSCOPE) for n in range(36)])
    means = TrainingProfile.fit(table, range(36)).means
    assert np.abs(means - table[0, -means.shape[1] :]).max(axis=1).min() > 3


def test_too_few_patients_store_nothing(profile):
    tiny = fitted(4)
    assert (tiny.can_tell, tiny.means.size, profile.can_tell) == (False, 0, True)
    assert tiny.why_unfamiliar(described(0, PHONE)) == ""


def test_damaged_and_newer_summaries_are_refused(profile):
    with pytest.raises(ModelError, match="damaged"):
        TrainingProfile.from_bytes(profile.to_bytes()[:200])
    with pytest.raises(ModelError, match="newer"):
        TrainingProfile.from_bytes(
            pack_arrays(unpack_arrays(profile.to_bytes()) | {"format_version": 2})
        )
