"""Each recording's label, patient and site, from all the folders and sheets that were dropped."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import Any

import pandas as pd

from heart_kedro.corpora.doubtful_values import patients_in_several_sources
from heart_kedro.corpora.listing import Finding, examples
from heart_kedro.web.given_sheets import SentFile, read_sheets
from heart_kedro.web.names import by_top_folder, read_names, read_sources, top_folder

# By a recording's path: its label, patient and site, where they are known.
Known = dict[str, dict[str, str]]


def read_dropped(paths: Sequence[str], sheets: Sequence[SentFile]) -> dict[str, Any]:
    """For each recording, what its path says under ``named``, and what a ``sheet`` says instead.

    A folder's sheets hold for that folder. One that came by itself holds for every recording, and
    outranks those before it.
    """
    named = {
        path: {"patient": each.patient, "site": each.site}
        for path, each in zip(paths, read_names(paths), strict=True)
    }
    stated: Known = {path: {} for path in paths}
    findings: list[Finding] = []

    def take(own: Sequence[str], given: Sequence[SentFile], where: str = "") -> None:
        rows, found = read_sheets(own, given)
        findings.extend(each._replace(message=where + each.message) for each in found)
        for path, row in rows.items():
            said = named[path] | stated[path]
            stated[path] |= {k: v for k, v in row._asdict().items() if v and v != said.get(k)}

    tops = by_top_folder(paths)
    for top, own in tops.items():
        if top and (given := [each for each in sheets if top_folder(each.path) == top]):
            take(own, given, f"In {top}: " if len(tops) > 1 else "")
    findings += _keep_apart(named, stated)
    for sheet in sheets:
        if not top_folder(sheet.path) or top_folder(sheet.path) not in tops:
            take(paths, [sheet])
    findings += _against_folders(named, stated)
    people = [
        ((named[p] | stated[p])["patient"], source) for p, source in read_sources(paths).items()
    ]
    known = pd.DataFrame([each for each in people if each[0]], columns=["patient_id", "source"])
    findings += patients_in_several_sources(known)
    return {
        "recordings": [{"named": named[path], "sheet": stated[path]} for path in paths],
        "notes": [{"severity": each.severity, "text": each.message} for each in findings],
    }


def _against_folders(named: Known, stated: Known) -> Iterator[Finding]:
    """A sheet that is older than a file's move would keep it with its former patient."""
    folders = {each["patient"] for each in named.values()} - {""}
    moved = [p for p in named if named[p]["patient"] and stated[p].get("patient") in folders]
    if moved:
        message = (
            f"The sheet and the folders disagree on the patient of {examples(moved)}. The sheet "
            "is followed. If a file has moved, type its patient."
        )
        yield Finding("patients", "warning", message)


def _keep_apart(named: Known, stated: Known) -> list[Finding]:
    """As for ``predict``: two clinics may each have a p01, so each gains its folder's name."""
    homes: dict[str, Known] = defaultdict(dict)
    for path in filter(top_folder, named):
        source = stated[path] if "patient" in stated[path] else named[path]
        homes[source["patient"]][path] = source
    shared = [p for p, own in homes.items() if p and len(set(map(top_folder, own))) > 1]
    for patient in shared:
        for path, source in homes[patient].items():
            if top_folder(path) != patient:
                source["patient"] = f"{top_folder(path)}/{patient}"
    message = (
        f"Several folders have a patient {examples(shared)}. They are taken as different people. "
        "To join them, add the folder that holds them all, or type one id for each."
    )
    return [Finding("patients", "warning", message)] if shared else []
