"""The recordings that the murmur model learns from, with their annotations and folds."""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from heart_kedro.audio.bands import RATE
from heart_kedro.audio.decoding import decode
from heart_kedro.corpora.annotations import read_marks
from heart_kedro.corpora.files import Folder
from heart_kedro.corpora.layouts import circor
from heart_kedro.corpora.listing import Entry
from heart_kedro.errors import AudioError, CorpusError
from heart_kedro.evaluation.protocols import patient_folds
from heart_kedro.parameters import CorpusParameters
from heart_kedro.ready.murmur.decision import CLASSES
from heart_kedro.segmentation import Segmentation


@dataclass(frozen=True)
class Auscultation:
    """One recording. ``label`` is the visit's; ``audible`` says whether this site has the murmur.

    ``patient`` joins the visits of one child. ``part`` is early, mid, late, holo or empty,
    and ``shape`` is plateau, diamond, crescendo, decrescendo or empty.
    """

    name: str
    visit: str
    patient: str
    label: str
    audible: bool
    part: str
    diastolic: bool
    loud: bool
    samples: np.ndarray
    marks: Segmentation
    shape: str = ""


def list_circor(folders: Sequence[Path]) -> pd.DataFrame:
    """A row for every recording of CirCor ``folders``. A visit in two comes from the first."""
    entries: dict[Path, Entry] = {}
    facts: dict[str, dict[str, str]] = {}
    for folder in map(Folder, folders):
        entries |= {
            file: each for file, each in _entries(folder).items() if each.visit not in facts
        }
        facts = circor.visit_facts(folder) | facts
    patients = circor.linked_patients(facts)
    rows = [
        {
            "name": file.stem,
            "path": str(file),
            "visit": entry.visit,
            "patient": patients.get(entry.visit, entry.visit),
            "label": entry.labels["murmur"] or "Unknown",
            "audible": entry.labels["murmur"] == "Present" and entry.audible,
            **circor.describe_murmur(facts[entry.visit]),
        }
        for file, entry in entries.items()
    ]
    return pd.DataFrame(rows).sort_values("visit", kind="stable", ignore_index=True)


def assign_folds(table: pd.DataFrame, folds: int, seed: int) -> pd.Series:
    """Each row's fold: patients are dealt out in turn, one kind of murmur after another."""
    # Each label needs a patient on the training side of every fold.
    counts = table[(table.label != "Present") | table.audible].groupby("label").patient.nunique()
    if scarce := [label for label in CLASSES if counts.get(label, 0) < folds]:
        raise CorpusError(
            f"{folds} folds need {folds} patients with each murmur label, but "
            f"{counts.get(scarce[0], 0)} are {scarce[0]}. Give more of CirCor."
        )
    kinds = table.label + table.loud.astype(str) + table.part
    return pd.Series(
        patient_folds(table.assign(label=kinds, group=table.patient), folds, seed), table.index
    )


def load_circor(table: pd.DataFrame) -> list[Auscultation]:
    """The rows of ``list_circor`` with their sound, at 2 kHz, and their S1 and S2 marks."""
    return [_load(row) for row in table.to_dict("records")]


def _entries(folder: Folder) -> dict[Path, Entry]:
    if not circor.detect(folder):
        raise CorpusError(
            f"{folder.root} holds no CirCor patient files, such as 2530.txt. The murmur model "
            "learns from CirCor alone: get it with `heart-kedro download circor`."
        )
    listing = circor.read(folder, CorpusParameters())
    for finding in listing.findings:
        if finding.severity == "warning":
            raise CorpusError(f"{finding.message} Download CirCor again.")
    return listing.entries


def _load(row: dict[str, Any]) -> Auscultation:
    path = Path(row["path"])
    try:
        sound = decode(path, rate=RATE)
    except AudioError as error:
        raise CorpusError(f"{path}: {error.reason}. Download CirCor again.") from error
    marks = Segmentation.from_intervals(np.empty((0, 3)))
    if (annotation := path.with_suffix(".tsv")).exists():
        marks = read_marks(annotation, recording=path, seconds=sound.seconds)
    described = {each.name: row[each.name] for each in fields(Auscultation) if each.name in row}
    return Auscultation(**described, samples=sound.samples, marks=marks)
