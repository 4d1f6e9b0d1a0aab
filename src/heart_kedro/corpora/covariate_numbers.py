"""A covariate's cells as numbers: with units, marks for thousands, words and codes for a gap."""

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

# In standard deviations. A number further out is a slip, or is in another unit.
FURTHEST = 8
_CELL = re.compile(
    r"([-+]?(?:\d[\d.,'\u2019 ]*\d|\d|[.,]\d+)(?:e[-+]?\d+)?)\.?\s*([^\d\s.,+-]\D*[23]?)?"
)
_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}([.,'\u2019 ])\d{3}(?:\1\d{3})*([.,]\d+)?")
_PLAIN = re.compile(r"[-+]?\d*\.?\d+(e[-+]?\d{1,2})?")
_GAP_CODE = re.compile(r"(-?99+|888+|777+)(\.0+|\.9+)?|-[19](\.0+)?")
# Each unit's spellings, the usual one first.
_UNITS = {
    spelling: spellings.split()[0]
    for spellings in (
        *("kg kgs kilo kilos kilograms", "g gr gram grams", "lb lbs pounds", "oz ounces"),
        *("m metres meters", "cm", "mm", "in inch inches", "ft feet", "%", "mmhg", "bpm /min"),
        *("years year y yr yrs yo y/o", "months month mo mos", "weeks week w wk wks", "days day d"),
        *("s sec seconds", "ms", "°c c", "°f f", "ml", "l", "mg", "kpa"),
    )
    for spelling in spellings.split()
}


@dataclass(frozen=True)
class Notation:
    """How one column writes its numbers.

    "1,564" may have a decimal comma or a mark for thousands. It is decimal if the column shows that
    mark among its ``decimal_marks``, and otherwise whichever lies nearer the ``typical`` value.
    """

    unit: str = ""
    decimal_marks: str = ".,"
    typical: float = 1
    gap_codes: Sequence[float] = ()

    @classmethod
    def of(cls, texts: Sequence[str]) -> "Notation | None":
        """None for a column of categories. ``texts`` are in lower case."""
        cells = {text: split_cell(text) for text in texts if text}
        readings = {text: cell[0] for text, cell in cells.items() if cell}
        if len(readings) <= len(cells) - len(readings):
            return None
        units = units_in(texts)
        if len(units) > 1 and not all(unit in _UNITS or "/" in unit for unit in units):
            return None  # Such as the grades 2a and 2b.
        plain = {text: each[0] for text, each in readings.items() if len(each) == 1}
        marks = "".join(
            mark for mark in ".," if any(re.search(rf"[{mark}]\d+\D*$", text) for text in plain)
        )
        sizes = [abs(number) for number in plain.values() if number]
        notation = cls(
            next(iter(units), ""), marks if sizes else ".,", float(np.median(sizes or [1]))
        )
        return replace(notation, gap_codes=_gap_codes(notation.read_all(texts).dropna()))

    def read(self, text: str) -> float:
        """NaN for a gap, for words, and for a number in another unit."""
        if not (cell := split_cell(text)) or (self.unit and cell[1] not in ("", self.unit)):
            return np.nan
        number, *others = cell[0]
        if others and not any(mark in text for mark in self.decimal_marks):
            number = min(cell[0], key=lambda each: abs(np.log(abs(each) / self.typical)))
        return np.nan if number in self.gap_codes else number

    def read_all(self, texts: Sequence[str]) -> pd.Series:
        return pd.Series([self.read(text) for text in texts], dtype=float)


def split_cell(text: str) -> tuple[tuple[float, ...], str] | None:
    """The numbers that a cell may mean, the decimal reading first, and its unit."""
    if not (found := _CELL.fullmatch(_plain(text))):
        return None
    digits, unit = found[1], (found[2] or "").strip(" .")
    spellings = [digits.replace(",", ".")]
    if grouped := _GROUPED.fullmatch(digits):
        spellings.append(digits.replace(grouped[1], "").replace(",", "."))
    readings = tuple(float(each) for each in spellings if _PLAIN.fullmatch(each))
    return (readings, _UNITS.get(unit, unit)) if readings else None


def units_in(texts: Sequence[str]) -> dict[str, str]:
    """Each unit, with a cell that has it."""
    return {cell[1]: text for text in texts if (cell := split_cell(text)) and cell[1]}


def header_unit(header: str) -> str:
    """kg for "Weight (kilos)". It is empty if no known unit stands in brackets."""
    found = re.search(r"[(\[]\s*(?:in )?(.*?)\s*[)\]]", _plain(header))
    return _UNITS.get(found[1], "") if found else ""


def is_far(numbers: pd.Series, others: pd.Series) -> pd.Series:
    """A few values show little of their spread, so they make nothing far."""
    return ((numbers - others.median()).abs() > FURTHEST * others.std()) & (others.nunique() > 4)


def _plain(text: str) -> str:
    """Full-width digits and signs, as East Asian keyboards type them, become the usual ones."""
    return unicodedata.normalize("NFKC", text).casefold().strip().replace("\u2212", "-")


def _gap_codes(numbers: pd.Series) -> list[float]:
    """Numbers such as 999 and -1, where the others show that they are no measurements."""
    is_like_a_code = np.array([bool(_GAP_CODE.fullmatch(f"{each:g}")) for each in numbers], bool)
    suspects, others = numbers[is_like_a_code], numbers[~is_like_a_code]
    is_only_negative = (suspects < 0) & (others.min() >= 0) & (others.nunique() > 4)
    return sorted(set(suspects[is_far(suspects, others) | is_only_negative]))
