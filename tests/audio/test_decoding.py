import contextlib
import io
import struct

import av
import numpy as np
import pytest
import soundfile
from hypothesis import given
from hypothesis import strategies as st

from heart_kedro.audio.decoding import decode, encode_wav, from_array
from heart_kedro.errors import AudioError


def tone(rate, seconds=1.0):
    return 0.5 * np.sin(2 * np.pi * 100 * np.arange(int(rate * seconds)) / rate)


def encoded(samples, rate, kind="WAV", subtype=None):
    buffer = io.BytesIO()
    soundfile.write(buffer, samples, rate, format=kind, subtype=subtype)
    return buffer.getvalue()


def assert_is_the_tone(sound):
    assert sound.seconds == pytest.approx(1, abs=0.1)
    assert np.abs(np.fft.rfft(sound.samples, 4000)).argmax() == 100
    assert sound.samples[800:3200].std() == pytest.approx(0.5 / np.sqrt(2), rel=0.05)


@pytest.mark.parametrize(
    ("kind", "subtype", "rate"),
    [
        ("WAV", "PCM_U8", 1000),
        ("WAV", "PCM_16", 4000),
        ("WAV", "PCM_24", 192000),
        ("WAV", "PCM_32", 44100),
        ("WAV", "FLOAT", 2000),
        ("WAVEX", "PCM_24", 8000),
        ("FLAC", None, 4000),
        ("AIFF", None, 22050),
        ("OGG", None, 16000),
        ("MP3", None, 44100),
    ],
)
def test_every_format_gives_the_same_sound(kind, subtype, rate):
    assert_is_the_tone(decode(encoded(tone(rate), rate, kind, subtype)))


def test_phone_m4a_under_a_non_ascii_name(tmp_path):
    path = tmp_path / "Müller 心.M4A"
    with av.open(str(path), "w", format="ipod") as container:
        stream = container.add_stream("aac", rate=44100, layout="mono")
        frame = av.AudioFrame.from_ndarray(tone(44100)[None].astype("f"), "fltp", "mono")
        frame.rate = 44100
        container.mux([*stream.encode(frame), *stream.encode()])
    assert_is_the_tone(decode(path))


@pytest.mark.parametrize("length", [0, 200, 0x7FFFFFFF, 0xFFFFFFFF])
def test_a_wrong_length_field_is_ignored(length):
    content = bytearray(encoded(tone(4000), 4000))
    content[40:44] = struct.pack("<I", length)
    assert_is_the_tone(decode(bytes(content)))


def test_extra_chunks_are_not_taken_for_sound():
    plain, chunk = encoded(tone(4000), 4000), b"LIST" + struct.pack("<I", 4000) + b"INFO" * 1000
    body = plain[8:36] + chunk + plain[36:] + chunk
    assert_is_the_tone(decode(b"RIFF" + struct.pack("<I", len(body)) + body))


@pytest.mark.parametrize("gain", [1, 0, -1])
def test_stereo_with_a_live_dead_or_inverted_channel(gain):
    assert_is_the_tone(decode(encoded(np.column_stack([gain * tone(4000), tone(4000)]), 4000)))


@pytest.mark.parametrize(
    ("content", "status"),
    [
        (b"", "empty"),
        (b"not a sound" * 20, "undecodable"),
        (encoded(np.zeros(0), 4000), "empty"),
        (encoded(np.full(8000, 0.3), 8000), "silent"),
        (encoded(np.append(tone(4000), np.nan), 4000, subtype="FLOAT"), "non_finite"),
        (encoded(tone(4000, 0.2), 4000), "too_short"),
        (encoded(tone(500), 500), "bad_rate"),
        (encoded(np.zeros(3_700_000), 1000, "FLAC"), "too_long"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_unusable_audio_gets_its_status(content, status):
    with pytest.raises(AudioError) as error:
        decode(content)
    assert error.value.status == status


def test_arrays_come_at_any_gain():
    quiet, loud = (from_array(gain * tone(8000), 8000).samples for gain in (1e-12, 30000))
    np.testing.assert_allclose(quiet, loud, atol=1e-5)


ORIGINALS = [encoded(tone(8000), 8000, kind) for kind in ("WAV", "FLAC", "AIFF", "OGG", "MP3")]


@given(
    st.sampled_from(range(len(ORIGINALS))),
    st.dictionaries(st.integers(0, 120), st.integers(0, 255), max_size=6),
    st.one_of(st.none(), st.integers(0, 9000)),
)
def test_damage_gives_finite_sound_or_our_error(which, damage, cut):
    content = bytearray(ORIGINALS[which])
    for position, value in damage.items():
        content[position] = value
    with contextlib.suppress(AudioError):
        sound = decode(bytes(content[:cut]))
        assert np.isfinite(sound.samples).all()
        assert sound.seconds >= 0.49


def recorded(container_format, codec, rate, samples, **options):
    buffer = io.BytesIO()
    with av.open(buffer, "w", format=container_format, options=options) as container:
        stream = container.add_stream(codec, rate=rate, layout="mono")
        frame = av.AudioFrame.from_ndarray(samples[None].astype("f"), "fltp", "mono")
        frame.rate, frame.pts = rate, 0
        container.mux([*stream.encode(frame), *stream.encode()])
    return buffer.getvalue()


@pytest.mark.parametrize(
    ("container", "codec", "options"),
    [
        ("webm", "libopus", {"live": "1"}),  # As a browser records: no duration in the header.
        ("mp4", "aac", {"movflags": "frag_keyframe+empty_moov"}),
        ("adts", "aac", {}),
        ("3gp", "aac", {}),
        ("caf", "alac", {}),
    ],
)
def test_phone_and_browser_recordings_are_known_by_content(tmp_path, container, codec, options):
    content = recorded(container, codec, 48000, tone(48000), **options)
    (tmp_path / "a.wav").write_bytes(content)
    assert_is_the_tone(decode(content))
    assert_is_the_tone(decode(tmp_path / "a.wav"))


def test_amr_is_read():
    # Fifty frames of 20 ms at 12.2 kbit/s; any bits are a valid frame.
    rng = np.random.default_rng(0)
    content = b"#!AMR\n" + b"".join(b"\x3c" + rng.bytes(31) for _ in range(50))
    assert decode(content).seconds == pytest.approx(1, abs=0.01)


def test_an_mp3_is_whole_without_its_header_and_has_no_gaps():
    noise = np.random.default_rng(0).uniform(-0.5, 0.5, 22050)
    content = encoded(np.concatenate([noise, tone(44100, 13)]), 44100, "MP3")
    headless = content[content.index(content[:2], content.index(b"Xing")) :]
    for sound in (decode(content), decode(headless), decode(content + b"\xff\xfb\x90junk")):
        assert sound.seconds == pytest.approx(13.5, abs=0.1)
        assert sound.samples[4000:52000].reshape(-1, 40).std(axis=1).min() > 0.3


def test_a_wav_file_that_was_cut_short_says_so():
    whole = encode_wav(np.sin(np.arange(40_000) / 9), 4_000, subtype="PCM_16")
    streamed = whole[:40] + b"\xff" * 4 + whole[44:]
    assert "shorter than its header" in decode(whole[:50_000]).repairs
    assert (decode(whole).repairs, decode(streamed).repairs) == ("", "")
