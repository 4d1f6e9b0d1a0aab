"""The recordings that a command is given, with the patients and sites that are known."""

import os
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from numbers import Number
from pathlib import Path
from typing import TypeAlias, cast

import pandas as pd

from heart_kedro.audio.recording import Recording
from heart_kedro.corpora.corpus import tabulate
from heart_kedro.corpora.covariates import COVARIATE_PREFIX
from heart_kedro.corpora.doubtful_values import doubtful_patients
from heart_kedro.corpora.files import Folder, local_path
from heart_kedro.corpora.layouts import detect_publisher, read_listing
from heart_kedro.corpora.listing import Listing, examples, standard_site
from heart_kedro.errors import CorpusError, ParameterError
from heart_kedro.parameters import CorpusParameters
from heart_kedro.text import printable
from heart_kedro.text.terminal import say

Given: TypeAlias = "str | os.PathLike[str] | Recording | pd.DataFrame | Iterable[Given]"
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
    given: Given, options: CorpusParameters, covariates: Sequence[str] = ()
) -> list[Recording]:
    """From a Python caller's arguments. Paths alone come in the order that a command lists them."""
    items = list(_flatten(given))
    if all(isinstance(each, Path) for each in items):
        return as_recordings(list_inputs(cast("list[Path]", items), options, covariates))
    return _in_the_given_order(items, options, covariates)


def one_for_each(given: Given, covariates: Sequence[str] = ()) -> list[Recording]:
    """For scikit-learn, which pairs each item with a label. So none may be a folder."""
    items = list(_flatten(given))
    if not items:
        raise CorpusError("No recordings were given. Give at least one.")
    if folder := next((each for each in items if isinstance(each, Path) and each.is_dir()), None):
        raise ParameterError(f"{folder} is a folder. Give the table that load_corpus makes of it.")
    return _in_the_given_order(items, CorpusParameters(), covariates)


def as_recordings(table: pd.DataFrame) -> list[Recording]:
    """From rows that have a ``recording``, a file's content in ``audio``, or its ``path``."""
    if "recording" in table and "path" not in table:
        return list(table.recording)
    return [
        Recording(
            row["audio"] if "audio" in row else local_path(os.fspath(row["path"])),
            row.get("sample_rate"),
            id=row.get("recording_id", ""),
            patient=row.get("visit_id") or row.get("patient_id", ""),
            site=row.get("site", ""),
            covariates={
                name.removeprefix(COVARIATE_PREFIX): text
                for name, text in row.items()
                if str(name).startswith(COVARIATE_PREFIX)
            },
            channel=int(row.get("channel", 0)) or None,
        )
        for cells in table.to_dict("records")
        for row in [{name: cell for name, cell in cells.items() if not _is_missing(name, cell)}]
    ]


def _is_missing(column: str, cell: object) -> bool:
    return column not in ("audio", "path") and pd.api.types.is_scalar(cell) and pd.isna(cell)


def _flatten(given: object) -> Iterator[Path | Recording]:
    if isinstance(given, Recording):
        yield given
    elif isinstance(given, str | os.PathLike):
        yield Path(os.path.abspath(os.path.expanduser(given)))
    elif isinstance(given, pd.Series) and "path" in given.index:  # One row of a table.
        yield from _flatten(given.to_frame().T)
    elif isinstance(given, pd.DataFrame):
        if "path" not in given or given.path.isna().any():
            raise ParameterError(
                "A table of recordings needs a file in every row of its column path, as the table "
                f"from load_corpus has. This one's columns are {examples(map(str, given), 8)}."
            )
        yield from as_recordings(given.drop(columns="audio", errors="ignore"))
    elif isinstance(given, Iterable) and not isinstance(given, bytes | Mapping):
        for each in given:
            yield from _flatten(each)
    elif isinstance(given, Number):
        raise ParameterError(
            "An array does not say its sample rate. Give each sound as hk.Recording(samples, rate)."
        )
    else:
        raise ParameterError(
            "Give recordings as paths, as hk.Recording, or as the table from load_corpus, got "
            f"{type(given).__name__}."
        )


def _in_the_given_order(
    items: list[Path | Recording], options: CorpusParameters, covariates: Sequence[str]
) -> list[Recording]:
    paths = [each for each in items if isinstance(each, Path)]
    listed = as_recordings(list_inputs(paths, options, covariates)) if paths else []
    by_path = {cast("Path", each.samples): each for each in listed}
    recordings: list[Recording] = []
    for item in items:
        if isinstance(item, Recording):
            recordings.append(_completed(item, len(recordings)))
        elif item in by_path:
            recordings.append(by_path[item])
        else:
            recordings += [each for path, each in by_path.items() if path.is_relative_to(item)]
    return recordings


def _completed(recording: Recording, position: int) -> Recording:
    """With an id and a patient, and with its facts as the text that a sheet would give."""
    name = stranger = recording.id or f"recording_{position}"
    if isinstance(file := recording.samples, Path) and not recording.id:
        # Two folders may each have an a.wav, which is no sign of one patient.
        name, stranger = printable(file.stem), printable(str(file))
    return replace(
        recording,
        id=str(name),
        patient=str(stranger if recording.patient in ("", None) else recording.patient),
        site=standard_site(recording.site or ""),
        covariates={
            key: str(fact) for key, fact in recording.covariates.items() if not pd.isna(fact)
        },
    )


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
