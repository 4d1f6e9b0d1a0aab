"""Files of bare samples, as a lab's own hardware writes them: text, NumPy, MATLAB and WFDB.

Each reader gives a ``Table`` of named columns. ``signals.py`` tells the time and the signals among
them. No reader unpickles, or runs anything that a file holds.
"""

from collections.abc import Callable
from pathlib import Path

from heart_kedro.audio.sample_files import arrays, records, text
from heart_kedro.audio.sample_files.signals import Signals, Table, find_signals, has_waveform
from heart_kedro.errors import AudioError

__all__ = ["SUFFIXES", "Signals", "format_of", "is_recording", "parts_of", "read_signals"]
READERS: dict[str, Callable[[Path | bytes], Table]] = {
    ".npy": arrays.read_npy,
    ".mat": arrays.read_mat,
    ".csv": text.read_text,
    ".txt": text.read_text,
    ".hea": records.read_record,
    ".dat": records.read_record,
}
SUFFIXES = frozenset(READERS)
_SNIFFED_BYTES = 4_096


def format_of(source: Path | bytes) -> str | None:
    """A key of ``READERS``, by a file's suffix or by the start of an upload, which has no name."""
    if isinstance(source, Path):
        return source.suffix.lower() if source.suffix.lower() in READERS else None
    start = source[:_SNIFFED_BYTES]
    if start.startswith(b"\x93NUMPY"):
        return ".npy"
    if start.startswith(b"MATLAB"):
        return ".mat"
    if records.is_header(start):
        return ".hea"
    return ".csv" if text.is_mostly_numbers(start) else None


def read_signals(source: Path | bytes, suffix: str, sample_rate: int | None) -> Signals:
    """``sample_rate`` is used only where the file gives none. Raises ``AudioError``."""
    return find_signals(READERS[suffix](source), sample_rate)


def is_recording(file: Path) -> bool:
    """Whether a file that lies in a folder holds a waveform, and not labels, marks or features."""
    suffix = format_of(file)
    try:
        if suffix is None or suffix == ".dat" or not file.is_file():
            return False
        if suffix == ".hea":
            return bool(records.signal_files(file))
        if READERS[suffix] is text.read_text:
            # Little more than noise may come before the first beat.
            return any(has_waveform(text.read_text(file, most_bytes=size)) for size in text.GLANCES)
        return has_waveform(READERS[suffix](file))
    except AudioError as error:
        return error.status == "too_large" and suffix not in (".csv", ".txt")
    except Exception:  # Each library has its own errors for a damaged file.
        return False


def parts_of(file: Path) -> list[Path]:
    """The other files that hold a recording's samples: those that a WFDB header names."""
    return records.signal_files(file) if file.suffix.lower() == ".hea" else []
