"""What the bytes around an audio file's samples say: its kind, and where the samples end."""

import io
import re
from pathlib import Path
from typing import BinaryIO

_ID3V1_BYTES, _APE_FOOTER_BYTES, _APE_HAS_HEADER = 128, 32, 2**31
# Enough for a tag with a cover picture.
_SEARCHED_BYTES = 2**22
_TRAILING_CHUNK = re.compile(rb"LIST|[iI][dD]3 |cue |bext|iXML|smpl|acid|_PMX|JUNK|ID3[\2-\4]\0")


def open_source(source: Path | bytes) -> BinaryIO:
    return io.BytesIO(source) if isinstance(source, bytes) else source.open("rb")


def read_start(source: Path | bytes, size: int) -> bytes:
    with open_source(source) as file:
        return file.read(size)


def is_mpeg(source: Path | bytes) -> bool:
    with open_source(source) as file:
        start = file.read(22)
        if start.startswith(b"ID3"):
            # FLAC may carry such a tag too.
            file.seek(_id3_length(start))
            return file.read(4) not in (b"fLaC", b"RIFF")
    return start.startswith(b"\xff") and start[1:2] >= b"\xe0"


def wav_ends(source: Path | bytes, size: int) -> tuple[int, int] | None:
    """Where a WAV file says that its samples end, and where they do. None for any other file.

    They run on after a power cut, or where a recorder never wrote the length. Tags are not samples.
    """
    with open_source(source) as file:
        if file.read(12)[::8] != b"RW":
            return None
        for _ in range(64):
            header = file.read(8)
            first, length = file.tell(), int.from_bytes(header[4:], "little")
            file.seek(length + length % 2, io.SEEK_CUR)
            if header.startswith(b"data"):
                break
        else:
            return None
        stated, following = first + length, file.read(8)
        fits = int.from_bytes(following[4:], "little") <= size - file.tell()
        is_chunk = following[:3] == b"ID3" or (re.match(rb"[ -~]{4}", following) and fits)
        if is_chunk or 0 <= size - stated <= _ID3V1_BYTES:
            return stated, stated
        offset = file.seek(max(size - _SEARCHED_BYTES, stated if stated < size else first))
        end = offset + _before_tags(file.read())
    return stated, stated if 0 <= end - stated <= _ID3V1_BYTES else end


def _before_tags(tail: bytes) -> int:
    """Its length without the tags and chunks at its end."""
    if tail[-_ID3V1_BYTES:].startswith(b"TAG"):
        return _before_tags(tail[:-_ID3V1_BYTES])
    if (footer := tail[-_APE_FOOTER_BYTES:]).startswith(b"APETAGEX"):
        length, _, flags = (int.from_bytes(footer[at : at + 4], "little") for at in (12, 16, 20))
        length += _APE_FOOTER_BYTES if flags & _APE_HAS_HEADER else 0
        return _before_tags(tail[: -max(length, _APE_FOOTER_BYTES)])
    for found in _TRAILING_CHUNK.finditer(tail):
        header = tail[found.start() : found.start() + 10]
        is_bare_tag = len(found[0]) == 5
        length = _id3_length(header) if is_bare_tag else 8 + int.from_bytes(header[4:8], "little")
        if 0 <= len(tail) - found.start() - length <= 1:
            return _before_tags(tail[: found.start()])
    return len(tail)


def _id3_length(header: bytes) -> int:
    """Its last four bytes hold seven bits each."""
    return 10 + sum(byte << 7 * place for place, byte in enumerate(header[9:5:-1]))
