"""Text with a sample, or a time and a sample, on each line."""

import codecs
import io
import re
from pathlib import Path

import numpy as np

from heart_kedro.audio.containers import open_source
from heart_kedro.audio.sample_files.signals import FEWEST_SAMPLES, RATE_NAME, Table
from heart_kedro.errors import AudioError

# The bytes that are read to tell whether a file is a recording: first few, and then more.
GLANCES = (2**14, 2**20)
# A time and a sample take about 20 bytes, so this holds an hour at 3.7 kHz.
_MOST_BYTES = 2**28
_NUMBER = r"[-+]?(?:\d+[.,]?\d*|[.,]\d+)(?:[eE][-+]?\d+)?"
_STATED_RATE = re.compile(
    rf"(?i)(?<![a-z])(?<!baud.)(?<!heart.)(?<!bit.)(?:{RATE_NAME})(?:[ _(\[]*(k?)hz[)\]]?)?"
    r"[\s:=,;\"]+(\d+(?:\.\d+)?)\s*(k?)"
)
_CLOCK_TIME = re.compile(r"(?:\d{4}-\d\d-\d\d[T ])?(\d+):(\d\d):(\d\d(?:\.\d+)?)Z?")
_MOST_PREAMBLE_LINES, _MOST_COLUMNS = 60, 32


def is_mostly_numbers(start: bytes) -> bool:
    lines = _as_text(start)[len(start) // 4 :]
    return len(re.findall(r"[\d\s.,;:eE+\"-]", lines)) > 0.6 * len(lines) > FEWEST_SAMPLES


def read_text(source: Path | bytes, *, most_bytes: int = _MOST_BYTES) -> Table:
    """With ``most_bytes``, only the file's start is read."""
    with open_source(source) as file:
        size = file.seek(0, io.SEEK_END)
        if size > most_bytes == _MOST_BYTES:
            raise AudioError(
                "too_large", "the text is larger than 256 MiB", "save it as WAV or .npy"
            )
        file.seek(0)
        content = _as_text(file.read(most_bytes)).replace("\r\n", "\n").replace("\r", "\n")
    content = content.replace("\N{MINUS SIGN}", "-")
    if size > most_bytes and "\n" in content[-200:]:
        content = content.rpartition("\n")[0]  # The last line was cut short.
    lines = content.rstrip().split("\n", _MOST_PREAMBLE_LINES)
    first = next((index for index, line in enumerate(lines) if _is_numbers(line)), None)
    if first is None:
        return Table([])
    preamble, body = lines[:first], "\n".join(lines[first:])
    rate = _stated_rate(" ".join(preamble))
    if len(lines) - first <= _MOST_COLUMNS and len(lines[first]) > 2 * FEWEST_SAMPLES:
        return Table([("", _parse_row(line)) for line in lines[first:]], rate)
    return _parse_columns(body, preamble)._replace(rate=rate)


def _as_text(content: bytes) -> str:
    is_wide = content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    try:
        return content.decode("utf-16" if is_wide else "utf-8-sig")
    except UnicodeError:
        return content.decode("utf-16", "ignore") if is_wide else content.decode("latin-1")


def _is_numbers(line: str) -> bool:
    """By its first two cells, since remarks may follow a time and a sample."""
    cells = re.split(r"[\s,;\"]+", _CLOCK_TIME.sub("0", line[:200]).strip(' \t,;"'))
    return all(re.fullmatch(f"{_NUMBER}|nan", cell, re.IGNORECASE) for cell in cells[:2])


def _stated_rate(preamble: str) -> float | None:
    found = _STATED_RATE.search(preamble)
    return float(found[2]) * (1_000 if found[1] or found[3] else 1) if found else None


def _parse_row(line: str) -> np.ndarray:
    line = line.replace(",", ".") if re.search("[;\t]", line) else line
    return np.array(re.findall(r"[-+]?[\d.]+(?:[eE][-+]?\d+)?", line.rstrip(".")), float)


def _dialect(rows: list[str]) -> tuple[str, str]:
    """The delimiter and the decimal mark."""
    sample = "\n".join(each.strip() for each in rows)
    for delimiter in ";\t":
        if delimiter in sample:
            return delimiter, "," if "," in sample else "."
    if "," not in sample:
        return r"\s+", "."
    # In one column of fractions, what follows the comma has leading zeros or is quoted.
    are_fractions = "." not in sample and re.search(r'(?m)^"-?\d+,\d+"|^-?\d+,0\d+$', sample)
    if are_fractions:
        return ("," if '"' in sample else ";"), ","
    return ",", "."


def _parse_columns(body: str, preamble: list[str]) -> Table:
    import pandas as pd

    rows = body[: 2**14].split("\n")[:500]
    delimiter, decimal = _dialect(rows)
    has_clock_times = bool(_CLOCK_TIME.match(rows[0].strip('"')))
    if has_clock_times:
        body = _CLOCK_TIME.sub(lambda time: _in_seconds(time).replace(".", decimal), body)
    widths = [len(re.split(delimiter, row.strip(" "))) for row in rows]
    width = max(set(widths), key=widths.count)
    if width > _MOST_COLUMNS:
        return Table([])
    cells = pd.read_csv(
        io.StringIO(body),
        sep=delimiter,
        names=range(width),
        usecols=range(width) if delimiter != r"\s+" and '"' not in rows[0] else None,
        dtype=str if decimal == "," else None,
        skipinitialspace=True,
        low_memory=False,
    ).dropna(axis=1, how="all")
    if decimal == ",":
        cells = cells.apply(lambda column: column.str.replace(",", "."))
    numbers = cells.apply(pd.to_numeric, errors="coerce").dropna(axis=1, how="all")
    # A logger that is switched off leaves half a line.
    is_whole = numbers.notna().all(axis=1).to_numpy()
    start, stop = int(not is_whole[0]), len(numbers) - int(not is_whole[-1])
    names = _header(preamble, delimiter, width)
    columns = [(names[index], numbers[index].to_numpy(float)[start:stop]) for index in numbers]
    if has_clock_times:
        columns[0] = "seconds", columns[0][1]
    return Table(columns)


def _in_seconds(time: re.Match[str]) -> str:
    return f"{3_600 * int(time[1]) + 60 * int(time[2]) + float(time[3]):.7f}"


def _header(preamble: list[str], delimiter: str, width: int) -> list[str]:
    """Each column's name. A line of units may follow the line of names."""
    lines = [line.lstrip("#% ") for line in preamble if line.strip()][-2:]
    rows = [re.split(delimiter, line.strip(" ")) if width > 1 else [line] for line in lines]
    rows = [row for row in rows if len(row) == width]
    if width == 1:  # Anything longer is a comment.
        rows = [row for row in rows[-1:] if len(row[0].split()) == 1]
    return [" ".join(row[index].strip(" \"'") for row in rows) for index in range(width)]
