"""What each level of subfolders stands for: classes, patients, sources, sites or nothing."""

import os
import re
from collections import Counter, defaultdict
from dataclasses import dataclass
from pathlib import Path

from heart_kedro.corpora import vocabulary
from heart_kedro.corpora.files import Folder
from heart_kedro.corpora.listing import examples
from heart_kedro.errors import CorpusError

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


class Levels:
    """The levels from the top down, less wrappers, splits and folders of unlabelled files."""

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
                (depth, _without_split(" ".join(name.split())))
                for depth, name in enumerate(parts, start=skipped)
                if not vocabulary.is_split(name)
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

    def classes(self, *, forced: bool = False) -> Level | None:
        """The level that names the classes. ``forced`` takes the top one if none looks like it."""
        varied = [level for level in self.all if len(set(level.names.values())) > 1]
        if named := [level for level in varied if level.kind == "class"]:
            chosen = named[0]
            rivals = [
                level
                for level in named[1:]
                if level.recurs_under(chosen)
                and any(map(vocabulary.is_healthy, level.names.values()))
            ]
            # Diagnoses inside only one folder may be the subtypes of a class in unknown words.
            rivals += [
                level
                for level in varied[: varied.index(chosen)]
                if level.kind == ""
                and len({level.names[file] for file in chosen.names}) == 1
                and not any(map(vocabulary.is_healthy, chosen.names.values()))
            ]
        else:
            possible = [level for level in varied if level.kind in ("", "number", "numbered class")]
            possible = possible or [level for level in varied[:1] if level.kind == "subtype"]
            if not possible:
                return varied[0] if forced and varied else None
            chosen = possible[0]
            rivals = [
                each for each in possible[1:] if each.kind != "number" and each.recurs_under(chosen)
            ]
        if rivals and not forced:
            readings = (f"{each} (--label-pattern '{each.pattern}')" for each in (chosen, *rivals))
            raise CorpusError(
                f"The classes could be {' or '.join(readings)}. Choose with corpus.label_pattern."
            )
        return chosen

    def inside(self, classes: Level | None) -> list[Level]:
        return self.all[self.all.index(classes) + 1 :] if classes else []

    def above(self, classes: Level | None) -> list[Level]:
        return self.all[: self.all.index(classes)] if classes else []

    def patients(self, classes: Level | None) -> Level | None:
        """Folders named by ids, or else by words that each belong to one class."""
        ids = [
            level
            for level in self.of_kind("id")
            if level is not classes and not (classes and _spans_classes(level, classes))
        ]
        if ids:
            # In H1/p01, the upper id is a place.
            return next((level for level in ids if _says_patient(level)), ids[0])
        for level in self.inside(classes):
            assert classes is not None
            is_word = level.kind == "" and not level.recurs_under(classes)
            if level.names.keys() == classes.names.keys() and (is_word or level.kind == "number"):
                return level
        return None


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
            parts = parts[is_wrapper:]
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
    if vocabulary.are_classes(distinct):
        # normal_01 and normal_02 are two patients, but 0_normal and 1_murmur are two classes.
        wordings = {
            word_set & vocabulary.CLASS_WORDS for word_set in map(vocabulary.word_set, distinct)
        }
        if (
            kinds["id"] < len(distinct)
            or len(wordings) == len(distinct)
            or wordings == {frozenset()}
        ):
            is_series = (
                all(re.fullmatch(r"[sS]\d", name) for name in distinct) and len(distinct) > 2
            )
            return "id" if is_series else "class"
    kind, count = kinds.most_common(1)[0]
    needed = {"site": 1.0, "id": 0.75}.get(kind, 0.51)
    if count >= needed * len(distinct):
        return kind
    return (
        "subtype" if all(vocabulary.kind_of(n) or vocabulary.is_class(n) for n in distinct) else ""
    )


def _says_patient(level: Level) -> bool:
    return all(map(vocabulary.says_patient, level.names.values()))


def _spans_classes(level: Level, classes: Level) -> bool:
    """Years or coded places: each holds several classes, as patients seldom do."""
    labels = defaultdict(set)
    for file, name in level.names.items():
        labels[name].add(classes.names.get(file))
    is_years = all(re.fullmatch(r"(19|20)\d\d", name) for name in labels)
    is_above = len(level.pattern) < len(classes.pattern)
    mixed = all(len(each) > 1 for each in labels.values())
    return mixed and (is_years or is_above) and not _says_patient(level)
