"""Telling audio files, and files of bare samples, by their suffix or their first bytes."""

import os
import re
from collections import defaultdict
from pathlib import Path

import pandas as pd

from heart_kedro.audio import sample_files
from heart_kedro.audio.containers import read_start
from heart_kedro.audio.decoding import SUFFIXES
from heart_kedro.audio.other_files import is_text, other_file
from heart_kedro.audio.sample_files.records import header_of
from heart_kedro.audio.sample_files.signals import (
    FEWEST_SAMPLES,
    Table,
    has_waveform,
    names_heart_sound,
    names_sheet_column,
)
from heart_kedro.audio.sample_files.text import rows_of_numbers
from heart_kedro.corpora import sheet_cells, vocabulary
from heart_kedro.errors import AudioError, SheetError
from heart_kedro.storage.store import file_digest

HOW_TO_CONVERT = "If they are recordings, heart-kedro predict gives the reason for each."
# Text under these names is read by its content. A sheet may name such a file without its suffix.
TEXT_SUFFIXES = frozenset({".csv", ".txt", ".tsv", ".tab", ".log", ".asc", ".lvm"})
_ARRAYS = frozenset({".npy", ".npz", ".mat", ".dat", ".edf", ".bdf", ".acq", ".pcm", ".raw"})
# The samples of half a second at the lowest rate, each of which takes a byte or a line.
_FEWEST = 500
_SMALL_WORKBOOK_BYTES = 10_000
_LOSSLESS = (".wav", ".flac", ".aif", ".aiff")
_NEVER_AUDIO = frozenset({".txt", ".tsv", ".csv", ".hea", ".json", ".png", ".jpg", ".pdf", ".md"})
_AUDIO_START = re.compile(
    rb"(RIFF|RIFX|RF64)....WAVE|fLaC|OggS|FORM....AIF|caff|#!AMR|ID3[\2-\4]|\.snd|\x1a\x45\xdf\xa3"
    rb"|....ftyp(?!hei|mif|avif|crx)|\xff[\xf1\xf9\xfb\xfa\xf3\xf2\xe3]|\x30\x26\xb2\x75",
    re.DOTALL,
)
_NUMBER = re.compile(r"(?i)[-+]?\d*\.?\d+(?:e[-+]?\d+)?|nan|-inf")
# A row of CirCor's marks, which heart-kedro segment writes too.
_MARKS = re.compile(rb"(?:[\d.]+\t[\d.]+\t[0-4]\r?\n){2}")


def is_audio(file: Path) -> bool:
    return file.suffix.lower() in SUFFIXES or starts_as_audio(file)


def is_recording(file: Path) -> bool:
    return is_audio(file) or sample_files.is_recording(file)


def find_recordings(files: list[Path]) -> list[Path]:
    """Audio files, and files of samples that neither belong to one nor to a WFDB record."""
    audio = set(filter(is_audio, files))
    taken = audio | companions(files, audio)
    others = [file for file in files if file not in taken and not is_marks(file)]
    parts = {part for file in others for part in sample_files.parts_of(file)}
    found = audio | {f for f in others if f not in parts and sample_files.is_recording(f)}
    found -= _other_formats(found)
    return [file for file in files if file in found]


def _other_formats(recordings: set[Path]) -> set[Path]:
    """Of MAT/a.mat and WFDB/a.hea, all but one. Audio that lost nothing is kept first."""
    kept: dict[tuple[str, ...], Path] = {}
    copies = set()
    for file in sorted(recordings, key=lambda each: (each.suffix.lower() not in _LOSSLESS, each)):
        place = (*(name for name in file.parent.parts if not vocabulary.is_format(name)), file.stem)
        first = kept.setdefault(place, file)
        if first.parent != file.parent and first.suffix.lower() != file.suffix.lower():
            copies.add(file)
    return copies


def companions(files: list[Path], recordings: set[Path]) -> set[Path]:
    """Files that are named after a recording, and so hold its marks, its features or a copy.

    They lie beside it, or in a folder such as "annotations". But murmur/1.mat has nothing to do
    with normal/1.wav.
    """
    homes = defaultdict(set)
    for file in recordings:
        homes[file.stem].add(file.parent)
    with_recordings = {file.parent for file in recordings}

    def is_apart(file: Path) -> bool:
        if file.parent in homes[file.stem]:
            return False
        shared = {name for home in homes[file.stem] for name in home.parts}
        own = [name for name in file.parent.parts if name not in shared]
        if own and all(map(vocabulary.is_format, own)):
            return False
        return file.parent in with_recordings or any(
            vocabulary.is_class(name) or vocabulary.is_split(name) or vocabulary.kind_of(name)
            for name in own
        )

    return {f for f in files if f.stem in homes and f not in recordings and not is_apart(f)}


def is_marks(file: Path) -> bool:
    """CinC's or CirCor's S1 and S2."""
    if file.suffix.lower() == ".tsv":
        return bool(_MARKS.match(_start(file, 128)))
    return "_stateans" in file.name.lower()


def recording_digest(file: Path) -> str:
    """Of its content, and of any other file that holds its samples."""
    return file_digest(file, *sample_files.parts_of(file))


def starts_as_audio(file: Path) -> bool:
    return file.suffix.lower() not in _NEVER_AUDIO and bool(_AUDIO_START.match(_start(file, 16)))


def holds_samples(file: Path) -> bool:
    """An array file, or text that is little but a long run of numbers."""
    suffix = file.suffix.lower()
    if is_marks(file):
        return False
    if suffix in _ARRAYS:
        return True
    if suffix == ".hea":  # A WFDB header whose file of samples is missing.
        return b".wav" not in _start(file, 4_096).lower() and not sample_files.parts_of(file)
    start = _start(file, 2**15)
    if suffix not in TEXT_SUFFIXES and sample_files.format_of(start) != ".csv":
        return False
    try:
        lines = rows_of_numbers(start)
    except AudioError:
        return True
    body = "\n".join(lines[:-1] if len(lines) > 2 else lines)
    numbers = _NUMBER.findall(body)
    if len(numbers) < FEWEST_SAMPLES or _NUMBER.sub("", body).strip(",; \t\n-+.eE"):
        return False
    # A sheet of numbered files and classes has several columns of whole numbers.
    fractions = sum(not float(number).is_integer() for number in numbers)
    return len(numbers) <= len(lines) or len(lines) <= 2 or fractions > 0.45 * len(numbers)


def may_hold_sound(file: Path) -> bool:
    """Whether a file in no format that is read could be a recording: it is nothing else known."""
    if is_marks(file):
        return False
    start = _start(file, 4_096)
    if other := other_file(file if start else start):
        return other.may_hold_sound
    if not start:  # A file that cannot be opened may be anything.
        return not os.access(file, os.R_OK)
    return len(start) >= _FEWEST and not is_text(start)


def is_damaged_text(file: Path) -> bool:
    """Bytes that are no text, under a text's name. UTF-16 has a zero beside each line's end."""
    if file.suffix.lower() not in TEXT_SUFFIXES or not may_hold_sound(file):
        return False
    start = _start(file, 4_096)
    return bool(start) and len(re.findall(rb"\0[\r\n]|[\r\n]\0", start)) <= start.count(b"\n") / 2


def is_sheet_of_samples(file: Path) -> bool:
    """Whether a table that no reader of samples takes, such as a workbook, holds a waveform."""
    start = _start(file, 2**16)
    if start.count(b"\n") < _FEWEST if is_text(start) else len(start) < _SMALL_WORKBOOK_BYTES:
        return False
    try:
        header, *rows = (cells for _, cells in sheet_cells.read_cells(file))
    except (SheetError, ValueError):
        return False
    is_sheet = any(map(names_sheet_column, header)) and not any(map(names_heart_sound, header))
    if len(rows) < _FEWEST or is_sheet:
        return False
    numbers = pd.DataFrame(rows).apply(pd.to_numeric, errors="coerce")
    # The rows of two or three channels may alternate.
    columns = [numbers[index].to_numpy(float)[::step] for index in numbers for step in (1, 2, 3)]
    return has_waveform(Table([("", each) for each in columns]))


def may_be_a_copy(file: Path) -> bool:
    """Whether a file that is named after a recording holds samples too, and not notes or marks."""
    # Those of a header that names a WAV file are its other signals, as CinC's ECGs are.
    if is_marks(file) or (file.suffix.lower() == ".dat" and header_of(file)):
        return False
    return holds_samples(file) or sample_files.is_recording(file) or may_hold_sound(file)


def _start(file: Path, size: int) -> bytes:
    try:
        # Opening a pipe would wait for ever.
        return read_start(file, size) if file.is_file() else b""
    except OSError:
        return b""
