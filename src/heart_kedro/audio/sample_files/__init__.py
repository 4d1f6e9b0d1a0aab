"""Files of bare samples, as a lab's hardware writes them: text, NumPy, MATLAB, WFDB, EDF, BIOPAC.

Each reader gives a ``Table`` of named columns. ``signals.py`` tells the time and the signals among
them. No reader unpickles, or runs anything that a file holds.
"""

from collections.abc import Callable
from pathlib import Path

import numpy as np

from heart_kedro.audio._isolation import run_isolated
from heart_kedro.audio.containers import read_start
from heart_kedro.audio.limits import check_size
from heart_kedro.audio.sample_files import _acq, _edf, arrays, records, text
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
    ".edf": _edf.read_edf,
    ".bdf": _edf.read_edf,
    ".acq": _acq.read_acq,
}
SUFFIXES = frozenset(READERS)
_STARTS = {
    ".npy": arrays.NPY_START,
    ".mat": arrays.MAT_START,
    ".edf": _edf.START,
    ".acq": _acq.START,
}
# The others go through libraries that believe whatever a damaged header says.
_SAFE_READERS = (text.read_text, arrays.read_npy)
_SNIFFED_BYTES = 2**14


def format_of(source: Path | bytes) -> str | None:
    """A key of ``READERS``: by a file's suffix, or else by its start, as for an upload."""
    suffix = source.suffix.lower() if isinstance(source, Path) else ""
    # Many programs call their files .dat. WFDB's have a header beside them.
    if isinstance(source, Path) and suffix == ".dat" and records.header_of(source):
        return suffix
    if suffix in SUFFIXES - {".dat"}:
        return suffix
    start = read_start(source, _SNIFFED_BYTES)
    if known := next((key for key, magic in _STARTS.items() if magic.match(start)), None):
        return known
    if isinstance(source, bytes) and records.is_header(start):
        return ".hea"
    if text.is_mostly_numbers(start):
        return ".csv"
    return suffix if suffix == ".dat" else None


def read_signals(source: Path | bytes, suffix: str, sample_rate: int | None) -> Signals:
    """``sample_rate`` is used only where the file gives none. Raises ``AudioError``."""
    with np.errstate(all="ignore"):  # Damaged numbers overflow, and are refused as not finite.
        return find_signals(_read_table(source, suffix), sample_rate)


def is_recording(file: Path) -> bool:
    """Whether a file that lies in a folder holds a waveform, and not labels, marks or features."""
    suffix = None
    try:
        if not file.is_file() or (suffix := format_of(file)) in (None, ".dat"):
            return False
        if suffix == ".hea":
            return bool(records.signal_files(file))
        with np.errstate(all="ignore"):
            if READERS[suffix] is not text.read_text:
                return has_waveform(_read_table(file, suffix))
            # Little more than noise may come before the first beat.
            return any(has_waveform(text.read_text(file, most_bytes=size)) for size in text.GLANCES)
    except AudioError as error:
        return error.status == "too_large" and suffix not in (".csv", ".txt")
    except Exception:  # Each library has its own errors for a damaged file.
        return False


def parts_of(file: Path) -> list[Path]:
    """The other files that hold a recording's samples: those that a WFDB header names."""
    return records.signal_files(file) if file.suffix.lower() == ".hea" else []


def _read_table(source: Path | bytes, suffix: str) -> Table:
    read = READERS[suffix]
    if read in _SAFE_READERS:
        return read(source)
    if isinstance(source, bytes):
        return run_isolated(read, source, len(source))
    check_size(size := sum(each.stat().st_size for each in (source, *parts_of(source))))
    return run_isolated(read, source.absolute(), size)
