"""Telling audio files, and files of bare samples, by their suffix or their first bytes."""

import re
from pathlib import Path

from heart_kedro.audio import sample_files
from heart_kedro.audio.decoding import SUFFIXES
from heart_kedro.audio.sample_files.signals import FEWEST_SAMPLES
from heart_kedro.storage.store import file_digest

HOW_TO_CONVERT = "If they are recordings, heart-kedro predict gives the reason for each."
_ARRAYS = frozenset({".npy", ".npz", ".mat", ".dat", ".edf", ".bdf", ".pcm", ".raw"})
_NEVER_AUDIO = frozenset({".txt", ".tsv", ".csv", ".hea", ".json", ".png", ".jpg", ".pdf", ".md"})
_AUDIO_START = re.compile(
    rb"(RIFF|RIFX|RF64)....WAVE|fLaC|OggS|FORM....AIF|caff|#!AMR|ID3[\2-\4]|\.snd|\x1a\x45\xdf\xa3"
    rb"|....ftyp(?!hei|mif|avif|crx)|\xff[\xf1\xf9\xfb\xfa\xf3\xf2\xe3]|\x30\x26\xb2\x75",
    re.DOTALL,
)
_NUMBER = re.compile(rb"[-+]?\d*\.?\d+(?:[eE][-+]?\d+)?")


def is_audio(file: Path) -> bool:
    return file.suffix.lower() in SUFFIXES or starts_as_audio(file)


def is_recording(file: Path) -> bool:
    return is_audio(file) or sample_files.is_recording(file)


def find_recordings(files: list[Path]) -> list[Path]:
    """Audio files, and files of samples that are not named after one or part of a WFDB record."""
    audio = set(filter(is_audio, files))
    stems = {file.stem for file in audio}
    parts = {
        part for file in files if file.stem not in stems for part in sample_files.parts_of(file)
    }
    others = (file for file in files if file.stem not in stems and file not in parts)
    found = audio | set(filter(sample_files.is_recording, others))
    return [file for file in files if file in found]


def recording_digest(file: Path) -> str:
    """Of its content, and of any other file that holds its samples."""
    return file_digest(file, *sample_files.parts_of(file))


def starts_as_audio(file: Path) -> bool:
    return file.suffix.lower() not in _NEVER_AUDIO and bool(_AUDIO_START.match(_start(file, 16)))


def holds_samples(file: Path) -> bool:
    """An array file, or text that is little but a long run of numbers."""
    if file.suffix.lower() in _ARRAYS:
        return "_stateans" not in file.name.lower()  # CinC's S1 and S2 marks.
    if file.suffix.lower() == ".hea":  # A WFDB header whose file of samples is missing.
        return b".wav" not in _start(file, 4_096).lower() and not sample_files.parts_of(file)
    if file.suffix.lower() not in (".csv", ".txt"):
        return False
    lines = _start(file, 16_384).splitlines()
    body = b"\n".join(lines[1:-1] if len(lines) > 2 else lines)
    numbers = _NUMBER.findall(body)
    if len(numbers) < FEWEST_SAMPLES or _NUMBER.sub(b"", body).strip(b",; \t\n-+.eE"):
        return False
    # A sheet of numbered files and classes has several columns of whole numbers.
    fractions = sum(not float(number).is_integer() for number in numbers)
    return len(numbers) <= len(lines) or len(lines) <= 2 or fractions > 0.45 * len(numbers)


def _start(file: Path, size: int) -> bytes:
    try:
        if not file.is_file():  # Opening a pipe would wait for ever.
            return b""
        with file.open("rb") as stream:
            return stream.read(size)
    except OSError:
        return b""
