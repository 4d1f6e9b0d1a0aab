"""Files that hold no recording, or none that is read here, told by their first bytes."""

import re
from pathlib import Path
from typing import NamedTuple

from heart_kedro.audio.containers import read_start


class OtherFile(NamedTuple):
    """``kind`` follows "this is". ``may_hold_sound`` is true of an archive, for one."""

    kind: str
    remedy: str = "give a recording of a heart"
    may_hold_sound: bool = False


_CONVERT = "export the heart sound as WAV, MATLAB or text"
# The first that fits is taken.
_BY_START = {
    rb"\x89PNG\r\n|\xff\xd8\xff|GIF8[79]a|II\*\0|MM\0\*|BM....\0\0\0\0|RIFF....WEBP"
    rb"|....ftyp(?:hei[cx]|mif1|avif)|(?:<\?xml.{0,400})?<svg": OtherFile(
        "a picture", "give the recording itself"
    ),
    rb"%PDF-": OtherFile("a PDF document"),
    rb"PK\x03\x04.{26}(?:\[Content_Types\]|_rels/|docProps/|xl/|word/|mimetype)|\xd0\xcf\x11\xe0": (
        OtherFile("a workbook or a document", "if it holds samples, save them as CSV")
    ),
    rb"PK\x03\x04.{26}\w+\.npy": OtherFile("an archive of NumPy arrays", "save one as .npy", True),
    rb"PK\x03\x04|PK\x05\x06|\x1f\x8b\x08|7z\xbc\xaf|Rar!\x1a|BZh\d1AY|\xfd7zXZ|\x28\xb5\x2f\xfd"
    rb"|.{257}ustar": OtherFile("an archive", "unpack it first", True),
    rb"\x89HDF\r\n": OtherFile("an HDF5 file", _CONVERT, True),
    rb"TDSm": OtherFile("LabVIEW's TDMS file", _CONVERT, True),
    rb".{128}DICM": OtherFile("a DICOM file", _CONVERT, True),
    rb"RIFF....AVI ": OtherFile("an AVI video", "export its sound as WAV", True),
    rb"version https://git-lfs": OtherFile("a Git LFS pointer", "run git lfs pull", True),
    rb"\s*<(?i:!doctype html|html)": OtherFile("a web page", "download the recording itself"),
    rb"SQLite format 3": OtherFile("a database"),
    rb"\x7fELF|MZ\x90\0": OtherFile("a program"),
}
# Their maker does not publish these formats.
_LABCHART = OtherFile("LabChart's own file", "export it from LabChart as MATLAB or text", True)
_BY_SUFFIX = {".adicht": _LABCHART, ".adidat": _LABCHART}


def other_file(source: Path | bytes) -> OtherFile | None:
    if isinstance(source, Path) and source.suffix.lower() in _BY_SUFFIX:
        return _BY_SUFFIX[source.suffix.lower()]
    start = read_start(source, 512)
    fitting = (kind for magic, kind in _BY_START.items() if re.match(magic, start, re.DOTALL))
    return next(fitting, None)


def is_text(start: bytes) -> bool:
    """Whether a file's first bytes are text, in any encoding."""
    is_wide = start.startswith((b"\xff\xfe", b"\xfe\xff"))
    return is_wide or len(re.findall(rb"[\0-\x08\x0e-\x1f]", start)) <= len(start) // 100
