"""Users' names and labels, written so that they stay text."""

import csv
import io
import math
from collections.abc import Iterable
from typing import Any

NOTICE = "heart-kedro is research software, not a medical device. Do not use it for diagnosis."
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


def printable(text: str) -> str:
    """Replace control characters and undecodable bytes, which could steer a terminal."""
    return "".join(c if c.isprintable() or c in "\n\xa0\u3000" else "\ufffd" for c in text)


def to_csv(rows: Iterable[Iterable[Any]]) -> str:
    """CSV in which no cell is a formula: an apostrophe goes before text that would be one."""
    buffer = io.StringIO()
    csv.writer(buffer, lineterminator="\n").writerows(map(_cell, row) for row in rows)
    return buffer.getvalue()


def _cell(value: Any) -> str:
    if isinstance(value, float):
        return "" if math.isnan(value) else f"{value:.6g}"
    text = str(value)
    is_formula = text.lstrip(" ").startswith(_FORMULA_STARTS) and not text[1:].isdecimal()
    return printable(f"'{text}" if is_formula else text)
