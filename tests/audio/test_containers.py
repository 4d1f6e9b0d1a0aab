import io
import struct

import av
import numpy as np
import pytest
import soundfile

from heart_kedro.audio import decoding
from heart_kedro.audio.decoding import decode, encode_wav, resample
from tests.helpers import csv_rows, heartbeat, invoke, write_sounds

SAMPLES = heartbeat()[0]
WAV = encode_wav(SAMPLES, 4000, subtype="PCM_16")
NO_LENGTH = WAV[:40] + bytes(4) + WAV[44:]


def ape_part(flags):
    return b"APETAGEX" + struct.pack("<4I", 2000, 432, 1, flags) + bytes(8)


TAILS = {
    "APE": ape_part(0xA0000000) + b"~" * 400 + ape_part(0x80000000),
    "APE and ID3v1": b"~" * 400 + ape_part(0) + b"TAG".ljust(128, b"~"),
    "LIST": b"LIST" + struct.pack("<I", 400) + b"INFO".ljust(400, b"~"),
    "two chunks": (b"LIST" + struct.pack("<I", 300) + b"~" * 300) * 2,
    "ID3v2": b"ID3\3\0\0\0\0\2\0" + b"~" * 256,
}


@pytest.mark.parametrize("tail", TAILS)
@pytest.mark.parametrize("content", [WAV, NO_LENGTH], ids=["with its length", "without"])
def test_the_sound_ends_where_the_samples_do(content, tail):
    assert decode(content + TAILS[tail]).samples == pytest.approx(SAMPLES, abs=1e-4)


def test_damaged_aac_frames_are_left_out_and_counted():
    buffer = io.BytesIO()
    with av.open(buffer, "w", format="mp4") as container:
        stream = container.add_stream("aac", 16_000, layout="mono")
        samples = resample(heartbeat(seconds=8)[0], 4000, 16_000).astype(np.float32)
        frame = av.AudioFrame.from_ndarray(samples[None], "fltp", "mono")
        frame.rate = 16_000
        container.mux([*stream.encode(frame), *stream.encode(None)])
    rng, remarks = np.random.default_rng(0), []
    for start in range(2000, 14_000, 400):
        content = bytearray(buffer.getvalue())
        content[start : start + 300] = rng.bytes(300)
        sound = decode(bytes(content))
        assert sound.seconds > 7
        remarks.append(sound.repairs)
    assert sum("damaged frames are left out" in each for each in remarks) > 20


def test_whatever_a_decoder_raises_spoils_one_file_alone(tmp_path, monkeypatch):
    write_sounds(tmp_path, "a.wav", "named.raw")
    (tmp_path / "x.raw").write_bytes(bytes(range(256)) * 50)
    files = [tmp_path / name for name in ("a.wav", "named.raw", "x.raw")]
    rows = csv_rows(invoke("predict", *files, "--model", "murmur").stdout)
    assert [row["status"] for row in rows] == ["ok", "ok", "undecodable"]
    monkeypatch.setattr(soundfile, "SoundFile", lambda _: 1 / 0)
    with pytest.raises(decoding.AudioError, match="not audio that can be decoded"):
        decode(files[0])
