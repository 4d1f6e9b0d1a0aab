"""Filling in a listing from the levels of subfolders."""

from pathlib import Path
from typing import Literal

from heart_kedro.corpora import vocabulary
from heart_kedro.corpora.files import Folder
from heart_kedro.corpora.levels import Level, Levels
from heart_kedro.corpora.listing import Entry, Finding, Listing, standard_site


def label_by_folders(listing: Listing, levels: Levels, classes: Level) -> None:
    for file, name in classes.names.items():
        entry = listing.entries.setdefault(file, Entry())
        entry.labels = entry.labels | {"diagnosis": name}
    mark_unlabelled(listing, levels.unlabelled | levels.in_split - classes.names.keys())


def mark_unlabelled(listing: Listing, files: set[Path]) -> None:
    for file in files:
        entry = listing.entries.setdefault(file, Entry())
        entry.status, entry.reason = "unlabelled", "it is in no class's folder"


def add_folder_facts(
    listing: Listing, folder: Folder, levels: Levels, classes: Level | None
) -> None:
    """Patients, sources, devices and sites from the folders, where no sheet gave them."""
    patients = levels.patients(classes)
    if listing.patients_from:
        _complete_patients(listing, patients)
        patients = None
    others = [level for level in levels.all if level is not classes and level is not patients]
    places = [level for level in levels.above(classes) if level.kind in ("", "id", "number")]
    places = [level for level in places if level is not patients and not listing.patients_from]
    places += _places_inside(levels, classes, patients)
    roles = {
        "patient": patients,
        "source": next(iter([each for each in others if each.kind == "source"] or places), None),
        "device": next((each for each in others if each.kind == "device"), None),
        "site": next((each for each in others if each.kind == "site"), None),
    }
    for file in folder.audio:
        entry = listing.entries.get(file) or Entry.without_row()
        for role, level in roles.items():
            if level and not getattr(entry, role):
                name = level.names.get(file, "")
                setattr(
                    entry, role, standard_site(vocabulary.site_in(name)) if role == "site" else name
                )
        entry.site = entry.site or standard_site(vocabulary.site_in(file.stem))
        if entry != Entry.without_row():
            listing.entries[file] = entry
    if roles["source"]:
        message = f"The source of each recording is taken from {roles['source']}."
        listing.findings.append(Finding("folders", "note", message))
    if patients:
        listing.patients_from = str(patients)
        if patients.kind != "id" or (classes and patients.recurs_under(classes)):
            message = (
                f"Each name among {patients} is taken as one patient, wherever it is met. If that "
                "is wrong, give a sheet with a patient column, or set corpus.patient_pattern."
            )
            listing.findings.append(Finding("patients", "warning", message))
        for level in levels.inside(classes):
            if level.kind in ("", "class") and all(level is not each for each in roles.values()):
                message = (
                    f"Nothing is taken from {level}; their recordings are used like the rest. If "
                    "they are places, give a sheet with a source column, so that the audit sees "
                    "them. If they are the classes, set corpus.label_pattern "
                    f"(--label-pattern '{level.pattern}')."
                )
                # Diagnoses inside a class are its subtypes.
                severity: Literal["note", "warning"] = "note" if level.kind else "warning"
                listing.findings.append(Finding("unused_folders", severity, message))
    elif not listing.patients_from:
        for level in [*places, *levels.inside(classes)[:1]]:
            message = (
                f"No patients are taken from {level}: they are not patients by their names. If "
                f"they are, set corpus.patient_pattern (--patient-pattern '{level.pattern}')."
            )
            listing.findings.append(Finding("not_patients", "warning", message))


def _places_inside(levels: Levels, classes: Level | None, patients: Level | None) -> list[Level]:
    """Boston in murmur/Boston/p1: a word between classes and patients that the classes share."""
    return [
        level
        for level in levels.inside(classes)
        if classes and level.kind == "" and level in levels.above(patients)
        if level.names.keys() == classes.names.keys() and level.recurs_under(classes)
    ]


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
        listing.patients_from += f", or else from {level}" * bool(names.keys() - given.keys())
