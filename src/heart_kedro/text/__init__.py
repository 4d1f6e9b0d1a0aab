"""Users' names and labels, written so that they stay text."""

import csv
import io
import math
from collections.abc import Iterable
from typing import Any

NOTICE = "heart-kedro is research software, not a medical device. Do not use it for diagnosis."
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")
# Spaces, joiners and soft breaks are part of spelling in Persian, Indic and other scripts.
# Overrides, embeddings and isolates, which reorder the text around them, are not among these.
_SPELLING = frozenset(
    "\n\xa0\xad\u061c\u1680\u180e\u202f\u205f\u2060\u3000"
    + "".join(map(chr, range(0x2000, 0x2010)))
)


def printable(text: str) -> str:
    """Replace control characters and undecodable bytes, which could steer a terminal."""
    if text.isprintable():
        return text
    return "".join(c if c.isprintable() or c in _SPELLING else "\ufffd" for c in text)


def code_span(text: object) -> str:
    """Users' words in Markdown, where neither Markdown nor HTML then has any effect."""
    return "`" + " ".join(str(text).replace("`", "'").split()) + "`"


def to_csv(rows: Iterable[Iterable[Any]]) -> str:
    """CSV in which no cell is a formula: an apostrophe goes before text that would be one."""
    buffer = io.StringIO()
    csv.writer(buffer, lineterminator="\n").writerows(map(_cell, row) for row in rows)
    return buffer.getvalue()


def table_csv(table: Any) -> bytes:
    """A data frame, with its header."""
    return to_csv([table.columns, *table.itertuples(index=False, name=None)]).encode()


def _cell(value: Any) -> str:
    if isinstance(value, float):
        return "" if math.isnan(value) else f"{value:.6g}"
    text = str(value)
    is_formula = text.lstrip(" ").startswith(_FORMULA_STARTS) and not text[1:].isdecimal()
    return printable(f"'{text}" if is_formula else text)
