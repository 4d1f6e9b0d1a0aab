"""Reading the sheets that come with the recordings, as ``check`` reads them."""

import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

from pydantic import Base64Bytes, BaseModel

from heart_kedro.corpora import file_types, vocabulary
from heart_kedro.corpora.corpus import tabulate
from heart_kedro.corpora.doubtful_values import clear_placeholder_labels
from heart_kedro.corpora.files import Folder
from heart_kedro.corpora.layouts import detect_publisher, read_listing
from heart_kedro.corpora.listing import TARGET_PREFIX, Finding, Listing, examples
from heart_kedro.corpora.provenance import condense_findings, describe_unread
from heart_kedro.errors import CorpusError, SheetError, UnlabelledFolderError
from heart_kedro.parameters import CorpusParameters
from heart_kedro.text import printable, to_csv
from heart_kedro.web.names import top_folder, under_root

_DEEPEST = 50
_OF_A_MODEL = vocabulary.word_set("model predicted prediction predictions pred suggestion")


class SentFile(BaseModel):
    path: str
    content: Base64Bytes


class Stated(NamedTuple):
    """What is known of one recording. Text is empty where nothing is."""

    label: str = ""
    patient: str = ""
    site: str = ""


def holds_sound(file: SentFile) -> bool:
    """Whether a file that is named like a sheet holds samples instead. Its start is enough."""
    with _private_folder() as root:
        path = _write(root, f"start{Path(file.path).suffix}", file.content)
        return file_types.is_recording(path) or file_types.holds_samples(path)


def read_sheets(
    paths: Sequence[str], sheets: Sequence[SentFile]
) -> tuple[dict[str, Stated], list[Finding]]:
    """By the recordings' paths. A sheet that cannot be read gives a warning, and no error."""
    with _private_folder() as root:
        try:
            stated, findings = _read(root, paths, sheets)
        except Exception as error:  # Each library has its own errors for a damaged file.
            names = examples(each.path for each in sheets)
            stated, findings = {}, [_warning(f"Nothing is taken from {names}: {error}")]
    # The private folder's name means nothing to the user.
    return stated, [
        each._replace(message=printable(each.message.replace(f"{root}{os.sep}", "")))
        for each in condense_findings(findings)
    ]


@contextmanager
def _private_folder() -> Iterator[Path]:
    with TemporaryDirectory(prefix="heart-kedro-") as name:
        yield Path(name).resolve()


def _write(root: Path, name: str, content: bytes) -> Path:
    path = root / name
    try:
        # On Windows, a backslash or a drive in a name could lead out of the folder.
        if name.count("/") > _DEEPEST or not path.resolve().is_relative_to(root):
            raise ValueError(name)
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content)
    except (OSError, ValueError) as error:
        why = getattr(error, "strerror", None) or "its name cannot be used"
        raise SheetError(f"{printable(name)} cannot be opened: {why}.") from error
    return path


def _read(
    root: Path, paths: Sequence[str], sheets: Sequence[SentFile]
) -> tuple[dict[str, Stated], list[Finding]]:
    names = under_root([*paths, *(each.path for each in sheets)])
    files = [root / name for name in names[: len(paths)]]
    # The reader needs only the recordings' names, so no sound is sent or written.
    folder = Folder(root, only=list(dict.fromkeys(files)))
    folder.files = folder.files + [
        _write(root, name, each.content)
        for name, each in zip(names[len(paths) :], sheets, strict=True)
    ]
    # A sheet that came by itself is meant, as with --labels, whoever published the recordings.
    is_meant = not top_folder(sheets[0].path)
    publisher = None if is_meant else detect_publisher(folder, CorpusParameters())
    listing = _list(folder, publisher)
    findings = listing.findings + describe_unread(folder, listing, publisher)
    if not publisher and listing.layout != "label_sheet":
        return {}, _why_unused(findings, sheets)
    table = tabulate(folder, listing, publisher, None)
    findings += clear_placeholder_labels(table, listing.targets[0])
    labels = table[TARGET_PREFIX + listing.targets[0]]
    if doubt := _why_no_labels(listing, folder, publisher):
        findings.append(_warning(doubt))
        labels = [""] * len(table)
    elif listing.labels_from:
        count = f"{sum(map(bool, labels))} of {len(table)} recordings"
        message = f"Labels for {count} come from {listing.labels_from}."
        findings.insert(0, Finding("labels_from", "note", message))
    rows = zip(labels, table.visit_id.where(table.patient_known, ""), table.site, strict=True)
    stated = dict(zip(folder.ids, (Stated(*map(_as_typed, row)) for row in rows), strict=True))
    return {path: stated[file] for path, file in zip(paths, files, strict=True)}, findings


def _list(folder: Folder, publisher: str | None) -> Listing:
    """Where the labels are missing or unclear, a sheet may still give patients and sites."""
    try:
        return read_listing(folder, publisher, CorpusParameters())
    except CorpusError as error:
        listing = read_listing(folder, publisher, CorpusParameters(), labelled=False)
        is_told = any(str(error).rpartition(": ")[2] in each.message for each in listing.findings)
        if not is_told and not isinstance(error, UnlabelledFolderError):
            listing.findings.insert(0, _warning(f"No labels are taken. {error}"))
        return listing


def _why_unused(findings: list[Finding], sheets: Sequence[SentFile]) -> list[Finding]:
    reasons = [each for each in findings if each.kind in ("unused_sheet", "sheet")]
    names = examples(each.path for each in sheets)
    return reasons or [Finding("sheet", "note", f"No labels or patients were found in {names}.")]


def _why_no_labels(listing: Listing, folder: Folder, publisher: str | None) -> str:
    """A label on the page is a person's word: neither a model's answer nor a folder's name."""
    source = listing.labels_from
    if vocabulary.word_set(listing.label_header) & _OF_A_MODEL:
        return f"No labels are taken from {source}, which seems to hold a model's answers."
    in_sheet = any(f" of {folder.relative(each)}" in source for each in folder.sheets)
    if source and not (publisher or in_sheet):
        return f"No labels are taken from {source}: this page takes them only from a sheet."
    return ""


def _as_typed(cell: str) -> str:
    """Without the apostrophe that the page's own sheet puts before a label such as +."""
    return cell[1:] if cell.startswith("'") and to_csv([[cell[1:]]]) == to_csv([[cell]]) else cell


def _warning(message: str) -> Finding:
    return Finding("sheet", "warning", message)
