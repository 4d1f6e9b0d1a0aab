"""Labels and patients in file names: taken by the user's pattern, or else only suggested."""

import re
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

from heart_kedro.corpora import vocabulary
from heart_kedro.corpora.files import Folder
from heart_kedro.corpora.listing import Entry, Listing, examples, usual_spellings
from heart_kedro.errors import CorpusError

_SAMPLED = 500


class Suggestion(NamedTuple):
    pattern: str
    values: dict[Path, str]

    def __str__(self) -> str:
        return f"{examples(self.values.values())} in the names"


def first_capture(recording_id: str, pattern: str) -> str:
    """The pattern's first group, or its whole match, in the file name or else in the path."""
    match = re.search(pattern, recording_id.rpartition("/")[2]) or re.search(pattern, recording_id)
    return "" if match is None else match[1 if match.re.groups else 0] or ""


def capture_pattern(folder: Folder, pattern: str, role: str) -> dict[Path, str]:
    """What ``corpus.<role>_pattern`` captures for each file, which may be nothing for some."""
    values = _captures(folder, pattern)
    if not any(values.values()):
        raise CorpusError(
            f'corpus.{role}_pattern "{pattern}" matches no file name, such as '
            f'"{folder.ids[folder.audio[0]]}". Its first group must capture the {role}.'
        )
    return values


def label_by_pattern(listing: Listing, folder: Folder, pattern: str) -> None:
    labels = capture_pattern(folder, pattern, "label")
    usual = usual_spellings(labels.values())
    listing.labels_from = f"corpus.label_pattern '{pattern}'"
    for file, label in labels.items():
        entry = listing.entries.setdefault(file, Entry())
        label = "" if vocabulary.is_unlabelled(label) else usual[label]
        entry.labels = entry.labels | {listing.targets[0]: label}
        if entry.status in ("ok", "no_row"):
            entry.status = "ok" if label else "unlabelled"
            entry.reason = "" if label else "corpus.label_pattern finds no label in its path"


def suggest_labels(folder: Folder, *, known_words: bool = False) -> Suggestion | None:
    """A part of the names that reads as diagnoses or, failing that, has few values."""
    letters = "[A-Za-z]" if all(map(str.isascii, folder.stems)) else r"[^\W\d_]"
    patterns = [
        r"^([^_/]+)_[^/]*$",
        f"^({letters}+)[^/]*$",
        r"_([^_/]+)$",
        r"^[^_/]+_([^_/]+)_[^/]*$",
        f"({letters}+)$",
        f"({letters}+)[-_ ]?\\d+$",
    ]
    if not known_words:
        patterns += [f"({letters}{{4,}})[^/]*/"]

    def are_few_words(values: set[str]) -> bool:
        return 1 < len(values) <= 12 and not any(re.search(r"\d", value) for value in values)

    def could_be_classes(values: set[str]) -> bool:
        recur = len(values) <= len(folder.audio) / 2
        return recur and are_few_words(values) and not any(map(vocabulary.kind_of, values))

    named = _first(folder, patterns, lambda v: are_few_words(v) and vocabulary.are_classes(v))
    return named or (None if known_words else _first(folder, patterns[:-1], could_be_classes))


def suggest_patients(folder: Folder) -> Suggestion | None:
    patterns = [r"(?i)(?:^|[-_ ])((?:p|pt|pat|patient|sub|subj|subject)[-_ ]?\d+)", r"^(\d+)[-_]"]
    return _first(folder, patterns, lambda values: len(values) > 1)


def _first(
    folder: Folder, patterns: list[str], fits: Callable[[set[str]], bool]
) -> Suggestion | None:
    sample = list(folder.ids.values())[:: 1 + len(folder.audio) // _SAMPLED]
    for pattern in patterns:
        values = [first_capture(name, pattern) for name in sample]
        if sum(map(bool, values)) >= 0.8 * len(values) and fits(set(values) - {""}):
            return Suggestion(pattern, _captures(folder, pattern))
    return None


def _captures(folder: Folder, pattern: str) -> dict[Path, str]:
    return {file: first_capture(name, pattern) for file, name in folder.ids.items()}
