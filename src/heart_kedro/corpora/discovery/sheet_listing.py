"""The listing that the sheets give, with a note of how each was read."""

from dataclasses import replace

from heart_kedro.corpora.discovery.label_column import LabelColumn, empty_label_header
from heart_kedro.corpora.discovery.sheet_rows import LinkedSheet
from heart_kedro.corpora.discovery.sheet_search import SheetSearch
from heart_kedro.corpora.discovery.sheets import Sheet
from heart_kedro.corpora.files import Folder
from heart_kedro.corpora.listing import Finding, Listing, SheetRow, attach_rows


def list_sheets(
    linked: list[LinkedSheet],
    label_columns: list[LabelColumn],
    search: SheetSearch,
    folder: Folder,
    findings: list[Finding],
) -> Listing:
    """Only ``label_columns`` give the main label. If no sheet is of use, the layout stays empty."""
    rows: list[SheetRow] = []
    with_facts: list[SheetRow] = []
    used, notes = [], []
    for sheet, column, own in linked:
        gives_labels = any(column is each for each in label_columns)
        if gives_labels or sheet.roles.keys() - {"label"} or len(sheet.files) > 1:
            used.append(sheet)
            notes.append(_describe(sheet, column if gives_labels else None))
        else:
            search.pass_over(sheet.name, "it gives neither the labels nor patients.")
            if column is None and not empty_label_header(sheet):
                with_facts += own
                continue
        rows += own if gives_labels else map(_without_label, own)
    entries, row_findings = attach_rows(folder, rows)
    # A sheet that gives neither labels nor patients may still hold covariates.
    facts = {file: entry.facts for file, entry in attach_rows(folder, with_facts)[0].items()}
    targets = dict.fromkeys(["diagnosis", *(name for row in rows for name in row.entry.labels)])
    return Listing(
        entries,
        list(targets),
        findings=search.findings + findings + notes + row_findings,
        patients_from=" and ".join(filter(None, map(_patient_source, used))),
        layout="label_sheet" if used else "",
        facts=facts,
    )


def _without_label(row: SheetRow) -> SheetRow:
    return row._replace(entry=replace(row.entry, labels=row.entry.labels | {"diagnosis": ""}))


def _describe(sheet: Sheet, column: LabelColumn | None) -> Finding:
    roles = [("file", sheet.header[index]) for index in sheet.files]
    roles += [(role, sheet.header[i]) for role, i in sheet.roles.items() if role != "label"]
    roles += [("label", column.header)] if column and column.header else []
    read_as = ", ".join(f'"{header}" as {role}' for role, header in sorted(roles))
    return Finding("columns", "note", f"{sheet.name}: read {read_as}.")


def _patient_source(sheet: Sheet) -> str:
    if "patient" not in sheet.roles:
        return f"the rows of {sheet.name}" if len(sheet.files) > 1 else ""
    source = f'the column "{sheet.header[sheet.roles["patient"]]}" of {sheet.name}'
    return source if sheet.files else f"{source}, matched to each recording's id or path"
