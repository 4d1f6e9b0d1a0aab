"""What the paths of dropped files say, read as ``predict`` reads a folder with no sheet."""

import re
from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from heart_kedro.corpora import vocabulary
from heart_kedro.corpora.corpus import tabulate
from heart_kedro.corpora.discovery import discover
from heart_kedro.corpora.files import Folder
from heart_kedro.corpora.listing import Listing, standard_site
from heart_kedro.errors import CorpusError
from heart_kedro.parameters import CorpusParameters

# The reader wants a root. Given its files, it opens nothing there.
_ROOT = Path("dropped")
_WORD_AND_NUMBER = re.compile(r"[^\W\d_]+[-_ ]?\d+")


class Named(NamedTuple):
    """``patient`` and ``site`` are empty where the path does not tell."""

    recording_id: str
    patient: str
    site: str


def under_root(paths: Sequence[str]) -> list[str]:
    """Without the dropped folder's own name, if they all lie in one."""
    parts = list(map(_parts, paths))
    in_one = len({each[0] for each in parts}) == 1 and min(map(len, parts)) > 1
    return ["/".join(each[1:] if in_one else each) for each in parts]


def top_folder(path: str) -> str:
    """The dropped folder that a file lies in. It is empty for a file that came by itself."""
    top, *below = _parts(path)
    return top if below else ""


def by_top_folder(paths: Sequence[str]) -> dict[str, list[str]]:
    tops = defaultdict(list)
    for path in paths:
        tops[top_folder(path)].append(path)
    return dict(tops)


def read_names(paths: Sequence[str]) -> list[Named]:
    """Each dropped folder is read by itself. Those that hold no patients may be patients."""
    together = _read(paths)
    named: dict[str, Named] = {}
    flat: list[str] = []
    for own in by_top_folder(paths).values():
        alone = together if len(own) == len(paths) else _read(own)
        named |= alone
        if not any(each.patient for each in alone.values()):
            flat += own
    named |= together if len(flat) == len(paths) else _read(flat)
    return [
        Named(
            together[path].recording_id,
            named[path].patient or _patient_folder(path),
            named[path].site or _site_folder(path),
        )
        for path in paths
    ]


def read_sources(paths: Sequence[str]) -> dict[str, str]:
    """By path: the clinic or the like that a folder names, within the folder that was dropped."""
    return {
        path: source
        for own in by_top_folder(paths).values()
        for path, source in zip(own, _tabulate(own).source, strict=True)
    }


def _parts(path: str) -> list[str]:
    return [part for part in path.split("/") if part not in ("", ".", "..")] or ["recording"]


def _read(paths: Sequence[str]) -> dict[str, Named]:
    if not paths:
        return {}
    table = _tabulate(paths)
    patients = table.visit_id.where(table.patient_known, "")
    return dict(zip(paths, map(Named, table.recording_id, patients, table.site), strict=True))


def _tabulate(paths: Sequence[str]) -> pd.DataFrame:
    """A row for each path, in their order."""
    files = [_ROOT / path for path in under_root(paths)]
    folder = Folder(_ROOT, only=list(dict.fromkeys(files)))
    try:
        listing = discover(folder, CorpusParameters(), labelled=False)
    except CorpusError:  # As for predict: unclear folders leave what the file names say.
        listing = Listing({}, [])
    return tabulate(folder, listing, None, None).set_axis(list(folder.ids)).loc[files]


def _patient_folder(path: str) -> str:
    """The reader skips a folder that every file lies in, but a lone p01 is still a patient."""
    ids = filter(_WORD_AND_NUMBER.fullmatch, _parts(path)[:-1])
    return next(filter(vocabulary.says_patient, ids), "")


def _site_folder(path: str) -> str:
    return standard_site(next(filter(None, map(vocabulary.site_in, _parts(path)[:-1])), ""))
