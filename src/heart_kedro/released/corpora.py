"""What earlier releases offered for reading a lab's own folder, on top of ``discovery``."""

from pathlib import Path
from typing import Any

from heart_kedro.cli import downloads
from heart_kedro.corpora.discovery import discover, sheets
from heart_kedro.corpora.discovery.class_folders import class_level
from heart_kedro.corpora.discovery.folder_levels import FolderLevels
from heart_kedro.corpora.discovery.label_column import find_label_column
from heart_kedro.corpora.discovery.label_source import no_labels_error
from heart_kedro.corpora.discovery.patient_folders import patient_level
from heart_kedro.corpora.discovery.sheet_search import find_sheets
from heart_kedro.corpora.files import Folder
from heart_kedro.corpora.layouts import detect_publisher
from heart_kedro.corpora.listing import Finding, Listing
from heart_kedro.parameters import CorpusParameters
from heart_kedro.storage.fetching import RemoteFile


class Levels(FolderLevels):
    classes = class_level
    patients = patient_level


def detect_layout(folder: Folder, options: CorpusParameters) -> str | None:
    if name := detect_publisher(folder, options) or options.layout:
        return name
    if options.sheets or has_label_sheet(folder):
        return "label_sheet"
    return "class_folders" if has_class_folders(folder) else None


def has_label_sheet(folder: Folder) -> bool:
    search = find_sheets(folder, CorpusParameters())
    return bool(search.failures) or any(sheet.files for sheet in search.sheets)


def has_class_folders(folder: Folder) -> bool:
    return class_level(FolderLevels(folder), forced=True) is not None


def read_class_folders(folder: Folder, options: CorpusParameters) -> Listing:
    return discover(folder, options.model_copy(update={"layout": "class_folders"}))


def read_sheet(
    path: Path, folder: Folder, options: CorpusParameters, *, labelled: bool
) -> sheets.Sheet:
    """The first table, with its file and label among the ``roles``, and its ``findings``."""
    search = find_sheets(folder, options.model_copy(update={"labels": str(path), "layout": None}))
    sheet = search.sheets[0]
    if labelled:
        column = find_label_column(sheet)
        if not column or not column.header:
            raise no_labels_error(folder, FolderLevels(folder), [sheet])
        sheet.roles["label"] = sheet.header.index(column.header)
        if column.rivals:
            raise sheet.ambiguity("label", column.rivals)
    if sheet.files:
        sheet.roles["file"] = sheet.files[0]
    vars(sheet)["findings"] = [each for each in search.findings if each.kind == "encoding"]
    return sheet


class Sheet(sheets.Sheet):
    """Made as in the first release, with no path or tab, or as in the later ones."""

    findings: list[Finding]

    def __init__(self, *values: Any, **named: Any) -> None:
        if "path" not in named and not (values and isinstance(values[0], Path)):
            named = (
                dict(zip(("name", "header", "rows", "roles", "findings"), values, strict=False))
                | named
            )
            self.findings, values = named.pop("findings"), (Path(named["name"]), "")
        super().__init__(*values, **named)


class Download(downloads.Download):
    """Made from addresses, as in the first release, or from files."""

    def __new__(cls, urls: Any = (), licence: str = "", citation: str = "", files: Any = ()) -> Any:
        remote = (
            RemoteFile(Path(each).name, (each,)) if isinstance(each, str) else each for each in urls
        )
        return super().__new__(cls, (*remote, *files), licence, citation)


class OldLayout:
    general = property(lambda self: self.detect is None)
