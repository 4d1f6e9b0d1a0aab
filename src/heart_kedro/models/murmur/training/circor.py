"""CirCor's recordings with what its annotator said about each murmur."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from heart_kedro.audio.decoding import decode
from heart_kedro.audio.segmentation.states import Segmentation
from heart_kedro.corpora.annotations import read_marks
from heart_kedro.corpora.groups import join_groups
from heart_kedro.errors import CorpusError
from heart_kedro.models.murmur.bands import RATE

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


def read_circor(folders: Sequence[Path]) -> list[Auscultation]:
    """Every recording that a patient file under ``folders`` names, at 2 kHz."""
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
    return [
        _read_recording(path.with_name(name), site, visit, patients[visit], facts[visit])
        for visit, (path, text) in sorted(texts.items())
        for site, name in re.findall(r"^(\w+)\s.*?([\w.-]+\.wav)", text, re.MULTILINE)
    ]


def assign_folds(recordings: Sequence[Auscultation], folds: int, seed: int) -> np.ndarray:
    """Each recording's fold: patients are dealt out in turn, one kind of murmur after another."""
    kinds = {each.patient: (each.label, each.loud, each.part) for each in recordings}
    shuffled = np.random.default_rng(seed).permutation(sorted(kinds)).tolist()
    dealt = sorted(shuffled, key=kinds.__getitem__)
    fold_of = {patient: turn % folds for turn, patient in enumerate(dealt)}
    return np.array([fold_of[each.patient] for each in recordings])


def _facts(text: str) -> dict[str, str]:
    pairs = re.findall(r"^#([^:\n]+):[ \t]*(.*?)\s*$", text, re.MULTILINE)
    return {key: value for key, value in pairs if value not in ("nan", "")}


def _read_recording(
    path: Path, site: str, visit: str, patient: str, facts: dict[str, str]
) -> Auscultation:
    sound, marks = decode(path, rate=RATE), path.with_suffix(".tsv")
    return Auscultation(
        name=path.stem,
        visit=visit,
        patient=patient,
        label=facts["Murmur"],
        audible=site in facts.get("Murmur locations", "").split("+"),
        part=facts.get("Systolic murmur timing", "").lower().removesuffix("systolic").strip("-"),
        diastolic="Diastolic murmur timing" in facts,
        loud=facts.get("Systolic murmur grading") in _LOUD_GRADES,
        samples=sound.samples,
        marks=read_marks(marks, recording=path, seconds=sound.seconds)
        if marks.exists()
        else Segmentation.from_intervals(np.empty((0, 3))),
    )
