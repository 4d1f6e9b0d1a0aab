"""WFDB records: a .hea header, and the files of samples that it names.

An upload holds one in a single piece: the header, a zero byte, and then its file of samples.
"""

import re
import tempfile
from pathlib import Path

from heart_kedro.audio.limits import MAX_SECONDS, check_size
from heart_kedro.audio.sample_files.signals import Table
from heart_kedro.errors import AudioError

_MOST_HEADER_BYTES = 2**16
# A record's name and its number of signals; then a file's name and its format.
_HEADER = re.compile(r"[-\w]+ +\d+\b.*\n[-\w]+\.[A-Za-z]\w* +\d")
_SIGNAL_LINE = re.compile(r"(?m)^([-\w]+\.[A-Za-z]\w*) +\d")
_NOT_SOUND = re.compile(r"(?i)e[ck]g.*|(?:ml)?(?:i{1,3}|v\d)|av[rlf]|ppg|pleth|resp|abp")


def is_header(start: bytes) -> bool:
    return bool(_HEADER.match(_without_comments(start)))


def signal_files(header: Path) -> list[Path]:
    """Those that are there. None for the header of a WAV file, which is read as audio."""
    try:
        with header.open("rb") as file:
            names = _named_files(file.read(_MOST_HEADER_BYTES))
    except OSError:
        return []
    if any(name.lower().endswith(".wav") for name in names):
        return []
    return [path for path in map(header.with_name, names) if path.is_file()]


def read_record(source: Path | bytes) -> Table:
    if isinstance(source, bytes):
        header, _, samples = source.partition(b"\0")
        return _read_copy(
            header, dict.fromkeys(_named_files(header)[:1] if samples else (), samples)
        )
    header_file = source if source.suffix.lower() == ".hea" else source.with_suffix(".hea")
    if not header_file.is_file():
        raise AudioError(
            "undecodable", "a .dat file needs its WFDB header", f"put {header_file.name} beside it"
        )
    with header_file.open("rb") as file:
        header = file.read(_MOST_HEADER_BYTES)
    present = [path for path in map(source.with_name, _named_files(header)) if path.is_file()]
    check_size(sum(path.stat().st_size for path in present))
    return _read_copy(header, {path.name: path.read_bytes() for path in present})


def _without_comments(header: bytes) -> str:
    lines = header.partition(b"\0")[0].decode("ascii", "ignore").expandtabs().splitlines()
    return "\n".join(line.strip() for line in lines if line.strip() and line.strip()[0] != "#")


def _named_files(header: bytes) -> list[str]:
    return list(dict.fromkeys(_SIGNAL_LINE.findall(_without_comments(header))))


def _read_copy(header: bytes, files: dict[str, bytes]) -> Table:
    """The package reads by name, and takes some names for addresses, so it gets a private copy."""
    import wfdb

    text = _without_comments(header)
    if not _HEADER.match(text):
        raise AudioError("undecodable", "not the header of a WFDB record with one segment")
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "record.hea").write_text(text)
        for name, content in files.items():
            Path(folder, name).write_bytes(content)
        name = str(Path(folder, "record"))
        facts = wfdb.rdheader(name)
        present = [index for index, each in enumerate(facts.file_name) if each in files]
        if not present:
            raise AudioError(
                "undecodable", f"its samples are in {facts.file_name[0]}", "give that file with it"
            )
        if (facts.sig_len or 0) > MAX_SECONDS * facts.fs:
            raise AudioError("too_long", "lasts more than one hour", "split it")
        record = wfdb.rdrecord(name, channels=present, smooth_frames=False)
    names = [each or "" for each in record.sig_name]
    if all(map(_NOT_SOUND.fullmatch, names)):
        raise AudioError(
            "not_a_signal",
            f"holds {', '.join(names)} and no heart sound",
            "give a record with a PCG",
        )
    # The package takes 250 Hz for a header that states no rate. A sound is the fastest signal.
    fastest = max(record.samps_per_frame)
    rate = record.fs * fastest if len(text.split("\n")[0].split()) > 2 else None
    signals = zip(names, record.e_p_signal, record.samps_per_frame, strict=True)
    return Table([(name, values) for name, values, count in signals if count == fastest], rate)
