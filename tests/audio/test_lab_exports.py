import io
import zipfile

import numpy as np
import pytest
from PIL import Image

from heart_kedro.audio.channels import pick_channel
from heart_kedro.audio.decoding import decode
from heart_kedro.corpora.files import Folder
from heart_kedro.errors import AudioError
from tests.audio import lab_files
from tests.audio.lab_files import COUNTS, ECG, NUMBERS, PCG, RATE, SECONDS, matlab, text, write
from tests.audio.test_sample_files import refusal


def assert_is_the_heart_sound(sound):
    assert sound.native_rate == pytest.approx(RATE, abs=1)
    if sound.native_rate == RATE:
        assert sound.samples == pytest.approx(PCG - PCG.mean(), abs=2e-4)


@pytest.mark.parametrize("name", lab_files.EXPORTS)
def test_an_export_is_read_from_a_folder_and_as_an_upload(tmp_path, name):
    file = write(tmp_path, name, lab_files.EXPORTS[name])
    assert Folder(tmp_path).audio == [file]
    for source in (file, lab_files.EXPORTS[name]):
        sound = decode(source, sample_rate=8000)
        assert_is_the_heart_sound(sound)
        assert sound.channel == (2 if name in lab_files.BESIDE_AN_ECG else None)


@pytest.mark.parametrize(
    "header",
    [
        "# Cutoff frequency: 1000 Hz\n# Sample rate: 4000 Hz",
        "# Sample rate: 4000 Hz, low-pass frequency: 1000 Hz",
        "# Filter\n# Frequency: 1000 Hz\n# fs = 4000",
        "Baud rate: 115200; heart rate: 72; rate: 4000",
        "ECG sample rate: 500 Hz\nPCG sample rate: 4000 Hz",
        "Rate: 72\nInterval: 10 s\nSampled at 4 kHz",
        "Sample rate: 4,000 Hz",
        "Sample rate: 4.000 Hz",
        "Sampling frequency = 4 000",
        "Sample rate: 4,000.0",
        "Sample rate: 4,0 kHz",
        "Sample rate: 4.000 kHz",
        "Sample rate (kHz): 4",
        "SampleRate=4e3",
        "sample_rate_hz,4000",
        '"Sample rate","4000"',
        "Recorded at 4000 samples/sec",
        "Sample interval: 250 us",
        "Sampling period (ms): 0.25",
        "Sample Rate: 4000 Hz. Sample values on linear scale. 1 channel (mono).",
    ],
)
def test_a_header_gives_the_rate_of_the_samples(header):
    assert_is_the_heart_sound(decode(text(header + "\n", "{}", PCG), sample_rate=8000))


@pytest.mark.parametrize("header", ["Cutoff frequency: 1000 Hz", "Notch filter\nFrequency: 1000"])
def test_a_filter_s_frequency_is_never_the_rate(header):
    assert refusal(text(header + "\n", "{}", PCG)).status == "no_sample_rate"
    assert_is_the_heart_sound(decode(text(header + "\n", "{}", PCG), sample_rate=RATE))
    assert_is_the_heart_sound(decode(text(header + "\n", "{},{}", SECONDS, PCG)))


def test_a_bare_frequency_is_the_last_resort_and_is_reported():
    assert_is_the_heart_sound(decode(text("Frequency: 1000\n", "{}", PCG), sample_rate=RATE))
    assert_is_the_heart_sound(decode(text("Frequency: 1000\n", "{},{}", SECONDS, PCG)))
    assert "taken as its sample rate" in decode(text("Frequency: 4000\n", "{}", PCG)).repairs


DISAGREEING = {
    "two lines": text("fs: 4000\nSample rate: 2000\n", "{}", PCG),
    "a line and an interval": text("fs: 4000\nSample interval: 0.5 ms\n", "{}", PCG),
    "a line and the times": text("fs: 2000\ntime (s),x\n", "{},{}", SECONDS, PCG),
    "a line and bare times": text("fs: 2000\n", "{},{}", NUMBERS * 250, PCG),
    "two clocks": text("t_us,t_ms,x\n", "{},{},{}", NUMBERS * 250, NUMBERS / 2, PCG),
    "two variables": matlab({"x": PCG, "fs": 4000, "sample_rate": 2000}),
    "a rate of no other signal": matlab({"pcg": PCG, "fs": 2000, "fs_pcg": 4000}),
    "a variable and the times": matlab({"x": PCG, "t": SECONDS, "fs": 2000}),
    "LabChart's blocks": lab_files.labchart_text(("0.00025 s", "0.0005 s")),
    "its MATLAB blocks": lab_files.labchart_matlab((4000, 2000)),
}


@pytest.mark.parametrize("name", DISAGREEING)
def test_rates_that_disagree_are_both_named_and_refused(name):
    error = refusal(DISAGREEING[name], sample_rate=RATE)
    assert error.status == "bad_rate"
    assert "2000 Hz" in error.reason
    assert "4000 Hz" in error.reason


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (text("Sample rate: fast\n", "{}", PCG), '"Sample rate: fast"'),
        (matlab({"x": PCG, "fs": np.nan}), "from fs"),
        (lab_files.record("r 1 0 8000"), '"r 1 0 8000"'),
        (text("", "10:41:07.{:03} -> {}", NUMBERS // 128 * 15, COUNTS), "each line arrived"),
    ],
    ids=["text", "matlab", "wfdb", "arduino"],
)
def test_a_rate_that_cannot_be_read_is_quoted_and_can_be_given(content, words):
    error = refusal(content)
    assert (error.status, words in error.reason) == ("no_sample_rate", True)
    assert_is_the_heart_sound(decode(content, sample_rate=RATE))


def test_half_a_line_from_a_serial_port_is_no_click():
    rows = text("", "10:41:07.000 -> {}", COUNTS // 16 + 2048)
    sound = decode(b"10:41:07.000 -> 48\n" + rows + b"10:41:09.000 -> 2", sample_rate=RATE)
    assert sound.samples == pytest.approx((PCG - PCG.mean()) / 16, abs=1e-4)


def test_times_that_are_rounded_to_almost_a_sample_have_no_gaps():
    sound = decode(text("time,x\n", "{:.4f},{}", NUMBERS / 9000, PCG))
    assert (sound.native_rate, sound.repairs) == (pytest.approx(9000, abs=2), "")


def test_a_slower_channel_keeps_its_number_and_can_be_asked_for():
    slow = pick_channel(decode(lab_files.acq()), 1, None)
    assert np.corrcoef(slow.samples, ECG)[0, 1] > 0.99


def test_what_was_joined_or_lost_is_reported():
    assert "2 blocks were joined" in decode(lab_files.labchart_text()).repairs
    assert "2 blocks were joined" in decode(lab_files.labchart_matlab()).repairs
    assert "the last 1 of its 8001" in decode(lab_files.ALONE["too_long.hea"]).repairs
    assert "length is not what its header says" in decode(lab_files.edf()[:-9]).repairs
    one_rate = matlab({"ecg": ECG[::4], "pcg": PCG, "fs": RATE})
    assert "4000 Hz was taken as the sound's rate" in decode(one_rate).repairs
    paused = lab_files.edf().replace(b"EDF+C", b"EDF+D").replace(b"+1\x14\x14", b"+7\x14\x14")
    assert "with pauses" in decode(paused).repairs


def test_a_record_s_segments_are_one_recording(tmp_path):
    (tmp_path / "layout.hea").write_text(
        "layout 2 4000 0\n~ 0 1 16 0 0 0 0 II\n~ 0 1 16 0 0 0 0 PCG"
    )
    for name, part in (("one", slice(3000)), ("two", slice(3400, None))):
        (tmp_path / f"{name}.dat").write_bytes(COUNTS[part].tobytes())
        header = f"{name} 1 4000 {len(COUNTS[part])}\n{name}.dat 16 1 16 0 0 0 0 PCG\n"
        (tmp_path / f"{name}.hea").write_text(header)
    (whole := tmp_path / "whole.hea").write_text(
        "whole/4 2 4000 8000\nlayout 0\none 3000\n~ 400\ntwo 4600\n"
    )
    folder, sound = Folder(tmp_path), decode(whole)
    assert (folder.audio, folder.signals, folder.describe_unread()) == ([whole], [], [])
    assert np.corrcoef(sound.samples[3400:], PCG[3400:])[0, 1] > 0.9999
    assert "1 gap, 0.1 s in all" in sound.repairs
    assert "4 segments" in refusal(whole.read_bytes()).reason
    (tmp_path / "two.hea").unlink()
    assert "two.hea is missing" in refusal(whole).reason


def picture(kind):
    Image.new("RGB", (40, 40)).save(file := io.BytesIO(), kind)
    return file.getvalue()


def archive(name):
    with zipfile.ZipFile(file := io.BytesIO(), "w") as zipped:
        zipped.writestr(name, COUNTS.tobytes())
    return file.getvalue()


LEVELS = 20 * np.log10(np.abs(PCG) + 1e-6)
OTHERS = {
    **{
        kind: (picture(kind), "a picture") for kind in ("PNG", "JPEG", "GIF", "BMP", "TIFF", "WEBP")
    },
    "pdf": (b"%PDF-1.7\n" + bytes(99), "a PDF"),
    "zip": (archive("a.wav"), "an archive; unpack"),
    "xlsx": (archive("[Content_Types].xml"), "a workbook"),
    "page": (b"<!DOCTYPE html><p>Sign in", "a web page"),
    "audacity": (
        text("Sample Rate: 4000 Hz. Sample values on dB scale.\n", "{:.2f}", LEVELS),
        "dB",
    ),
    "bare levels": (text("", "{:.2f}", LEVELS), "dB"),
    "an ECG": (text("time,ECG\n", "{},{}", SECONDS, ECG), "holds ECG and no heart sound"),
    "a flat PCG": (text("pcg,x\n", "0,{}", ECG), "its pcg is flat"),
    "stereo in turns": (
        text("Sample Rate: 4000 Hz. 2 channels (stereo).\n", "{}", PCG),
        "one column",
    ),
}


@pytest.mark.parametrize("name", OTHERS)
def test_a_refusal_says_what_the_file_is(tmp_path, name):
    content, words = OTHERS[name]
    for source in (content, write(tmp_path, "a.wav", content), write(tmp_path, "a.txt", content)):
        assert words in refusal(source, sample_rate=RATE).reason


def test_a_waveform_below_zero_is_not_taken_for_levels():
    assert decode(text("", "{:.3f}", 60 * PCG - 50), sample_rate=RATE).seconds == 2


@pytest.mark.parametrize(
    ("header", "status"),
    [
        ("# Original sample rate: 8000 Hz\n# Downsampled to 4000 Hz\n", "bad_rate"),
        ("# Filter sample rate: 2000 Hz\n", "no_sample_rate"),
        ("# Frequency response: 2000 Hz\n", "no_sample_rate"),
    ],
)
def test_a_rate_that_is_not_the_samples_is_never_taken(header, status):
    with pytest.raises(AudioError) as refusal:
        decode(text(header, "{}", PCG))
    assert refusal.value.status == status


@pytest.mark.parametrize("zone", ["CET", "AEST", "GMT+1"])
def test_a_zone_may_have_a_name(zone):
    seconds = np.arange(len(PCG)) / RATE
    content = text("time,pcg\n", f"2024-03-31 00:10:{{:09.6f}} {zone},{{}}", seconds, PCG)
    assert decode(content).native_rate == RATE


def test_channels_that_share_a_column_are_refused():
    with pytest.raises(AudioError, match="several channels in one column"):
        decode(text("channel,value\n", "1,{}\n2,{}", PCG, PCG), sample_rate=RATE)


def test_a_second_heart_sound_and_an_unused_rate_are_remarked_on():
    content = text(f"fs: {RATE}\nPCG_aortic,PCG_mitral\n", "{},{}", PCG, PCG[::-1])
    repairs = decode(content, sample_rate=2 * RATE).repairs
    assert "2 heart sounds" in repairs
    assert f"not the given {2 * RATE} Hz" in repairs
