"""Which level of subfolders names the classes, and the labels that it gives."""

from pathlib import Path

from heart_kedro.corpora import vocabulary
from heart_kedro.corpora.discovery.folder_levels import FolderLevels, Level
from heart_kedro.corpora.listing import Entry, Listing
from heart_kedro.errors import CorpusError


def class_level(levels: FolderLevels, *, forced: bool = False) -> Level | None:
    """The level that names the classes. ``forced`` takes the top one if none looks like it."""
    varied = [level for level in levels.all if len(set(level.names.values())) > 1]
    candidates = _levels_of_diagnoses(varied) or _levels_of_other_names(varied)
    if forced:
        return next(iter(candidates or varied), None)
    if len(candidates) > 1:
        readings = (f"{each} (--label-pattern '{each.pattern}')" for each in candidates)
        raise CorpusError(
            f"The classes could be {' or '.join(readings)}. Choose with corpus.label_pattern."
        )
    return candidates[0] if candidates else None


def likely_class_level(levels: FolderLevels, *, known_words: bool = False) -> Level | None:
    """The level that is probably classes, to tell what the levels around it are."""
    try:
        level = class_level(levels)
    except CorpusError:
        return None
    return level if level and (level.kind == "class" or not known_words) else None


def label_by_folders(listing: Listing, levels: FolderLevels, classes: Level) -> None:
    for file, name in classes.names.items():
        entry = listing.entries.setdefault(file, Entry())
        entry.labels = entry.labels | {"diagnosis": name}
    mark_unlabelled(listing, levels.unlabelled | levels.in_split - classes.names.keys())


def mark_unlabelled(listing: Listing, files: set[Path]) -> None:
    for file in files:
        entry = listing.entries.setdefault(file, Entry())
        entry.status, entry.reason = "unlabelled", "it is in no class's folder"


def _levels_of_diagnoses(levels: list[Level]) -> list[Level]:
    """The top level that is named like diagnoses, then any with as good a claim."""
    named = [level for level in levels if level.kind == "class"]
    if not named:
        return []
    top, *lower = named
    rivals = [level for level in lower if level.recurs_under(top) and _has_healthy(level)]
    # Diagnoses inside only one folder may be the subtypes of a class in unknown words.
    rivals += [
        level
        for level in levels[: levels.index(top)]
        if level.kind == "" and len({level.names[file] for file in top.names}) == 1
        if not _has_healthy(top)
    ]
    return [top, *rivals]


def _levels_of_other_names(levels: list[Level]) -> list[Level]:
    """The top level that is nothing else by its names, then any with as good a claim."""
    possible = [level for level in levels if level.kind in ("", "number", "numbered class")]
    if not possible:
        return [level for level in levels[:1] if level.kind == "subtype"]
    top, *lower = possible
    return [top, *(level for level in lower if level.kind != "number" and level.recurs_under(top))]


def _has_healthy(level: Level) -> bool:
    return any(map(vocabulary.is_healthy, level.names.values()))
