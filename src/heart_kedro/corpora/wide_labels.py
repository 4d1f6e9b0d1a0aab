"""Sheets with a label beside each file column: aortic_file, aortic_label, mitral_file, …"""

import re

from heart_kedro.corpora import vocabulary
from heart_kedro.corpora.headers import ROLES
from heart_kedro.corpora.sheets import Sheet

# "Aortic disease" and "aortic stenosis" describe the patient, not the aortic recording.
_OF_A_RECORDING = {*ROLES["label"], "murmur", "finding", "result"} - {"disease", "condition"}


def labels_by_file(sheet: Sheet, label: int) -> dict[int, int]:
    """Each file column's own label column, if ``label`` is one of several such."""
    parts = [
        frozenset((*vocabulary.words(header), *re.findall(r"\d+", header)))
        for header in sheet.header
    ]
    keys = {file: parts[file] - {*ROLES["file"], "name"} for file in sheet.files}
    stem = parts[label] - frozenset().union(*keys.values())
    if not stem & _OF_A_RECORDING:
        return {}
    pairs = {
        file: parts.index(stem | key) for file, key in keys.items() if key and stem | key in parts
    }
    return pairs if len(set(pairs.values())) > 1 else {}
