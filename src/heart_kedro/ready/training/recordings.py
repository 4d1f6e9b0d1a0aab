"""CirCor's recordings with what its annotator said about each murmur."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, fields
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from heart_kedro.audio.decoding import decode
from heart_kedro.audio.segmentation.states import Segmentation
from heart_kedro.corpora.annotations import read_marks
from heart_kedro.corpora.groups import join_groups
from heart_kedro.errors import AudioError, CorpusError
from heart_kedro.ready.murmur.bands import RATE
from heart_kedro.ready.murmur.decision import CLASSES

_LOUD_GRADES = ("III/VI", "IV/VI", "V/VI", "VI/VI")


@dataclass(frozen=True)
class Auscultation:
    """One recording. ``label`` is the visit's; ``audible`` says whether this site has the murmur.

    ``patient`` joins the visits of one child. ``part`` is early, mid, late, holo or empty.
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


def list_circor(folders: Sequence[Path]) -> pd.DataFrame:
    """A row for every recording that a patient file under ``folders`` names."""
    texts: dict[str, tuple[Path, str]] = {}
    for folder in folders:
        found = {
            path.stem: (path, text)
            for path in sorted(folder.rglob("[0-9]*.txt"))
            if "#Murmur:" in (text := path.read_text("utf-8-sig", "replace"))
        }
        if not found:
            raise CorpusError(
                f"{folder} holds no CirCor patient files, such as 2530.txt. The murmur model "
                "learns from CirCor alone: get it with `heart-kedro download circor`."
            )
        texts = found | texts
    facts = {visit: _facts(text) for visit, (_, text) in texts.items()}
    patients = join_groups(
        (visit, known.get("Additional ID", visit).removesuffix(".0"))
        for visit, known in facts.items()
    )
    return pd.DataFrame(
        _describe(path.with_name(name), site, facts[visit])
        | {"visit": visit, "patient": patients[visit]}
        for visit, (path, text) in sorted(texts.items())
        for site, name in re.findall(r"^(\w+)\s.*?([\w.-]+\.wav)", text, re.MULTILINE)
    )


def assign_folds(table: pd.DataFrame, folds: int, seed: int) -> pd.Series:
    """Each row's fold: patients are dealt out in turn, one kind of murmur after another."""
    # Each label needs a patient on the training side of every fold.
    counts = table[(table.label != "Present") | table.audible].groupby("label").patient.nunique()
    if scarce := [label for label in CLASSES if counts.get(label, 0) < folds]:
        raise CorpusError(
            f"{folds} folds need {folds} patients with each murmur label, but "
            f"{counts.get(scarce[0], 0)} are {scarce[0]}. Give more of CirCor."
        )
    kinds = {row.patient: (row.label, row.loud, row.part) for row in table.itertuples()}
    shuffled = np.random.default_rng(seed).permutation(sorted(kinds)).tolist()
    dealt = sorted(shuffled, key=kinds.__getitem__)
    return table.patient.map({patient: turn % folds for turn, patient in enumerate(dealt)})


def load_circor(table: pd.DataFrame) -> list[Auscultation]:
    """The rows of ``list_circor`` with their sound, at 2 kHz, and their S1 and S2 marks."""
    described = [each.name for each in fields(Auscultation) if each.name in table]
    return [
        Auscultation(**{name: row[name] for name in described}, **_read(Path(row["path"])))
        for row in table.to_dict("records")
    ]


def _facts(text: str) -> dict[str, str]:
    pairs = re.findall(r"^#([^:\n]+):[ \t]*(.*?)\s*$", text, re.MULTILINE)
    return {key: value for key, value in pairs if value not in ("nan", "")}


def _describe(path: Path, site: str, facts: dict[str, str]) -> dict[str, Any]:
    timing = facts.get("Systolic murmur timing", "")
    return {
        "name": path.stem,
        "path": str(path),
        "label": facts.get("Murmur", "Unknown"),
        "audible": site in facts.get("Murmur locations", "").split("+"),
        "part": timing.lower().removesuffix("systolic").strip("-"),
        "diastolic": "Diastolic murmur timing" in facts,
        "loud": facts.get("Systolic murmur grading") in _LOUD_GRADES,
    }


def _read(path: Path) -> dict[str, Any]:
    try:
        sound, marks = decode(path, rate=RATE), path.with_suffix(".tsv")
    except AudioError as error:
        raise CorpusError(f"{path}: {error.reason}. Download CirCor again.") from error
    return {
        "samples": sound.samples,
        "marks": read_marks(marks, recording=path, seconds=sound.seconds)
        if marks.exists()
        else Segmentation.from_intervals(np.empty((0, 3))),
    }
