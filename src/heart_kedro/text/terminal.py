"""Output for a person at a terminal. Data goes to standard output, messages to standard error."""

import sys
from typing import TYPE_CHECKING

from heart_kedro.text import printable

if TYPE_CHECKING:
    import pandas as pd


def say(message: str) -> None:
    print(printable(message), file=sys.stderr)


def print_table(table: "pd.DataFrame") -> None:
    """Plain aligned columns, never cut to the terminal's width."""
    rows = [[printable(str(cell)) for cell in row] for row in (table.columns, *table.to_numpy())]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for row in (rows[0], ["-" * width for width in widths], *rows[1:]):
        print("  ".join(map(str.ljust, row, widths)).rstrip())
