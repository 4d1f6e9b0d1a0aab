"""BMD-HS: one row a patient, with valve flags and eight recording names."""

import re
from pathlib import Path

from heart_kedro.corpora.files import Folder
from heart_kedro.corpora.listing import (
    Entry,
    Listing,
    SheetRow,
    attach_rows,
    standard_sex,
    standard_site,
)
from heart_kedro.corpora.sheet_cells import find_records, read_cells
from heart_kedro.errors import SheetError
from heart_kedro.parameters import CorpusParameters

CREDIT = "BMD-HS, recorded and labelled by Ali et al. 2024 (arXiv:2409.00724)"
VALVES = ("AS", "AR", "MR", "MS")
_FILE_NAME = re.compile(r"[a-z]{1,2}_(\d{3})_(?:sit|sup)_(mit|tri|pul|aor)", re.IGNORECASE)
_COLUMNS = {"patient_id", "recording_1", "as", "ar", "mr", "ms", "n"}


def identify(stem: str) -> Entry | None:
    """The patient and site that a file name gives."""
    match = _FILE_NAME.match(stem)
    return Entry(patient=f"patient_{match[1]}", site=standard_site(match[2])) if match else None


def is_sheet(path: Path | str) -> bool:
    try:
        return bool(find_records(read_cells(Path(path)), _COLUMNS))
    except SheetError:
        return False


def detect(folder: Folder) -> bool:
    return any(map(is_sheet, folder.named("train.csv")))


def read(folder: Folder, options: CorpusParameters) -> Listing:
    people = {
        record["patient_id"].casefold(): record
        for path in folder.named("additional_metadata.csv")
        for _, record in find_records(read_cells(path), {"patient_id"}) or []
    }
    rows = []
    sheets = [path for path, _ in options.sheets] or folder.named("train.csv")
    for path in sheets:
        for number, record in find_records(read_cells(path), _COLUMNS) or []:
            where, patient = f"{path.name}, row {number}", record["patient_id"].casefold()
            person, labels = people.get(patient, {}), _labels(record, where)
            for column, name in record.items():
                if column.startswith("recording_") and name:
                    entry = Entry(
                        labels,
                        patient,
                        site=(identify(name) or Entry()).site,
                        age=person.get("age", ""),
                        sex=standard_sex(person.get("gender", "")),
                        facts=person,
                    )
                    rows.append(SheetRow(where, name, entry))
    entries, findings = attach_rows(folder, rows)
    names = " and ".join(path.name for path in sheets)
    return Listing(
        entries,
        ["diagnosis", *VALVES],
        CREDIT,
        findings,
        labels_from=f"the valve flags of {names}",
        patients_from=f'the column "patient_id" of {names}',
        sheets=sheets + folder.named("additional_metadata.csv"),
    )


def _labels(record: dict[str, str], where: str) -> dict[str, str]:
    flags = {name: record[name.casefold()].removesuffix(".0") for name in (*VALVES, "N")}
    if not any(flags.values()):
        return {}
    marked = [name for name, flag in flags.items() if flag == "1"]
    if set(flags.values()) - {"0", "1", ""} or not marked or ("N" in marked and len(marked) > 1):
        raise SheetError(
            f"{where}: set either N or some of {', '.join(VALVES)} to 1, the rest to 0."
        )
    valves = {valve: "present" if valve in marked else "absent" for valve in VALVES}
    return {"diagnosis": marked[0] if len(marked) == 1 else "MD", **valves}
