"""What the paths of dropped files say, read as ``predict`` reads a folder with no sheet."""

from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from heart_kedro.corpora.corpus import tabulate
from heart_kedro.corpora.discovery import discover
from heart_kedro.corpora.files import Folder
from heart_kedro.corpora.listing import Listing
from heart_kedro.errors import CorpusError
from heart_kedro.parameters import CorpusParameters

# The reader wants a root. Given its files, it opens nothing there.
_ROOT = Path("dropped")


class Named(NamedTuple):
    """``patient`` and ``site`` are empty where the path does not tell."""

    recording_id: str
    patient: str
    site: str


def under_root(paths: Sequence[str]) -> list[str]:
    """Without the dropped folder's own name, if they all lie in one."""
    parts = [
        [part for part in path.split("/") if part not in ("", ".", "..")] or ["recording"]
        for path in paths
    ]
    in_one = len({each[0] for each in parts}) == 1 and min(map(len, parts)) > 1
    return ["/".join(each[1:] if in_one else each) for each in parts]


def read_names(paths: Sequence[str]) -> list[Named]:
    files = [_ROOT / path for path in under_root(paths)]
    folder = Folder(_ROOT, only=list(dict.fromkeys(files)))
    try:
        listing = discover(folder, CorpusParameters(), labelled=False)
    except CorpusError:  # As for predict: unclear folders leave what the file names say.
        listing = Listing({}, [])
    table = tabulate(folder, listing, None, None)
    patients = table.visit_id.where(table.patient_known, "")
    named = dict(zip(folder.ids, map(Named, table.recording_id, patients, table.site), strict=True))
    return [named[file] for file in files]
