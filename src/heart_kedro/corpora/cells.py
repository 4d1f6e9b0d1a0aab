"""The cells of a CSV, TSV or xlsx file as trimmed text, however it was saved."""

import codecs
import csv
import io
import re
import unicodedata
import warnings
import zipfile
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from itertools import islice
from pathlib import Path
from typing import Any

from heart_kedro.errors import SheetError

SUFFIXES = frozenset({".csv", ".tsv", ".txt", ".xlsx", ".xlsm", ".xls"})
MAX_BYTES, MAX_ROWS, MAX_COLUMNS, MAX_CELLS = 2**28, 2_000_000, 1_000, 30_000_000
_CODE_PAGES = (*(f"cp{page}" for page in (1252, 1250, 1251, *range(1253, 1258), 932, 936)), "cp949")
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\u200e\u200f\u2060\x1a"))

# The row's number as a spreadsheet shows it, and its cells.
Row = tuple[int, list[str]]


def read_cells(
    path: Path,
    *,
    encoding: str | None = None,
    known_names: Iterable[str] = (),
    note: Callable[[str], None] = lambda _: None,
) -> list[Row]:
    """The rows that hold anything, all equally wide.

    ``known_names`` are file names that help to tell code pages apart; ``note`` hears of a guess.
    """
    try:
        if path.stat().st_size > MAX_BYTES:
            raise SheetError(f"{path.name} is larger than 256 MiB. Remove the unused columns.")
        content = path.read_bytes()
    except OSError as error:
        raise SheetError(f"{path} cannot be read: {error.strerror}. Check the path.") from error
    if content.startswith(b"\xd0\xcf\x11\xe0"):
        raise SheetError(f"{path.name} is an old or locked Excel file. Save it as .xlsx or CSV.")
    if content.startswith(b"PK\x03\x04"):
        return _read_workbook(content, path.name, known_names)
    if encoding is None and (encoding := _marked_encoding(content, path.name)) is None:
        encoding = _guess_code_page(content, known_names)
        note(f"{path.name} is not UTF-8 and was read as {encoding}; corpus.encoding overrides it.")
    try:
        return _tidy(_split(content.decode(encoding), path.name), path.name)
    except (UnicodeError, LookupError) as error:
        raise SheetError(
            f"{path.name} cannot be read as {encoding}. Save it as CSV UTF-8, or set "
            "corpus.encoding."
        ) from error


def _marked_encoding(content: bytes, name: str) -> str | None:
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return encoding
    start = content[:2_000]
    if start.count(0) > len(start) / 8:
        return "utf-16-le" if start[1::2].count(0) > start[::2].count(0) else "utf-16-be"
    try:
        content.decode("utf-8")
    except UnicodeDecodeError as error:
        text = content[:200_000].decode("utf-8", "replace")
        if len(re.findall(r"[^\0-\x7f\ufffd]", text)) > text.count("\ufffd"):
            line = content.count(b"\n", 0, error.start) + 1
            raise SheetError(
                f"{name} is UTF-8, but line {line} has a character from another encoding. "
                "Type it again and save, or set corpus.encoding."
            ) from error
        return None
    return "utf-8"


def _guess_code_page(content: bytes, known_names: Iterable[str]) -> str:
    sample = content[:200_000]
    names = [name.casefold() for name in islice((n for n in known_names if not n.isascii()), 500)]
    texts = {page: sample.decode(page, "replace").casefold() for page in _CODE_PAGES}
    found = {page: sum(name in text for name in names) for page, text in texts.items()}
    if max(found.values()) > 0:
        return max(found, key=found.__getitem__)
    # Western text has an accent here and there; whole words of them are another script.
    if not re.search(rb"[\x80-\xff]{4}", sample):
        return "cp1252"
    from charset_normalizer import from_bytes

    best = from_bytes(sample, cp_isolation=list(_CODE_PAGES)).best()
    return best.encoding if best else "cp1252"


def _split(text: str, name: str) -> Iterator[list[str]]:
    def rows(delimiter: str, *, strict: bool = False) -> Iterator[list[str]]:
        lines = io.StringIO(text, newline=None)
        return csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=strict)

    def evenness(delimiter: str) -> int:
        try:
            widths = Counter(len(row) for row in islice(rows(delimiter), 200) if len(row) > 1)
        except csv.Error:
            return 0
        return max(widths.values(), default=0)

    declared = re.match(r'"?sep=([,;\t|])', text)
    delimiter = declared[1] if declared else max("\t;,|", key=evenness)
    number, checked = 0, False
    try:
        for number, row in enumerate(rows(delimiter), start=1):
            # A quotation mark left open swallows the rows after it into one cell.
            if not checked and any("\n" in cell for cell in row):
                checked = bool(sum(1 for _ in rows(delimiter, strict=True)))
            yield [] if declared and number == 1 else row
    except csv.Error as error:
        raise SheetError(
            f"{name}, row {number}: a quotation mark is out of place ({error}). Correct it, or "
            "save the sheet again as CSV."
        ) from error


def _read_workbook(content: bytes, name: str, known_names: Iterable[str]) -> list[Row]:
    import openpyxl

    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            if sum(part.file_size for part in archive.infolist()) > 2 * MAX_BYTES:
                raise SheetError(f"{name} unpacks to more than 512 MiB. Save the labels as CSV.")
        with warnings.catch_warnings(action="ignore"):
            book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
            tabs = []
            for tab in book.worksheets:
                tab.reset_dimensions()  # Some programs record the wrong extent.
                tabs.append(_tidy(([_shown(c) for c in row] for row in tab.iter_rows()), name))
    except SheetError:
        raise
    except Exception as error:  # openpyxl passes on whatever zipfile and the XML parser raise.
        raise SheetError(f"{name} is not a workbook that can be read. Save it again.") from error
    stems = {stem.casefold() for stem in known_names}

    def files_named(tab: list[Row]) -> tuple[int, bool]:
        cells = (cell.replace("\\", "/") for _, row in tab[:200] for cell in row)
        return sum(Path(cell).stem.casefold() in stems for cell in cells), bool(tab)

    return max(tabs, key=files_named, default=[])


def _shown(cell: Any) -> str:
    """A workbook cell as it is displayed: 7 in the format 000 is 007."""
    value = cell.value
    if isinstance(value, int | float) and not isinstance(value, bool) and value == int(value):
        return str(int(value)).zfill(len(cell.number_format) * (set(cell.number_format) == {"0"}))
    return "" if value is None else str(value)


def _tidy(rows: Iterable[list[str]], name: str) -> list[Row]:
    kept: list[Row] = []
    width = 0
    for number, row in enumerate(rows, start=1):
        cells = [
            " ".join(unicodedata.normalize("NFC", c).translate(_INVISIBLE).split()) for c in row
        ]
        while cells and not cells[-1]:
            cells.pop()
        width = max(width, len(cells))
        if number > MAX_ROWS or width > MAX_COLUMNS or width * len(kept) > MAX_CELLS:
            raise SheetError(
                f"{name} has more than {MAX_ROWS:,} rows, {MAX_COLUMNS:,} columns or "
                f"{MAX_CELLS:,} cells. Keep only the rows and columns of these recordings."
            )
        if cells:
            kept.append((number, cells))
    return [(number, cells + [""] * (width - len(cells))) for number, cells in kept]
