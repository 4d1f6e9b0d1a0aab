"""A subfolder for each class."""

import os
import re
from collections import Counter
from pathlib import Path

from heart_kedro.corpora.files import Folder
from heart_kedro.corpora.listing import Entry, Finding, Listing, usual_spellings
from heart_kedro.parameters import CorpusParameters

_SPLIT_NAMES = {"train", "training", "test", "testing", "val", "valid", "validation"}


def detect(folder: Folder) -> bool:
    return len({name for name in _classes(folder).values() if name}) > 1


def read(folder: Folder, options: CorpusParameters) -> Listing:
    classes = _classes(folder)
    spelling = usual_spellings(classes.values())
    entries = {file: Entry({"diagnosis": spelling[name]}) for file, name in classes.items() if name}
    findings = []
    nested = {file: below[1] for file, below in _below_wrapper(folder).items() if len(below) > 1}
    homes = Counter(name for _, name in {(classes[file], name) for file, name in nested.items()})
    # A word that recurs under several classes, such as "mitral" or "wav", is no patient.
    are_ids = all(count == 1 or re.search(r"\d", name) for name, count in homes.items())
    if len(nested) == len(entries) and are_ids and not options.patient_pattern:
        for file, name in nested.items():
            entries[file].patient = name
        message = (
            "The folders inside each class are taken as patients; corpus.patient_pattern "
            "overrides it."
        )
        findings.append(Finding("patients", "note", message))
    return Listing(entries, ["diagnosis"], findings=findings)


def _below_wrapper(folder: Folder) -> dict[Path, list[str]]:
    """Each file's folders, less those that all files share and any train or test level."""
    shared = os.path.commonpath([file.parent for file in folder.audio])
    return {
        file: [
            " ".join(name.split())
            for name in file.parent.relative_to(shared).parts
            if name.casefold() not in _SPLIT_NAMES
        ]
        for file in folder.audio
    }


def _classes(folder: Folder) -> dict[Path, str]:
    return {file: below[0] if below else "" for file, below in _below_wrapper(folder).items()}
