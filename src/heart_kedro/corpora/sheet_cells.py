"""The cells of a CSV, TSV, JSON Lines or xlsx file as trimmed text, however it was saved."""

import codecs
import csv
import io
import json
import re
import unicodedata
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from itertools import islice
from pathlib import Path
from typing import Any

from heart_kedro.corpora import vocabulary, workbooks
from heart_kedro.errors import SheetError

SUFFIXES = frozenset(
    {".csv", ".tsv", ".txt", ".xlsx", ".xlsm", ".xls", ".ods", ".jsonl", ".ndjson"}
)
MAX_BYTES, MAX_ROWS, MAX_COLUMNS, MAX_CELLS = 2**28, 2_000_000, 1_000, 30_000_000
_CODE_PAGES = [f"cp{page}" for page in (1252, 1250, 1251, *range(1253, 1258), 932, 936, 949, 950)]
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\u200e\u200f\u2060\x1a"))

# The row's number as a spreadsheet shows it, and its cells.
Row = tuple[int, list[str]]


def read_cells(path: Path, **options: Any) -> list[Row]:
    """The rows of a file's first table. ``options`` are those of ``read_tables``."""
    return next(filter(None, read_tables(path, **options).values()), [])


def find_records(
    rows: list[Row], needed: set[str], plain: Callable[[str], str] = str.casefold
) -> list[tuple[int, dict[str, str]]] | None:
    """The numbered rows below the header that has the ``needed`` columns, by ``plain`` header."""
    for index, (_, cells) in enumerate(rows[:20]):
        header = list(map(plain, cells))
        if needed <= set(header):
            return [(n, dict(zip(header, row, strict=True))) for n, row in rows[index + 1 :]]
    return None


def read_tables(
    path: Path,
    *,
    encoding: str | None = None,
    code_page: str | None = None,
    known_names: Iterable[str] = (),
    note: Callable[[str], None] = lambda _: None,
) -> dict[str, list[Row]]:
    """Each tab's rows that hold anything, all equally wide. Text has one tab, with no name.

    Text that is not Unicode is read in ``code_page``, or else in a guessed one: ``known_names``
    are file names that help to tell code pages apart, and ``note`` hears of the guess.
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
        return workbooks.read_tabs(content, path.name, lambda rows: _tidy(rows, path.name))
    if encoding is None and (encoding := _marked_encoding(content, path.name)) is None:
        encoding = code_page or _guess_code_page(content, known_names)
        note(f"{path.name} is not UTF-8 and was read as {encoding}; corpus.encoding overrides it.")
    try:
        split = _split_json if path.suffix.lower() in (".jsonl", ".ndjson") else _split
        return {"": _tidy(split(content.decode(encoding), path.name), path.name)}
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
    # A few rows are too little for statistics, but a diagnosis in the right script settles it.
    diagnoses = {word for word in vocabulary.CLASS_WORDS if not word.isascii()}
    found = {
        page: len(diagnoses.intersection(vocabulary.words(text[:5_000])))
        for page, text in texts.items()
        if "\ufffd" not in text[:-1]
    }
    if max(found.values(), default=0) > 0:
        return max(found, key=found.__getitem__)
    # Western text has an accent here and there; whole words of them are another script.
    if not re.search(rb"[\x80-\xff]{4}", sample):
        return "cp1252"
    from charset_normalizer import from_bytes

    best = from_bytes(sample, cp_isolation=_CODE_PAGES).best()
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
    number = 0
    checked = False
    try:
        for number, row in enumerate(rows(delimiter), start=1):
            # A quotation mark left open swallows the rows after it into one cell.
            if not checked and any("\n" in cell for cell in row):
                for _ in rows(delimiter, strict=True):
                    checked = True
            yield [] if declared and number == 1 else row
    except csv.Error as error:
        raise SheetError(
            f"{name}, row {number}: a quotation mark is out of place ({error}). Correct it, or "
            "save the sheet again as CSV."
        ) from error


def _split_json(text: str, name: str) -> Iterator[list[str]]:
    """JSON Lines, as in Hugging Face's metadata.jsonl: the keys become the header."""
    records = []
    for number, line in enumerate(io.StringIO(text, newline=None), start=1):
        try:
            records += [dict(json.loads(line).items())] if line.strip() else []
        except (ValueError, AttributeError, RecursionError) as error:
            raise SheetError(f"{name}, line {number} is not a JSON object. Correct it.") from error
    header = list(dict.fromkeys(key for record in records for key in record))
    yield header
    for record in records:
        yield [_json_text(record.get(key)) for key in header]


def _json_text(value: Any) -> str:
    if isinstance(value, dict):
        return str(value.get("path") or "")
    if isinstance(value, list):
        return " and ".join(map(str, value))
    return "" if value is None else str(value)


def _tidy(rows: Iterable[list[str]], name: str) -> list[Row]:
    kept: list[Row] = []
    width = 0
    for number, row in enumerate(rows, start=1):
        cells = [
            " ".join(unicodedata.normalize("NFC", c).translate(INVISIBLE).split()) for c in row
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
