"""Which level of subfolders holds the patients, and which the sources, devices and sites."""

import re
from collections import defaultdict
from collections.abc import Iterator

from heart_kedro.corpora import vocabulary
from heart_kedro.corpora.discovery.folder_levels import FolderLevels, Level
from heart_kedro.corpora.files import Folder
from heart_kedro.corpora.listing import Entry, Finding, Listing, standard_site


def patient_level(levels: FolderLevels, classes: Level | None) -> Level | None:
    """Folders named by ids, or else by words that each belong to one class."""
    ids = [
        level
        for level in levels.of_kind("id")
        if level is not classes and not (classes and _spans_classes(level, classes))
    ]
    if ids:
        # In H1/p01, the upper id is a place.
        return next(filter(_says_patient, ids), ids[0])
    for level in levels.inside(classes):
        assert classes is not None
        is_word = level.kind == "" and not level.recurs_under(classes)
        if level.names.keys() == classes.names.keys() and (is_word or level.kind == "number"):
            return level
    return None


def add_patients_and_places(
    listing: Listing, folder: Folder, levels: FolderLevels, classes: Level | None
) -> None:
    """Patients, sources, devices and sites from the folders, where no sheet gave them."""
    patients, places = patient_level(levels, classes), []
    if listing.patients_from:
        _complete_patients(listing, patients)
        patients = None
    else:
        places = _places_around(levels, classes, patients)
    others = [level for level in levels.all if level is not classes and level is not patients]
    roles = {
        "patient": patients,
        "source": next(iter([each for each in others if each.kind == "source"] or places), None),
        "device": next((each for each in others if each.kind == "device"), None),
        "site": next((each for each in others if each.kind == "site"), None),
    }
    _fill_entries(listing, folder, roles)
    if roles["source"]:
        message = f"The source of each recording is taken from {roles['source']}."
        listing.findings.append(Finding("folders", "note", message))
    if patients:
        listing.patients_from = str(patients)
        unused = [level for level in levels.inside(classes) if level not in roles.values()]
        listing.findings += _doubts(patients, classes, unused)
    elif not listing.patients_from:
        listing.findings += map(_not_patients, [*places, *levels.inside(classes)[:1]])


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


def _complete_patients(listing: Listing, level: Level | None) -> None:
    """Where the sheet's patients are the folders, a folder that it omits is a patient too."""
    given = {file: entry.patient for file, entry in listing.entries.items() if entry.patient}
    names = level.names if level else {}
    pairs = {(name, given[file]) for file, name in names.items() if file in given}
    patients = dict(pairs)
    if pairs and len(pairs) == len(patients) == len(set(patients.values())):
        for file in names.keys() - given.keys():
            entry = listing.entries.setdefault(file, Entry.without_row())
            entry.patient = patients.get(names[file], names[file])
        if names.keys() - given.keys():
            listing.patients_from += f", or else from {level}"


def _places_around(
    levels: FolderLevels, classes: Level | None, patients: Level | None
) -> list[Level]:
    """Names above the classes, then those that the classes share, as in murmur/Boston/p1."""
    above = [level for level in levels.above(classes) if level.kind in ("", "id", "number")]
    inside = [
        level
        for level in levels.inside(classes)
        if classes and level.kind == "" and level in levels.above(patients)
        if level.names.keys() == classes.names.keys() and level.recurs_under(classes)
    ]
    return [level for level in above + inside if level is not patients]


def _fill_entries(listing: Listing, folder: Folder, roles: dict[str, Level | None]) -> None:
    for file in folder.audio:
        entry = listing.entries.get(file) or Entry.without_row()
        for role, level in roles.items():
            if level and not getattr(entry, role):
                name = level.names.get(file, "")
                setattr(entry, role, _site(name) if role == "site" else name)
        entry.site = entry.site or _site(file.stem)
        if entry != Entry.without_row():
            listing.entries[file] = entry


def _site(name: str) -> str:
    return standard_site(vocabulary.site_in(name))


def _doubts(patients: Level, classes: Level | None, unused: list[Level]) -> Iterator[Finding]:
    if patients.kind != "id" or (classes and patients.recurs_under(classes)):
        message = (
            f"Each name among {patients} is taken as one patient, wherever it is met. If that "
            "is wrong, give a sheet with a patient column, or set corpus.patient_pattern."
        )
        yield Finding("patients", "warning", message)
    for level in unused:
        if level.kind in ("", "class"):
            message = (
                f"Nothing is taken from {level}; their recordings are used like the rest. If "
                "they are places, give a sheet with a source column, so that the audit sees "
                "them. If they are the classes, set corpus.label_pattern "
                f"(--label-pattern '{level.pattern}')."
            )
            # Diagnoses inside a class are its subtypes.
            yield Finding("unused_folders", "note" if level.kind == "class" else "warning", message)


def _not_patients(level: Level) -> Finding:
    message = (
        f"No patients are taken from {level}: they are not patients by their names. If "
        f"they are, set corpus.patient_pattern (--patient-pattern '{level.pattern}')."
    )
    return Finding("not_patients", "warning", message)
