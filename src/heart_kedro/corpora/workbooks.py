"""The tabs of an xlsx workbook, as they are displayed."""

import io
import re
import warnings
import zipfile
from collections import defaultdict
from collections.abc import Callable, Iterator
from typing import Any, TypeVar

from heart_kedro.errors import SheetError

_MAX_UNPACKED_BYTES = 2**29
_MERGED = re.compile(rb"""<(?:\w+:)?mergeCell\s+ref=["']([A-Z]+)(\d+):[A-Z]+(\d+)""")
Table = TypeVar("Table")


def read_tabs(
    content: bytes, name: str, collect: Callable[[Iterator[list[str]]], Table]
) -> dict[str, Table]:
    """What ``collect`` makes of each tab's rows, by the tab's title."""
    import openpyxl

    try:
        with (
            zipfile.ZipFile(io.BytesIO(content)) as archive,
            warnings.catch_warnings(action="ignore"),
        ):
            if sum(part.file_size for part in archive.infolist()) > _MAX_UNPACKED_BYTES:
                raise SheetError(f"{name} unpacks to more than 512 MiB. Save the labels as CSV.")
            book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
            # The streaming reader does not report merged cells, so they are taken from the XML.
            return {
                tab.title: collect(_rows(tab, archive.read(tab._worksheet_path)))
                for tab in book.worksheets
            }
    except SheetError:
        raise
    except Exception as error:  # openpyxl passes on whatever zipfile and the XML parser raise.
        raise SheetError(
            f"{name} is not a workbook that can be read. Save it again as .xlsx or CSV."
        ) from error


def _rows(tab: Any, xml: bytes) -> Iterator[list[str]]:
    """A cell that is merged downwards is repeated in each of its rows."""
    from openpyxl.utils import column_index_from_string

    starts = defaultdict(list)
    for letters, first, last in _MERGED.findall(xml):
        starts[int(first)].append((column_index_from_string(letters.decode()) - 1, int(last)))
    merged: dict[int, tuple[str, int]] = {}
    tab.reset_dimensions()  # Some programs record the wrong extent.
    for number, row in enumerate(tab.iter_rows(), start=1):
        cells = [_shown(cell) for cell in row]
        for column, last in starts.get(number, ()):
            merged[column] = ("".join(cells[column : column + 1]), last)
        for column, (value, last) in merged.items():
            if number <= last and any(cells):
                cells += [""] * (column + 1 - len(cells))
                cells[column] = value
        yield cells


def _shown(cell: Any) -> str:
    """A workbook cell as it is displayed: 7 in the format 000 is 007."""
    value = cell.value
    if isinstance(value, int | float) and not isinstance(value, bool) and value == int(value):
        width = len(cell.number_format) if set(cell.number_format) == {"0"} else 0
        return str(int(value)).zfill(width)
    return "" if value is None else str(value)
