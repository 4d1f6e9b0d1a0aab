"""The recordings that a command is given, with the patients and sites that are known."""

import os
from collections.abc import Iterable, Sequence
from pathlib import Path

import pandas as pd

from heart_kedro.audio.recording import Recording
from heart_kedro.corpora.corpus import tabulate
from heart_kedro.corpora.covariates import COVARIATE_PREFIX
from heart_kedro.corpora.doubtful_values import doubtful_patients
from heart_kedro.corpora.files import Folder, local_path
from heart_kedro.corpora.layouts import detect_publisher, read_listing
from heart_kedro.corpora.listing import Listing, examples
from heart_kedro.errors import CorpusError
from heart_kedro.parameters import CorpusParameters
from heart_kedro.text import printable
from heart_kedro.text.terminal import say

_COLUMNS = ["recording_id", "patient_id", "visit_id", "patient_known", "site", "path"]


def list_inputs(
    paths: Sequence[Path], options: CorpusParameters, covariates: Sequence[str] = ()
) -> pd.DataFrame:
    """A row for each file, and for each recording under each folder. No label is kept."""
    if not paths:
        raise CorpusError("No recordings were given. Name at least one file or folder.")
    paths = list(dict.fromkeys(Path(os.path.abspath(path.expanduser())) for path in paths))
    files = [path for path in paths if not path.is_dir()]
    if len(paths) == 1 and not paths[0].exists():
        raise CorpusError(f"{paths[0]} does not exist. Give a recording, or a folder of them.")
    folders = [Folder(path) for path in paths if path.is_dir()]
    if files:
        folders.append(
            Folder(Path(os.path.commonpath([file.parent for file in files])), only=files)
        )
    tables = [
        _list(folder, options, covariates).assign(root=str(folder.root)) for folder in folders
    ]
    table = pd.concat(tables, ignore_index=True).drop_duplicates("path", ignore_index=True)
    if not options.sheets:  # A sheet that is given for all the folders names their patients alike.
        _keep_patients_apart(table)
    # Two folders can hold the same name; the whole path then tells them apart.
    clash = table.recording_id.duplicated(keep=False)
    table.loc[clash, "recording_id"] = table.path[clash]
    for column in ("patient_id", "visit_id"):
        table[column] = table[column].where(table.patient_known, table.recording_id)
    return table.drop(columns="root")


def gather_recordings(
    given: Iterable[str | Path | Sequence[str | Path]],
    options: CorpusParameters,
    covariates: Sequence[str] = (),
) -> list[Recording]:
    """From a Python caller's arguments: files, folders, and sequences of them."""
    lists = ([each] if isinstance(each, str | os.PathLike) else each for each in given)
    paths = [Path(path) for each in lists for path in each]
    return as_recordings(list_inputs(paths, options, covariates))


def as_recordings(table: pd.DataFrame) -> list[Recording]:
    """From rows that have a file's ``path``, or its content in ``audio``."""
    return [
        Recording(
            row["audio"] if "audio" in row else local_path(row["path"]),
            id=row.get("recording_id", ""),
            patient=row.get("visit_id", ""),
            site=row.get("site", ""),
            covariates={
                name.removeprefix(COVARIATE_PREFIX): text
                for name, text in row.items()
                if name.startswith(COVARIATE_PREFIX) and pd.notna(text)
            },
        )
        for row in table.to_dict("records")
    ]


def _keep_patients_apart(table: pd.DataFrame) -> None:
    """Two clinics may each have a p01, so an id in several folders gains its folder's name."""
    known = table[table.patient_known]
    shared = known[known.groupby("visit_id").root.transform("nunique") > 1]
    if shared.empty:
        return
    above = os.path.dirname(common := os.path.commonpath([*shared.root]))
    start = above if common in set(shared.root) else common
    folders = shared.root.map(lambda root: printable(Path(root).relative_to(start).as_posix()))
    for column in ("patient_id", "visit_id"):
        table.loc[shared.index, column] = folders + "/" + shared[column]
    say(
        f"Several folders have a patient {examples(shared.visit_id.unique())}. They are taken as "
        "different people. To join them, name the patients of all the folders with --labels."
    )


def _list(
    folder: Folder, options: CorpusParameters, covariates: Sequence[str] = ()
) -> pd.DataFrame:
    publisher = None
    try:
        publisher = detect_publisher(folder, options)
        listing = read_listing(folder, publisher, options, labelled=False)
    except CorpusError as error:
        # What the user asked for must work; a sheet that merely lies in the folder need not.
        if options.sheets or options.layout or options.columns.model_dump(exclude_none=True):
            raise
        say(f"No patients or sites are taken from the folder's sheets. {error}")
        listing = Listing({}, [])
    columns = [*_COLUMNS, *(COVARIATE_PREFIX + name for name in covariates)]
    table = tabulate(folder, listing, publisher, options.patient_pattern, covariates)
    doubts = [each for each in listing.findings if each.kind == "patients"]
    for doubt in [*doubts, *([] if publisher else doubtful_patients(table))]:
        if doubt.severity == "warning":
            say(doubt.message)
    table = table[columns]
    # A publisher's tables are known to be labels and notes.
    for sentence in folder.describe_passed_over() if publisher else folder.describe_unread():
        say(sentence)
    if not folder.signals:
        return table
    # They get a row, which will say that they cannot be decoded.
    say(folder.describe_signals())
    signals = tabulate(Folder(folder.root, only=folder.signals), Listing({}, []), None, None)
    return pd.concat([table, signals[_COLUMNS]], ignore_index=True)
