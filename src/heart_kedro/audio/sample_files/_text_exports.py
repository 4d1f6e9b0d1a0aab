"""Where the samples begin in a text, and the habits of BIOPAC, LabChart and Arduino."""

import re
from typing import NamedTuple

from heart_kedro.audio.sample_files._rates import StatedRate
from heart_kedro.audio.sample_files._times import CLOCK_TIME, DATE
from heart_kedro.audio.sample_files.signals import joined
from heart_kedro.errors import AudioError

_NUMBER = r"[-+]?(?:\d+[.,]?\d*|[.,]\d+)(?:[eE][-+]?\d+)?"
_MOST_PREAMBLE_LINES, _HEAD = 200, 2**14
_BIOPAC = re.compile(r"(?m)^.{1,30}sec/sample.*\n(\d\d?) channels?[ \t,]*\n")
_BIOPAC_COUNTS = re.compile(r"[ \t,]*(?:[1-9]\d*(?: samples)?(?:[ \t,]+|$))+")
_LABCHART_HEADER = re.compile(r"(?m)^[A-Za-z]+=.*\n?")
_ARRIVAL = re.compile(r"(?m)^\d\d?:\d\d:\d\d[.:,]\d{3} -> ?")
_LABEL = re.compile(r"([A-Za-z]\w{0,30}(?: \w{1,30})?) ?[:=] ?(?=[-+]?\d)")
_LABELLED_ROW = re.compile(rf"(?:{_LABEL.pattern}[-+]?\d+(?:\.\d+)?(?:[ \t,]+|$))+")


class Export(NamedTuple):
    """``body`` has the rows of numbers. ``names`` are their columns', from a maker's header."""

    preamble: list[str]
    body: str
    names: list[str] | None = None
    stated: tuple[StatedRate, ...] = ()
    repairs: tuple[str, ...] = ()


def split_export(content: str) -> Export:
    head = content[:_HEAD]
    if found := _BIOPAC.search(head):
        return _biopac(content, found)
    if re.search(r"(?m)^ChannelTitle=|\AInterval=\t", head):
        return _labchart(content)
    if _ARRIVAL.search(head) or has_labelled_rows(head):
        return _arduino(content)
    return _plain(content)


def has_labelled_rows(head: str) -> bool:
    """As in "pcg:512,ecg:340", which Arduino's plotter takes."""
    lines = head.splitlines()[-21:-1]
    return sum(bool(_LABELLED_ROW.fullmatch(line[:200])) for line in lines) > 15


def _plain(content: str) -> Export:
    lines = content.rstrip().split("\n", _MOST_PREAMBLE_LINES)
    first = next((index for index, line in enumerate(lines) if _is_numbers(line)), len(lines))
    return Export(lines[:first], "\n".join(lines[first:]))


def _is_numbers(line: str) -> bool:
    """By its first two cells, since remarks may follow a time and a sample."""
    start = re.sub(DATE, "0", CLOCK_TIME.sub("0", line[:200].partition("\n")[0]))
    cells = re.split(r"[\s,;\"]+", start.strip(' \t,;"'))
    return all(re.fullmatch(f"{_NUMBER}|nan|-inf", cell, re.IGNORECASE) for cell in cells[:2])


def _biopac(content: str, header: re.Match[str]) -> Export:
    """A name and a unit for each channel, a row such as "min, CH1, CH2", and a row of counts."""
    count = int(header[1])
    *described, rest = content[header.end() :].split("\n", 2 * count)
    first, _, body = rest.partition("\n")
    if _is_numbers(first):
        first, body = "", rest
    counts, _, samples = body.partition("\n")
    has_counts = first and _BIOPAC_COUNTS.fullmatch(counts[:500])
    times = [cell for cell in re.findall(r"\w+", first)[:1] if not re.fullmatch(r"CH\d+", cell)]
    return Export(
        content[: header.end()].splitlines(),
        (samples if has_counts else body).rstrip(),
        times + [name.strip("\t, ") for name in described[::2]],
    )


def _labchart(content: str) -> Export:
    """Each block repeats the header. A date and a time may lead a row, and a comment end it."""
    header = [line.rstrip() for line in _LABCHART_HEADER.findall(content)]
    titles = {line for line in header if line.startswith("ChannelTitle=")}
    if len(titles) > 1:
        raise AudioError(
            "too_many_channels", "its blocks hold different channels", "export one block"
        )
    body = re.sub(r"[ \t]*#.*", "", _LABCHART_HEADER.sub("", content)).strip("\n")
    names = titles.pop().split("\t")[1:] if titles else None
    if names:
        leading = len(body.partition("\n")[0].rstrip().split("\t")) - len(names)
        names = ["time"] * leading + names
    intervals = [line for line in header if line.startswith("Interval=")]
    return Export([*dict.fromkeys(intervals)], body, names, (), joined(len(intervals), "blocks"))


def _arduino(content: str) -> Export:
    """The serial monitor's lines, which may have a stamp in front and a label for each value."""
    content, stamps = _ARRIVAL.subn("", content)
    lines = content.rstrip().split("\n")
    names = None
    if has_labelled_rows(content[:_HEAD]):
        labels = [_LABEL.findall(line) for line in lines[:_MOST_PREAMBLE_LINES]]
        names = max(filter(None, labels), key=labels.count, default=[])
        first = labels.index(names) if names else 0
        export = Export(lines[:first], _LABEL.sub("", "\n".join(lines[first:])))
    else:
        export = _plain(content)
    rows = export.body.split("\n")
    # The monitor opens and closes in the middle of a line, and half a number would be a click.
    start = int(len(rows[0]) < min(map(len, rows[1:20]), default=0))
    stop = len(rows) - int(len(rows[-1]) < min(map(len, rows[-20:-1]), default=0))
    arrival = StatedRate(None, "its stamps, which tell when each line arrived")
    return Export(export.preamble, "\n".join(rows[start:stop]), names, (arrival,) if stamps else ())
