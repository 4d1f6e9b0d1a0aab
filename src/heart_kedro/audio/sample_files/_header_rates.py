"""The sample rates that the lines above a text's samples state."""

import re
from collections.abc import Iterator, Sequence
from itertools import pairwise

from heart_kedro.audio._signal_names import names_other_signal
from heart_kedro.audio.limits import MIN_RATE
from heart_kedro.audio.sample_files import _rates
from heart_kedro.audio.sample_files._rates import NUMBER, RATE_NAME, SAMPLE_RATE, StatedRate
from heart_kedro.text import printable

_INTERVAL = r"sampl(?:e|ing)[ _-]?(?:interval|period)|(?:x[ _]?)?increment|[xt]inc|delta[ _]?[xt]"
_STATEMENT = re.compile(
    rf"(?i)(?<![^\W_])(?:{RATE_NAME}|(?P<interval>{_INTERVAL})|(?P<step>interval|dt))"
    r"(?P<after>(?:[ _](?:of |for )?[a-z]\w*|\s*[(\[][^)\]]*[)\]]){0,3}?)"
    r"(?:\"?\s*[:=][\s,;\"]*(?=\S)|[\s,;\"]+(?=\d))"
)
_PER_SAMPLE = re.compile(rf"(?i)({NUMBER}\s*[^\W\d_]+)\s*/\s*sample\b")
_PER_SECOND = re.compile(
    rf"(?i)(?:{NUMBER})\s*k?(?:samples?|sa?)\s*(?:/|per )\s*s(?:ec(?:ond)?)?\b"
)
_FILLER = re.compile(r"(?i)(?<![a-z])(?:k?hz|of|for|in|is)(?![a-z])")
_OF_A_FILTER = re.compile(
    r"(?i)filter|cut[ _-]?off|corner|notch|(?:low|high|band)[ _-]?pass|mains"
    r"|frequency[ _]response|bandwidth"
)


def header_rates(preamble: Sequence[str], names: Sequence[str]) -> tuple[StatedRate, ...]:
    """``names`` are the columns', since a header may give a rate for each."""
    lines = [line[:1_000] for line in preamble]
    lines += _labels_above_values(lines)
    has_filter = any(map(_OF_A_FILTER.search, lines))
    stated = [each for line in lines for each in _in_line(line, names)]
    return tuple(each for each in stated if each.certain or not has_filter)


def _labels_above_values(lines: list[str]) -> list[str]:
    """An oscilloscope writes "Increment" in one line, and its value in the next."""
    rows = [[cell.strip(" \"'#") for cell in re.split("[,;\t]", line)] for line in lines]
    return [
        f"{label}: {value}"
        for labels, values in pairwise(rows)
        for label, value in zip(labels, values, strict=False)
        if re.fullmatch(rf"(?i)(?:{SAMPLE_RATE}|{_INTERVAL})(?:\s*\(\w+\))?", label)
        and value[:1].isdecimal()
        and not any(map(str.isdecimal, labels))
    ]


def _in_line(line: str, names: Sequence[str]) -> Iterator[StatedRate]:
    source = '"' + printable(" ".join(line.strip('#%/"\t ,;').split())[:60]) + '"'
    if found := _PER_SAMPLE.search(line):
        if hertz := _rates.read_interval(found[1]):
            yield StatedRate(hertz, source)
    elif (found := _PER_SECOND.search(line)) and not _STATEMENT.search(line):
        yield StatedRate(_rates.read_frequency(found[0]), source)
    for found in _STATEMENT.finditer(line):
        before = re.split(r"[#%,;:=|(\"\t]|\.\s|\d\s|Hz", line[: found.start()])[-1].strip(" _-/*")
        qualifier = f"{before} {_FILLER.sub('', found['after'])}"
        columns = _rates.columns_named(qualifier, names)
        # After another word, as in "baud rate" or "RR interval", these are something else's.
        is_alone = found["rate"] or found["frequency"] or found["step"]
        is_anothers = is_alone and before and (not columns or re.search("(?i)heart$|pulse", before))
        if is_anothers or (not columns and names_other_signal(qualifier)):
            continue
        value = line[found.end() :]
        if found["interval"] or found["step"]:
            hertz = _rates.read_interval(value, _rates.unit_in(found["after"]))
        else:
            hertz = _rates.read_frequency(value, in_kilohertz="khz" in found["after"].lower())
        # "Rate: 72" and "Frequency: 1000" may not be about the samples. LabChart's "Interval=" is.
        is_low = (hertz or 0) < MIN_RATE and not line.startswith("Interval=")
        is_doubtful = found["frequency"] or (is_alone and (is_low or _OF_A_FILTER.search(line)))
        is_doubtful = is_doubtful or re.search(r"(?i)filter(?:'s)?$", before)
        yield StatedRate(hertz, source, columns, certain=not is_doubtful)
