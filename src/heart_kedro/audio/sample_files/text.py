"""Text with a sample, or a time and a sample, on each line."""

import codecs
import io
import re
from pathlib import Path

import numpy as np

from heart_kedro.audio.containers import open_source
from heart_kedro.audio.limits import MAX_CHANNELS
from heart_kedro.audio.other_files import is_text
from heart_kedro.audio.sample_files._header_rates import header_rates
from heart_kedro.audio.sample_files._text_exports import Export, has_labelled_rows, split_export
from heart_kedro.audio.sample_files._times import CLOCK_TIME, in_seconds, past_midnight
from heart_kedro.audio.sample_files.signals import FEWEST_SAMPLES, Table, levels_error, with_rates
from heart_kedro.errors import AudioError

# The bytes that are read to tell whether a file is a recording: first few, and then more.
GLANCES = (2**14, 2**20)
# A time and a sample take about 20 bytes, so this holds an hour at 3.7 kHz.
_MOST_BYTES = 2**28
_MOST_COLUMNS = 32
_CHANNEL = re.compile(r"(?i)ch(?:an(?:nel)?)?|lead|sensor")


def is_mostly_numbers(start: bytes) -> bool:
    """By the later part of a file's ``start``, since a header may come first."""
    content = _as_text(start)
    lines = content[len(content) // 2 :]
    numeric = len(re.findall(r"[\d\s.,;:eE+\"'/-]", lines))
    is_numbers = numeric > 0.6 * len(lines) > FEWEST_SAMPLES and re.search(r"\d", lines)
    return is_text(start) and bool(is_numbers or has_labelled_rows(content))


def rows_of_numbers(start: bytes) -> list[str]:
    """The lines below any header in a file's ``start``, with each time of day as a number."""
    return CLOCK_TIME.sub("0.5", split_export(_as_text(start)).body).splitlines()


def read_text(source: Path | bytes, *, most_bytes: int = _MOST_BYTES) -> Table:
    """With ``most_bytes``, only the file's start is read."""
    with open_source(source) as file:
        size = file.seek(0, io.SEEK_END)
        if size > most_bytes == _MOST_BYTES:
            raise AudioError(
                "too_large", "the text is larger than 256 MiB", "save it as WAV or .npy"
            )
        file.seek(0)
        content = _as_text(file.read(most_bytes))
    if size > most_bytes and "\n" in content[-200:]:
        content = content.rpartition("\n")[0]  # The last line was cut short.
    export = split_export(content)
    lines = export.body.split("\n", FEWEST_SAMPLES)
    if len(lines) <= _MOST_COLUMNS and len(lines[0]) > 2 * FEWEST_SAMPLES:
        columns = [("", _parse_row(line)) for line in lines]
    elif len(lines) >= FEWEST_SAMPLES:
        columns = _parse_columns(export)
    else:
        return Table([])
    _refuse_audacitys_other_forms(" ".join(export.preamble), len(columns))
    stated = header_rates(export.preamble, [name for name, _ in columns]) + export.stated
    return with_rates(Table(columns, repairs=export.repairs), stated)


def _as_text(content: bytes) -> str:
    is_wide = content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    try:
        text = content.decode("utf-16" if is_wide else "utf-8-sig")
    except UnicodeError:
        text = content.decode("utf-16", "ignore") if is_wide else content.decode("latin-1")
    return text.replace("\r\n", "\n").replace("\r", "\n").replace("\N{MINUS SIGN}", "-")


def _refuse_audacitys_other_forms(header: str, width: int) -> None:
    if re.search(r"(?i)\bdB scale", header):
        raise levels_error()
    if width == 1 and "2 channels (stereo)" in header:
        raise AudioError(
            "too_many_channels", "holds two channels in one column", "export them on the same line"
        )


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


def _parse_columns(export: Export) -> list[tuple[str, np.ndarray]]:
    import pandas as pd

    body = export.body
    first_row = body[: 2**14].partition("\n")[0]
    rows = CLOCK_TIME.sub("0", body[: 2**14]).split("\n")[:500]
    delimiter, decimal = _dialect(rows)
    marked = re.split(delimiter, CLOCK_TIME.sub("@", first_row).strip(" "))
    clocks = [index for index, cell in enumerate(marked) if "@" in cell]
    if clocks:
        body = CLOCK_TIME.sub(lambda time: f"{in_seconds(time):.7f}".replace(".", decimal), body)
    widths = [len(re.split(delimiter, row.strip(" "))) for row in rows]
    width = max(set(widths), key=widths.count)
    if width > _MOST_COLUMNS:
        return []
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
    is_whole = numbers.loc[:, numbers.notna().mean() > 0.9].notna().all(axis=1).to_numpy()
    start, stop = int(not is_whole[0]), len(numbers) - int(not is_whole[-1])
    names = export.names or _header(export.preamble, delimiter, width, is_open=not marked[-1])
    names = [*names, *[""] * width]
    if any(_CHANNEL.fullmatch(names[i]) and 1 < cells[i].nunique() <= MAX_CHANNELS for i in cells):
        raise AudioError(
            "not_a_signal", "holds several channels in one column", "give each a column of its own"
        )
    columns = {index: numbers[index].to_numpy(float)[start:stop] for index in numbers}
    return [
        ("seconds", past_midnight(values)) if index in clocks else (names[index], values)
        for index, values in columns.items()
    ]


def _header(preamble: list[str], delimiter: str, width: int, *, is_open: bool) -> list[str]:
    """Each column's name. A line of units may follow the line of names."""
    lines = [line.lstrip("#% ") for line in preamble if line.strip()][-2:]
    if delimiter == r"\s+":  # "Time (s)" is one name.
        lines = [re.sub(r"(?<=\w) (?=[(\[])", "", line) for line in lines]
    # An oscilloscope adds two cells about its clock.
    lines = [re.sub(r"(?i)(?<=,)start,increment,?$", "", line) for line in lines]
    rows = [re.split(delimiter, line.strip(" ")) if width > 1 else [line] for line in lines]
    # Either the header or the rows may end in a delimiter.
    rows = [row[:-1] if len(row) > width and not row[-1] else row for row in rows]
    rows = [[*row, ""] if is_open and len(row) < width else row for row in rows]
    rows = [row for row in rows if len(row) == width]
    if width == 1:  # Anything longer is a comment.
        rows = [row for row in rows[-1:] if len(row[0].split()) == 1]
    return [" ".join(row[index].strip(" \"'") for row in rows) for index in range(width)]
