"""The files under a corpus root, and which of them a name in a sheet means."""

import os
import re
import unicodedata
from collections import Counter, defaultdict
from collections.abc import Iterable
from difflib import get_close_matches
from functools import cached_property
from pathlib import Path
from urllib.parse import unquote_to_bytes

from heart_kedro.audio import sample_files
from heart_kedro.audio.decoding import SUFFIXES
from heart_kedro.corpora import file_types, sheet_cells, vocabulary
from heart_kedro.errors import CorpusError
from heart_kedro.text import printable

_ARCHIVES = {".zip", ".7z", ".rar", ".tar", ".gz", ".tgz", ".bz2", ".xz", ".zst"}
_TABLES = {".json", ".parquet", ".feather", ".arrow", ".xlsb", ".numbers", ".sav", ".dta", ".xml"}
_SAVE_TABLES = (
    "To use labels or patients from such a file, save them as CSV, xlsx or JSON Lines. "
    "Save samples as CSV."
)


class Folder:
    """One listing of a folder, shared by every layout.

    ``files`` has every file under ``root``, ``audio`` the recordings among them, and ``sheets`` the
    tables. ``named`` looks a file up by its name. ``only`` narrows it to the given recordings.
    """

    def __init__(self, root: Path, *, only: list[Path] | None = None) -> None:
        if not only and not root.exists():
            raise CorpusError(f"{root} does not exist. Give the folder that holds the recordings.")
        if not only and not root.is_dir():
            raise CorpusError(f"{root} is a file. Give the folder that holds the recordings.")
        self.root = root
        self.files, self._closed = (only, []) if only else _walk(root)
        self.audio = only or file_types.find_recordings(self.files)
        if not self.audio and self.signals:
            raise CorpusError(f"{root} holds no recordings. {self.describe_signals()}")
        if not self.audio:
            looked = (
                f"{root} holds no recordings. Looked in every subfolder for "
                f"{', '.join(sorted(SUFFIXES | sample_files.SUFFIXES))}; unpack any archive first."
            )
            raise CorpusError(" ".join([looked, *self.describe_passed_over()]))
        # Beside a.wav, a sheet's "a.csv" names another file.
        stems = {file.stem for file in self.audio}
        copies = (f for f in self.files if f.stem in stems and vocabulary.is_format(f.parent.name))
        own = {file.suffix.lower() for file in (*self.audio, *copies)}
        self.suffixes = SUFFIXES | (
            (sample_files.SUFFIXES | file_types.TEXT_SUFFIXES)
            & (own | {".dat"} if ".hea" in own else own)
        )

    @cached_property
    def _left(self) -> list[Path]:
        """Files that are neither a recording nor part of one."""
        taken = {each for file in self.audio for each in (file, *sample_files.parts_of(file))}
        return [file for file in self.files if file not in taken]

    @cached_property
    def _unpaired(self) -> list[Path]:
        """Those, less the annotations and copies that are named after a recording."""
        companions = file_types.companions(self._left, set(self.audio))
        return [file for file in self._left if file not in companions]

    @cached_property
    def signals(self) -> list[Path]:
        """Files that may hold samples, but in which no waveform was found."""
        return list(filter(file_types.holds_samples, self._unpaired))

    @cached_property
    def sheets(self) -> list[Path]:
        samples, stems = set(self.signals), {file.stem for file in self.audio}
        return [
            f
            for f in self._unpaired
            if f.suffix.lower() in sheet_cells.SUFFIXES
            and f not in samples
            and f.stem not in stems
            and not file_types.is_damaged_text(f)
        ]

    def describe_unread(self) -> list[str]:
        """``describe_passed_over``, and a sentence for the tables in formats that are not read."""
        tables = [file for file in self._left if file.suffix.lower() in _TABLES]
        return [*self.describe_passed_over(), *self._seen(tables, _SAVE_TABLES)]

    def describe_passed_over(self) -> list[str]:
        """A sentence for each kind of file that may hold recordings, and gets no row."""
        unpaired, named = set(self._unpaired), {*self.signals, *self.sheets}
        rest = [f for f in self._left if f not in named and f.suffix.lower() not in _TABLES]
        archives = [file for file in rest if file.suffix.lower() in _ARCHIVES]
        rest = [file for file in rest if file.suffix.lower() not in _ARCHIVES]
        namesakes = (file for file in rest if file not in unpaired)
        return [
            *self._seen(archives, "Unpack any archive that holds recordings or labels."),
            *self._seen(
                [file for file in rest if file in unpaired and file_types.may_hold_sound(file)],
                "If any is a recording, export it as WAV.",
            ),
            *self._seen(
                list(filter(file_types.may_be_a_copy, namesakes)),
                "Each is named after a recording, and taken for a copy. If it is none, rename it.",
            ),
            *self._seen(
                list(filter(file_types.is_sheet_of_samples, self.sheets)),
                "To use a table of samples, save it as CSV of numbers alone, a column a channel.",
            ),
            *self._seen(self._closed, "Allow such a folder to be opened."),
        ]

    def _seen(self, files: list[Path], remedy: str) -> list[str]:
        names = ", ".join(map(self.relative, files[:5]))
        more = f" and {len(files) - 5} more" if len(files) > 5 else ""
        return [f"Seen and not read: {names}{more}. {remedy}"] if files else []

    def describe_signals(self) -> str:
        one_of_each = {file.suffix.lower(): file for file in reversed(self.signals)}.values()
        shown = list(dict.fromkeys([*one_of_each, *self.signals[:5]]))
        names = ", ".join(sorted(map(self.relative, shown)))
        more = ", …" if len(shown) < len(self.signals) else ""
        count = "1 file" if len(self.signals) == 1 else f"{len(self.signals)} files"
        return (
            f"No waveform can be read from {count} that may hold samples: {names}{more}. "
            f"{file_types.HOW_TO_CONVERT}"
        )

    def within(self, name: str) -> bool:
        """Whether some recording lies in a folder of this name."""
        return plain_id(name) in self._folder_names

    @cached_property
    def _folder_names(self) -> set[str]:
        parents = {file.parent for file in self.audio}
        return {plain_id(name) for each in parents for name in each.relative_to(self.root).parts}

    def relative(self, file: Path) -> str:
        return printable(unicodedata.normalize("NFC", file.relative_to(self.root).as_posix()))

    def named(self, name: str) -> list[Path]:
        return [file for file in self.files if file.name.casefold() == name.casefold()]

    @cached_property
    def ids(self) -> dict[Path, str]:
        """The path without its suffix; files that differ only in suffix keep it."""
        names = {file: self.relative(file) for file in self.audio}
        bare = {
            # In a name such as visit.2, what follows the dot is no suffix.
            file: name if file.suffix[1:].isdecimal() else name.removesuffix(file.suffix)
            for file, name in names.items()
        }
        uses = Counter(bare.values())
        return {file: bare[file] if uses[bare[file]] == 1 else names[file] for file in names}

    @cached_property
    def stems(self) -> list[str]:
        return [unicodedata.normalize("NFC", file.stem) for file in self.audio]

    @cached_property
    def _by_stem(self) -> dict[str, list[tuple[list[str], Path]]]:
        index = defaultdict(list)
        for file in self.audio:
            parts = _parts(self.relative(file), self.suffixes)
            index[_without_zeros(parts[-1])].append((parts, file))
        return index

    def find(self, name: str, *, any_folder: bool = False) -> list[Path]:
        """The files that ``name`` fits best, with or without suffix, folder or leading zeros."""
        wanted = _parts(name, self.suffixes)
        fits = defaultdict(list)
        for parts, file in self._by_stem.get(_without_zeros(wanted[-1]), ()):
            folders = zip(reversed(parts[:-1]), reversed(wanted[:-1]), strict=False)
            if any_folder or all(ours == theirs for ours, theirs in folders):
                same_suffix = name.casefold().endswith(file.suffix.casefold())
                shared = min(len(parts), len(wanted))
                same_case = file.stem in name
                rank = (parts[-1] == wanted[-1], shared, parts == wanted, same_suffix, same_case)
                fits[rank].append(file)
        return fits[max(fits)] if fits else []

    @staticmethod
    def closest(name: str, among: Iterable[Path]) -> Path | None:
        by_stem = {file.stem.casefold(): file for file in among}
        matches = get_close_matches(_parts(name)[-1], by_stem, n=1, cutoff=0.5)
        return by_stem[matches[0]] if matches else None


def plain_id(name: str) -> str:
    """An id however it is typed: P-007, p_7 and P7 are one."""
    text = unicodedata.normalize("NFKC", name).casefold().removesuffix(".0")
    pieces = re.findall(r"\d+|[^\W\d_]+", text)
    return " ".join(piece.lstrip("0") or "0" for piece in pieces)


def portable_path(file: Path) -> str:
    """A path as text that Parquet can hold: a file URI where the name is not valid UTF-8."""
    return str(file) if printable(str(file)) == str(file) else file.absolute().as_uri()


def local_path(text: str) -> Path:
    is_uri = text.startswith("file://")
    return Path(os.fsdecode(unquote_to_bytes(text.removeprefix("file://"))) if is_uri else text)


def _walk(root: Path) -> tuple[list[Path], list[Path]]:
    """The files, and the folders that cannot be opened."""
    files, seen = [], set()
    errors: list[OSError] = []
    for folder, subfolders, names in os.walk(root, onerror=errors.append, followlinks=True):
        real = os.path.realpath(folder)
        # A run started inside the corpus keeps its cleaned copies there.
        is_our_store = Path(folder).name == "store" and "inspection" in subfolders
        if real in seen or is_our_store:
            subfolders.clear()
            continue
        seen.add(real)
        subfolders[:] = sorted(n for n in subfolders if n != "__MACOSX" and not n.startswith("."))
        files += [Path(folder, name) for name in sorted(names) if not name.startswith((".", "~$"))]
    return files, [Path(each.filename) for each in errors]


def _parts(name: str, suffixes: frozenset[str] = SUFFIXES) -> list[str]:
    visible = unicodedata.normalize("NFC", name).translate(sheet_cells.INVISIBLE)
    text = visible.casefold().replace("\\", "/")
    stem, suffix = os.path.splitext(text)
    parts = [" ".join(part.split()) for part in (stem if suffix in suffixes else text).split("/")]
    *folders, stem = [part for part in parts if part not in ("", ".", "..")] or [""]
    # A sheet may name a recording's copy in the folder of another format.
    return [*(name for name in folders if not vocabulary.is_format(name)), stem]


def _without_zeros(stem: str) -> str:
    """Spreadsheets turn 007 into 7 or 7.0."""
    number = re.fullmatch(r"0*(\d+)(\.0)?", stem)
    return number[1] if number else stem
