"""CirCor DigiScope, any release: a text file for each patient id."""

import re
from pathlib import Path

from heart_kedro.corpora.files import Folder
from heart_kedro.corpora.groups import join_groups
from heart_kedro.corpora.listing import (
    Entry,
    Finding,
    Listing,
    SheetRow,
    attach_rows,
    standard_sex,
    standard_site,
)
from heart_kedro.parameters import CorpusParameters

CREDIT = "CirCor DigiScope, labelled and annotated by Oliveira et al. 2022 (ODC-By)"
_FILE_NAME = re.compile(r"(\d+)_(AV|PV|TV|MV|Phc)(?:_\d+)?", re.IGNORECASE)
_TARGETS = ("murmur", "outcome")
_LOUD_GRADES = ("III/VI", "IV/VI", "V/VI", "VI/VI")
# The lines of a text file that begin with #, by their names in lower case.
Facts = dict[str, str]


def identify(stem: str) -> Entry | None:
    match = _FILE_NAME.fullmatch(stem)
    return match and Entry(patient=match[1], site=standard_site(match[2]))


def detect(folder: Folder) -> bool:
    return bool(_patient_files(folder))


def read(folder: Folder, _: CorpusParameters) -> Listing:
    texts = _patient_texts(folder)
    facts = {path: _facts(text) for path, text in texts.items()}
    by_visit = {path.stem: known for path, known in facts.items()}
    patients = linked_patients(by_visit)
    rows = [
        SheetRow(
            f"{path.name}, line {number}",
            folder.relative(path.with_name(name)),
            _entry(path, site, name, facts[path], patients),
        )
        for path, text in texts.items()
        for number, line in enumerate(text.splitlines(), start=1)
        for site, name in re.findall(r"^(\w+)\s.*?([\w.-]+\.wav)", line, re.IGNORECASE)
    ]
    entries, findings = attach_rows(folder, rows)
    pairs = {tuple(sorted(link)) for link in _links(by_visit) if link[1] in by_visit}
    if pairs:
        message = f"{len(pairs)} pairs of ids are linked; each pair counts as one patient."
        findings.append(Finding("linked_ids", "note", message))
    if unmarked := [folder.ids[file] for file, entry in entries.items() if not entry.annotation]:
        message = f"{len(unmarked)} recordings have no .tsv of S1/S2 marks, such as {unmarked[0]}."
        findings.append(Finding("missing_annotation", "note", message))
    targets = [name for name in _TARGETS if any(name in known for known in facts.values())]
    return Listing(
        entries,
        targets or ["murmur"],
        CREDIT,
        findings,
        labels_from="each patient's .txt file",
        patients_from="CirCor's ids, joined where Additional ID links them",
    )


def visit_facts(folder: Folder) -> dict[str, Facts]:
    """What each visit's text file states, by the visit's id."""
    return {path.stem: _facts(text) for path, text in _patient_texts(folder).items()}


def linked_patients(facts: dict[str, Facts]) -> dict[str, str]:
    """The patient of each visit that Additional ID links to another."""
    return join_groups(_links(facts), order=lambda name: (len(name), name))


def describe_murmur(facts: Facts) -> dict[str, str | bool]:
    """``part`` of systole is early, mid, late, holo or empty; ``loud`` is grade III or more."""
    timing = facts.get("systolic murmur timing", "")
    return {
        "part": timing.casefold().removesuffix("systolic").strip("-"),
        "shape": facts.get("systolic murmur shape", "").casefold(),
        "diastolic": "diastolic murmur timing" in facts,
        "loud": facts.get("systolic murmur grading", "").upper() in _LOUD_GRADES,
    }


def _links(facts: dict[str, Facts]) -> list[tuple[str, str]]:
    others = {visit: known.get("additional id") for visit, known in facts.items()}
    return [(visit, other.removesuffix(".0")) for visit, other in others.items() if other]


def _patient_texts(folder: Folder) -> dict[Path, str]:
    return {path: path.read_text("utf-8-sig", "replace") for path in _patient_files(folder)}


def _facts(text: str) -> Facts:
    pairs = re.findall(r"^#\s*([^:\n]+):[ \t]*(.*?)\s*$", text, re.MULTILINE)
    return {key.casefold(): value for key, value in pairs if value.casefold() not in ("nan", "")}


def _patient_files(folder: Folder) -> list[Path]:
    ids = {entry.patient for stem in folder.stems if (entry := identify(stem))}
    texts = [
        file for file in folder.files if file.suffix.lower() == ".txt" and file.stem.isdecimal()
    ]
    return texts if any(file.stem in ids for file in texts) else []


def _entry(path: Path, site: str, name: str, facts: Facts, patients: dict[str, str]) -> Entry:
    marks = path.with_name(name).with_suffix(".tsv")
    heard_at = facts.get("murmur locations")
    return Entry(
        {target: facts.get(target, "").capitalize() for target in _TARGETS},
        patient=patients.get(path.stem, path.stem),
        visit=path.stem,
        site=standard_site(site),
        source=facts.get("campaign", ""),
        age=facts.get("age", ""),
        sex=standard_sex(facts.get("sex", "")),
        annotation=str(marks) if marks.exists() else "",
        audible=heard_at is None or site.casefold() in heard_at.casefold().split("+"),
        facts=facts,
    )
