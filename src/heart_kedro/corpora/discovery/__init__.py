"""Finding the labels and the patients in a lab's own folder. ``discover`` is the only way in.

The steps, in order:

1. Tell what each level of subfolders stands for: ``folder_levels.py``.
2. Read every sheet (``sheet_search.py``) into a table (``sheets.py``), and find its header
   (``headers.py``), its column of files (``file_column.py``) and its column of patients
   (``patient_column.py``).
3. Pick the column of each sheet that could be its label: ``label_column.py``.
4. Link the rows to the recordings: ``sheet_rows.py``. A row for a patient goes to the recordings
   whose paths hold that id: ``patient_matching.py``.
5. Choose between those columns and the subfolders that could be classes (``class_folders.py``),
   or stop if two readings are plausible: ``label_source.py``.
6. Fill in the listing from the sheets (``sheet_listing.py``) and the class folders.
7. Take the patients, sources, devices and sites that no sheet gave from the subfolders:
   ``patient_folders.py``.
8. Unify the spellings, and clear ids such as "unknown".

``corpus.label_pattern`` and ``corpus.patient_pattern`` hold for every layout, so they are applied
afterwards, by ``corpora/name_patterns.py``.
"""

from heart_kedro.corpora.discovery.class_folders import (
    label_by_folders,
    likely_class_level,
    mark_unlabelled,
)
from heart_kedro.corpora.discovery.folder_levels import FolderLevels
from heart_kedro.corpora.discovery.label_source import find_labels, main_labels
from heart_kedro.corpora.discovery.patient_folders import add_patients_and_places
from heart_kedro.corpora.discovery.sheet_listing import list_sheets
from heart_kedro.corpora.discovery.sheet_rows import link_sheets
from heart_kedro.corpora.discovery.sheet_search import find_sheets
from heart_kedro.corpora.doubtful_values import clear_placeholder_patients
from heart_kedro.corpora.files import Folder
from heart_kedro.corpora.listing import Listing, usual_spellings
from heart_kedro.parameters import CorpusParameters

__all__ = ["discover"]


def discover(folder: Folder, options: CorpusParameters, *, labelled: bool = True) -> Listing:
    """Find each recording's label and patient in a folder's sheets and subfolders.

    No audio is decoded.

    Parameters
    ----------
    folder : Folder
        The files under the corpus root.
    options : CorpusParameters
        What the user settled: the sheets, their columns and encoding, the layout and the patterns.
    labelled : bool, default True
        False asks for patients and sites alone, so missing or unclear labels are no error.

    Returns
    -------
    Listing
        An entry for each recording of which something is known, with its main label under
        ``"diagnosis"``. Every guess that the user should check is among the findings.

    Raises
    ------
    UnlabelledFolderError
        If nothing in the folder gives labels.
    CorpusError
        If a sheet that matters cannot be read, or two readings are plausible. The message gives
        the option that chooses each.

    Examples
    --------
    >>> from pathlib import Path
    >>> files = [Path("lab/normal/p01/mitral.wav"), Path("lab/murmur/p02/aortic.wav")]
    >>> listing = discover(Folder(Path("lab"), only=files), CorpusParameters())
    >>> listing.labels_from
    'the folders murmur, normal'
    >>> entry = listing.entries[files[0]]
    >>> entry.labels, entry.patient, entry.site
    ({'diagnosis': 'normal'}, 'p01', 'mitral')
    """
    wants_labels = labelled and not options.label_pattern
    levels = FolderLevels(folder)
    search = find_sheets(folder, options)
    linked, findings = link_sheets(search, folder, options, labelled=wants_labels)
    if wants_labels:
        columns, classes, doubts = find_labels(linked, search, levels, folder, options)
    else:
        columns, classes, doubts = [], likely_class_level(levels), []

    listing = list_sheets(linked, columns, search, folder, findings + doubts)
    if not listing.layout:
        listing.layout = "class_folders" if wants_labels else "file_names"
    listing.labels_from = " and ".join(map(str, columns)) or str(classes or "")
    if columns:
        listing.label_header = columns[0].header
        mark_unlabelled(listing, levels.unlabelled - main_labels(listing.entries).keys())
    elif wants_labels and classes:
        label_by_folders(listing, levels, classes)

    classes = classes or likely_class_level(levels, known_words=True)
    add_patients_and_places(listing, folder, levels, classes)
    _unify_spellings(listing)
    clear_placeholder_patients(listing)
    return listing


def _unify_spellings(listing: Listing) -> None:
    entries = listing.entries.values()
    labels = usual_spellings(entry.labels.get("diagnosis", "") for entry in entries)
    patients = usual_spellings(entry.patient for entry in entries)
    for entry in entries:
        entry.patient = patients[entry.patient]
        if "diagnosis" in entry.labels:
            entry.labels = entry.labels | {"diagnosis": labels[entry.labels["diagnosis"]]}
