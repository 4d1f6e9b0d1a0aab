"""WFDB records: a .hea header, and the files of samples or the segments that it names.

An upload holds one in a single piece: the header, a zero byte, and then its file of samples.
"""

import re
import tempfile
from pathlib import Path
from typing import Any

import numpy as np

from heart_kedro.audio.containers import read_start
from heart_kedro.audio.limits import MAX_SECONDS, check_size
from heart_kedro.audio.sample_files._rates import StatedRate, agreed_rate, usable
from heart_kedro.audio.sample_files.signals import Table
from heart_kedro.errors import AudioError

_MOST_HEADER_BYTES = 2**16
# A record's name and its number of signals; then a file's name and its format.
_HEADER = re.compile(r"[-\w]+ +\d+\b.*\n[-\w]+\.[A-Za-z]\w* +\d")
_SIGNAL_LINE = re.compile(r"(?m)^([-\w]+\.[A-Za-z]\w*) +\d")
# With several segments, the name has their number, and each line a segment and its length.
_SEGMENTED = re.compile(r"[-\w]+/\d+ +\d+\b(?: +(\d+(?:\.\d+)?))?.*\n(?:[-\w]+|~) +\d")
_SEGMENT_LINE = re.compile(r"(?m)^([-\w]+|~) +(\d+)$")
_LEAD = re.compile(r"(?i)(?:ml)?(?:i{1,3}|v\d)|av[rlf]")
# By format. The others are compressed.
_BYTES_A_SAMPLE = {"8": 1, "80": 1, "16": 2, "61": 2, "160": 2, "24": 3, "32": 4, "212": 3 / 2}
_BYTES_A_SAMPLE |= {"310": 4 / 3, "311": 4 / 3}


def is_header(start: bytes) -> bool:
    text = _without_comments(start)
    return bool(_HEADER.match(text) or _SEGMENTED.match(text))


def header_of(samples: Path) -> Path | None:
    """The header that lies beside a file of samples."""
    return next(filter(Path.is_file, map(samples.with_suffix, (".hea", ".HEA"))), None)


def signal_files(header: Path) -> list[Path]:
    """Those that are there, and any segments' headers. None for a WAV file's, which is audio."""
    try:
        text = _read_header(header)
        segments = [header.with_name(f"{name}.hea") for name, _ in _segments(text)]
        segments = list(filter(Path.is_file, dict.fromkeys(segments)))
        names = _named_files("\n".join([text, *map(_read_header, segments)]))
        if not segments and any(name.lower().endswith(".wav") for name in names):
            return []
        return segments + list(filter(Path.is_file, map(header.with_name, names)))
    except OSError:
        return []


def read_record(source: Path | bytes) -> Table:
    if isinstance(source, bytes):
        text, samples = _without_comments(source), source.partition(b"\0")[2]
        if segments := _segments(text):
            raise AudioError(
                "undecodable", f"this header lists {len(segments)} segments", "give each of those"
            )
        return _read_copy(text, dict.fromkeys(_named_files(text)[:1] if samples else (), samples))
    header = source if source.suffix.lower() == ".hea" else header_of(source)
    if not header:
        raise AudioError(
            "undecodable",
            "this .dat file is not text, and has no WFDB header",
            f"put {source.stem}.hea beside it, or export it as WAV",
        )
    text = _read_header(header)
    return _read_segments(header, text) if _segments(text) else _read_files(header, text)


def _read_header(header: Path) -> str:
    return _without_comments(read_start(header, _MOST_HEADER_BYTES))


def _without_comments(header: bytes) -> str:
    lines = header.partition(b"\0")[0].decode("ascii", "ignore").expandtabs().splitlines()
    return "\n".join(line.strip() for line in lines if line.strip() and line.strip()[0] != "#")


def _named_files(text: str) -> list[str]:
    return list(dict.fromkeys(_SIGNAL_LINE.findall(text)))


def _segments(text: str) -> list[tuple[str, int]]:
    found = _SEGMENT_LINE.findall(text) if _SEGMENTED.match(text) else []
    return [(name, int(frames)) for name, frames in found]


def _read_files(header: Path, text: str) -> Table:
    present = list(filter(Path.is_file, map(header.with_name, _named_files(text))))
    check_size(sum(path.stat().st_size for path in present))
    return _read_copy(text, {path.name: path.read_bytes() for path in present})


def _read_segments(header: Path, text: str) -> Table:
    """Each signal is joined by its name. Its sample numbers show the gaps, which "~" stands for."""
    values: dict[tuple[str, int], list[np.ndarray]] = {}
    numbers: dict[tuple[str, int], list[np.ndarray]] = {}
    rates: dict[tuple[str, int], list[StatedRate]] = {}
    repairs: list[str] = []
    first_line = _SEGMENTED.match(text)
    assert first_line
    frame_rates = [StatedRate(float(first_line[1] or 0), header.name)]
    start = 0
    for name, frames in _segments(text):
        if frames and name != "~":  # A segment with no length only lists the signals.
            if not (segment := header.with_name(f"{name}.hea")).is_file():
                raise AudioError("undecodable", f"its segment {segment.name} is missing", "add it")
            table = _read_files(segment, _read_header(segment))
            frame_rates.append(StatedRate(table.rate, segment.name))
            repairs += table.repairs
            titles = [title for title, _ in table.columns]
            for index, (title, samples) in enumerate(table.columns):
                key, own = (title, titles[:index].count(title)), table.stated[index : index + 1]
                first = start * round(len(samples) / frames)
                values.setdefault(key, []).append(samples)
                numbers.setdefault(key, []).append(first + np.arange(len(samples)))
                rates.setdefault(key, []).extend(each._replace(source=segment.name) for each in own)
        start += frames
    agreed_rate(frame_rates)
    columns = [(title, np.concatenate(parts)) for (title, _), parts in values.items()]
    clocks = {sum(map(len, parts)): np.concatenate(parts) for parts in numbers.values()}
    return Table(
        columns + [("sample", each) for each in clocks.values()],
        repairs=tuple(dict.fromkeys(repairs)),
        stated=tuple(
            each._replace(columns=(index,))
            for index, key in enumerate(values)
            for each in rates[key]
        ),
    )


def _read_copy(text: str, files: dict[str, bytes]) -> Table:
    """The package reads by name, and takes some names for addresses, so it gets a private copy."""
    import wfdb

    if not _HEADER.match(text):
        raise AudioError("undecodable", "not the header of a WFDB record")
    first_line, _, signal_lines = text.partition("\n")
    fields = first_line.split()
    with tempfile.TemporaryDirectory() as folder:
        header, name = Path(folder, "record.hea"), str(Path(folder, "record"))
        for file, content in files.items():
            Path(folder, file).write_bytes(content)
        header.write_text(text)
        facts = wfdb.rdheader(name)
        present = [index for index, each in enumerate(facts.file_name) if each in files]
        if not present:
            raise AudioError(
                "undecodable", f"its samples are in {facts.file_name[0]}", "give that file with it"
            )
        frames = min(filter(None, [facts.sig_len, *_frames_held(facts, files)]), default=0)
        # The package takes 250 Hz for a header that states no rate, or none that it can read.
        is_stated = len(fields) > 2 and re.match(r"[\d.]+(?:/|$)", fields[2])
        hertz = usable(facts.fs) if is_stated else None
        if hertz and frames > MAX_SECONDS * hertz:
            raise AudioError("too_long", "lasts more than one hour", "split it")
        header.write_text(f"record {facts.n_sig} {hertz or 1} {frames}\n{signal_lines}")
        record = wfdb.rdrecord(name, channels=present, smooth_frames=False)
    names = [
        f"ECG {each}" if _LEAD.fullmatch(each or "") else each or "" for each in record.sig_name
    ]
    lacking = (facts.sig_len or frames) - frames
    table = Table(
        list(zip(names, record.e_p_signal, strict=True)),
        repairs=(f"the last {lacking} of its {facts.sig_len} samples are missing",)
        if lacking
        else (),
    )
    if len(fields) <= 2:
        return table
    stated = tuple(
        StatedRate(hertz and hertz * count, f'"{first_line[:60]}"', (index,))
        for index, count in enumerate(record.samps_per_frame)
    )
    return table._replace(rate=hertz, stated=stated)


def _frames_held(facts: Any, files: dict[str, bytes]) -> list[int]:
    """How many each file has room for. A header may state no length, or more than was written."""
    held = []
    for name, content in files.items():
        own = [index for index, each in enumerate(facts.file_name) if each == name]
        if own and (width := _BYTES_A_SAMPLE.get(facts.fmt[own[0]])):
            samples = round((len(content) - (facts.byte_offset[own[0]] or 0)) / width, 3)
            held.append(int(samples // sum(facts.samps_per_frame[index] or 1 for index in own)))
    return held
