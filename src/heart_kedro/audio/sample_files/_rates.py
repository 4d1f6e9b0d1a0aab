"""What a file states of its sample rates, and the one rate that follows for a signal."""

import math
import re
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from heart_kedro.audio._signal_names import names_heart_sound, names_other_signal
from heart_kedro.errors import AudioError

# For each unit of time: its seconds, and how a header spells it.
UNITS = {
    "nanoseconds": (1e-9, r"ns(?:ec)?|nano\w*"),
    "microseconds": (1e-6, r"[uµμ]s(?:ec)?|micro(?:s|sec\w*)?"),
    "milliseconds": (1e-3, r"ms(?:ec)?|milli\w*"),
    "seconds": (1.0, r"s|secs?|seconds?"),
    "minutes": (60.0, r"mins?|minutes?"),
    "hours": (3_600.0, r"hrs?|hours?"),
}
# These can mean nothing but the sample rate, as "rate" and "frequency" alone can.
SAMPLE_RATE = (
    r"(?:sampl(?:e|es|ing)?|samp|scan|acquisition)[ _-]?(?:rate|freq(?:uency)?)|f_?s|sr|srate|sfreq"
    r"|sps|sampled[ _]at|(?:re|down|up)sampled[ _](?:to|at)|"
    r"samples[ _]?per[ _]?sec(?:ond)?|abtast(?:rate|frequenz)"
)
RATE_NAME = rf"{SAMPLE_RATE}|(?P<rate>rate)|(?P<frequency>freq(?:uency)?)"
NUMBER = r"(?:\d{1,3}(?:[ '\u00a0\u202f]\d{3})+(?!\d)|\d+)(?:[.,]\d+)*(?:[eE][-+]?\d+)?"
# A rounded interval, or a board's own crystal, is off by less.
_TOLERANCE = 0.02


class StatedRate(NamedTuple):
    """``hertz`` is None where ``source``, the file's own words, cannot be read as a rate.

    It holds for the ``columns`` with these indices, or for all that have no rate of their own.
    One that is not ``certain`` may be the frequency of something else, such as a filter.
    """

    hertz: float | None
    source: str
    columns: tuple[int, ...] = ()
    certain: bool = True


def unit_in(text: str) -> str | None:
    """The key of ``UNITS`` that ``text`` names."""
    named = (
        unit
        for unit, (_, spelt) in UNITS.items()
        if re.search(rf"(?i)(?<![^\W\d_])(?:{spelt})(?![^\W\d_])", text)
    )
    return next(named, None)


def usable(hertz: float) -> float | None:
    return float(hertz) if 0 < hertz < math.inf else None


def read_frequency(text: str, *, in_kilohertz: bool = False) -> float | None:
    """In Hz, from text such as "2,000 Hz", "2 000" or "44,1 kHz"."""
    found = re.match(rf"\s*\+?({NUMBER})\s*(?:(k|K|M(?=Hz|Sa?/))(?!(?!Hz|hz|HZ|S)\w))?", text)
    if not found:
        return None
    scale = 1e6 if found[2] == "M" else 1e3 if found[2] or in_kilohertz else 1
    digits = re.sub(r"[^\d.,eE+-]", "", found[1])
    # No sound is sampled twice a second, so 2,000 and 2.000 are thousands, but not before "kHz".
    if scale == 1 and (grouped := re.fullmatch(r"([1-9]\d?|1\d\d)[.,](\d{3})([.,]\d+)?", digits)):
        digits = "".join(grouped.groups(""))
    return usable(_as_number(digits) * scale)


def read_interval(text: str, unit: str | None = None) -> float | None:
    """The rate in Hz, from the time between samples. That is in seconds if no unit is named."""
    if not (found := re.match(rf"\s*\+?({NUMBER})\s*([^\W\d_]*)", text)):
        return None
    if found[2] and not unit_in(found[2]):
        return None
    seconds = _as_number(found[1]) * UNITS[unit_in(found[2]) or unit or "seconds"][0]
    return usable(1 / seconds) if seconds else None


def columns_named(qualifier: str, names: Sequence[str]) -> tuple[int, ...]:
    """The columns that the rest of a rate's name means, as "PCG" in fs_PCG does."""
    wanted = set(re.findall(r"[^\W\d_]+|\d+", qualifier.casefold()))
    exact = tuple(
        index
        for index, name in enumerate(names)
        if wanted and wanted <= set(re.findall(r"[^\W\d_]+|\d+", name.casefold()))
    )
    if exact or not names_heart_sound(qualifier):
        return exact
    hearts = tuple(index for index, name in enumerate(names) if names_heart_sound(name))
    return hearts or tuple(i for i, name in enumerate(names) if not names_other_signal(name))


def rates_of(column: int, signals: Iterable[int], stated: Sequence[StatedRate]) -> list[StatedRate]:
    """The statements that hold for one of the ``signals``, which are indices of columns."""
    with_own = {index for each in stated if each.certain for index in each.columns}
    # A rate for the whole file must be some signal's.
    is_for_others = column in with_own and not with_own.issuperset(signals)
    return [
        each for each in stated if (column in each.columns if each.columns else not is_for_others)
    ]


def agree(first: float, second: float) -> bool:
    return math.isclose(first, second, rel_tol=_TOLERANCE)


def agreed_rate(stated: Iterable[StatedRate]) -> float | None:
    """Raises ``AudioError`` if two of them disagree."""
    read = [(each.hertz, each.source) for each in stated if each.hertz]
    for hertz, source in read[1:]:
        if not agree(hertz, read[0][0]):
            raise AudioError(
                "bad_rate",
                f"the file states two sample rates: {read[0][0]:.6g} Hz by {read[0][1]}, and "
                f"{hertz:.6g} Hz by {source}",
                "correct or remove the wrong one",
            )
    return read[0][0] if read else None


def _as_number(digits: str) -> float:
    try:
        return float(digits.replace(",", "."))
    except ValueError:
        return math.nan
