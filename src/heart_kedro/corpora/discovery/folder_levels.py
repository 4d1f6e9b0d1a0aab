"""What each level of subfolders stands for: classes, patients, sources, sites or nothing."""

import os
import re
from collections import Counter, defaultdict
from dataclasses import dataclass
from pathlib import Path

from heart_kedro.corpora import vocabulary
from heart_kedro.corpora.files import Folder
from heart_kedro.corpora.listing import examples

_MOST_PER_PATIENT = 8
_GAP = (-1, "")


@dataclass
class Level:
    """``kind`` is class, number, "" for unknown words, or one of ``vocabulary.kind_of``."""

    names: dict[Path, str]
    kind: str
    # A regular expression that takes this level from a recording's id.
    pattern: str

    def __str__(self) -> str:
        return f"the folders {examples(self.names.values())}"

    def recurs_under(self, other: "Level") -> bool:
        """Whether one of these names is met in several of the other level's folders."""
        homes = defaultdict(set)
        for file, name in self.names.items():
            homes[name.casefold()].add(other.names.get(file, "").casefold())
        return any(len(each) > 1 for each in homes.values())


class FolderLevels:
    """The levels from the top down, less wrappers, splits, formats and unlabelled folders."""

    def __init__(self, folder: Folder) -> None:
        shared = Path(os.path.commonpath([file.parent for file in folder.audio]))
        skipped = len(shared.relative_to(folder.root).parts)
        self.unlabelled: set[Path] = set()
        self.in_split: set[Path] = set()
        below: dict[Path, list[tuple[int, str]]] = {}
        for file in folder.audio:
            parts = folder.relative(file).split("/")[skipped:-1]
            if any(map(vocabulary.is_unlabelled, parts)):
                self.unlabelled.add(file)
                continue
            if any(map(vocabulary.is_split, parts)):
                self.in_split.add(file)
            below[file] = [
                (depth, _without_split(vocabulary.without_format(" ".join(name.split()))))
                for depth, name in enumerate(parts, start=skipped)
                if not vocabulary.is_split(name) and not vocabulary.is_format(name)
            ]
        _drop_wrappers(below)
        _align_patients(below)
        self.all: list[Level] = []
        for index in range(max(map(len, below.values()), default=0)):
            here = {file: parts[index] for file, parts in below.items() if len(parts) > index}
            here = {file: part for file, part in here.items() if part != _GAP}
            names = {file: name for file, (_, name) in here.items()}
            depth = Counter(depth for depth, _ in here.values()).most_common(1)[0][0]
            self.all.append(Level(names, _kind(names), f"^{'[^/]+/' * depth}([^/]+)/"))

    def of_kind(self, *kinds: str) -> list[Level]:
        return [level for level in self.all if level.kind in kinds]

    def inside(self, classes: Level | None) -> list[Level]:
        return self.all[self.all.index(classes) + 1 :] if classes else []

    def above(self, classes: Level | None) -> list[Level]:
        return self.all[: self.all.index(classes)] if classes else []


def _drop_wrappers(below: dict[Path, list[tuple[int, str]]]) -> None:
    """Leave out "audio", the inner folder of normal/normal, and "new" in new/normal."""
    tops = {parts[0][1].casefold() for parts in below.values() if parts}
    for file, parts in below.items():
        parts = [
            (depth, name)
            for index, (depth, name) in enumerate(parts)
            if not (index and name.casefold() == parts[index - 1][1].casefold())
            # Beside "normal", a folder such as "heart sounds" is a class of its own.
            if not vocabulary.is_filler(name)
            or (len(parts) == 1 and len(tops) > 1 and len(vocabulary.words(name)) > 1)
        ]
        if len(parts) > 1 and parts[1][1].casefold() in tops:
            is_wrapper = vocabulary.is_class(parts[1][1]) and not vocabulary.is_class(parts[0][1])
            parts = parts[1:] if is_wrapper else parts
        below[file] = parts


def _align_patients(below: dict[Path, list[tuple[int, str]]]) -> None:
    """Put p1 of normal/p1 and p2 of abnormal/AS/p2 in one level, with a gap above the first."""
    places = {}
    for file, parts in below.items():
        ids = [
            index
            for index, (_, name) in enumerate(parts)
            if vocabulary.kind_of(name) == "id" and not vocabulary.is_class(name)
        ]
        ids = [index for index in ids if vocabulary.says_patient(parts[index][1])][:1] or ids
        if len(ids) == 1:
            places[file] = ids[0]
    # At the top, a numbered folder beside deeper ones may be a class.
    at_top = (below[file][0][1] for file, index in places.items() if index == 0)
    if len(places) < 0.75 * len(below) or not all(map(vocabulary.says_patient, at_top)):
        return
    deepest = max(places.values(), default=0)
    for file, index in places.items():
        below[file][index:index] = [_GAP] * (deepest - index)


def _without_split(name: str) -> str:
    """train_normal is the class normal."""
    pieces = re.split(r"[-_ ]+", name)
    if len(pieces) > 1 and vocabulary.is_class(name):
        if vocabulary.is_split(pieces[0]):
            return name[len(pieces[0]) :].lstrip("-_ ")
        if vocabulary.is_split(pieces[-1]):
            return name.removesuffix(pieces[-1]).rstrip("-_ ")
    return name


def _kind(names: dict[Path, str]) -> str:
    distinct = set(names.values())
    kinds = Counter(map(vocabulary.kind_of, distinct))
    if all(re.fullmatch(r"-?\d", name) for name in distinct):
        by_site = all(vocabulary.site_in(file.stem) for file in names)
        # Classes are mostly counted from 0, and hold more recordings than one person gives.
        are_small = len(names) <= _MOST_PER_PATIENT * len(distinct)
        counts_people = "0" not in distinct and len(distinct) > 2 and are_small
        return "id" if by_site or counts_people else "number"
    # normal_01 and normal_02 are two patients, but 0_normal and 1_murmur are two classes.
    wordings = {vocabulary.word_set(name) & vocabulary.CLASS_WORDS for name in distinct}
    repeats_wording = len(wordings) < len(distinct) and any(wordings)
    if vocabulary.are_classes(distinct) and not (repeats_wording and set(kinds) == {"id"}):
        is_series = len(distinct) > 2 and all(re.fullmatch(r"[sS]\d", name) for name in distinct)
        return "id" if is_series else "class"
    kind, count = kinds.most_common(1)[0]
    needed = {"site": 1.0, "id": 0.75}.get(kind, 0.51)
    if count >= needed * len(distinct):
        return kind
    are_known = all(vocabulary.kind_of(name) or vocabulary.is_class(name) for name in distinct)
    return "subtype" if are_known else ""
