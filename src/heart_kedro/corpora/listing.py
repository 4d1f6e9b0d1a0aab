"""What a layout says about each recording, before any audio is read."""

import re
import unicodedata
from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Literal, NamedTuple

from heart_kedro.corpora.files import Folder, plain_id

# Before the name of each label's column in the recordings table.
TARGET_PREFIX = "target:"
SITES = ("aortic", "pulmonic", "tricuspid", "mitral")
_SITE_NAMES = ("av?$|aor", "pv?$|pul", "tv?$|tri", "mv?$|mit|ap(e|ical)")
_SEXES = {"m": "male", "f": "female"}
_MOST_SUGGESTIONS = 5
_DETAILS = ("patient", "site", "source", "device", "age", "sex")


class Finding(NamedTuple):
    """One line of the audit."""

    kind: str
    severity: Literal["note", "warning"]
    message: str


@dataclass
class Entry:
    """What a layout knows of one recording. Text is empty where it does not know.

    Parameters
    ----------
    labels : dict of str to str
        The class under each of the listing's targets.
    patient : str
        The person's id. One person's recordings share a fold.
    visit : str
        The publisher's id, where one person may have several.
    site : str
        The auscultation site, as ``standard_site`` spells it.
    source, device : str
        The hospital or campaign, and the stethoscope.
    age, sex : str
        Years or the publisher's age group, and the sex as ``standard_sex`` spells it.
    annotation : str
        The path of the S1 and S2 marks. By default, a .tsv beside the recording is taken.
    audible : bool, default True
        False where the patient has a murmur that cannot be heard at this site.
    status, reason : str
        Any status but "ok" sets the recording aside, and ``reason`` tells the user why.
    family : str
        Joins recordings that must share a fold, though they may be of different people.
    facts : dict of str to str
        All else that is known, by the header that it stood under, for ``covariates``.

    Examples
    --------
    >>> entry = Entry({"diagnosis": "AS"}, patient="p01", site=standard_site("AV"))
    >>> entry.site, entry.status
    ('aortic', 'ok')
    """

    labels: dict[str, str] = field(default_factory=dict)
    patient: str = ""
    visit: str = ""
    site: str = ""
    source: str = ""
    device: str = ""
    age: str = ""
    sex: str = ""
    annotation: str = ""
    audible: bool = True
    status: str = "ok"
    reason: str = ""
    family: str = ""
    facts: dict[str, str] = field(default_factory=dict)

    @classmethod
    def without_row(cls) -> "Entry":
        return cls(status="no_row", reason="no label names this file")


@dataclass
class Listing:
    """What a layout knows of a folder's recordings.

    Parameters
    ----------
    entries : dict of Path to Entry
        By the paths of ``Folder.audio``. A recording with no entry is set aside as ``no_row``.
    targets : list of str
        The keys of the entries' labels, the main one first.
    credit : str
        Who recorded and labelled the corpus. Reports print it.
    findings : list of Finding
        Notes and warnings for the audit.
    labels_from, patients_from : str
        The ends of the sentences "Labels come from" and "Patients come from". An empty
        ``patients_from`` reads as "the file names".
    label_header : str
        The header of the main label's column, which says whether "yes" is healthy or ill.
    layout : str
        Which of a lab's own layouts was discovered. A publisher's reader leaves it empty.
    sheets : list of Path
        The sheets that a publisher's reader used. The audit names the others.
    facts : dict of Path to dict
        Further ``Entry.facts``, from sheets that give no entries.

    Examples
    --------
    ``attach_rows`` matches the names in a sheet to the files, and reports those that fit none.

    >>> folder = Folder(Path("lab"), only=[Path("lab/007.wav")])
    >>> rows = [
    ...     SheetRow("key.csv, row 2", "7", Entry({"diagnosis": "normal"})),
    ...     SheetRow("key.csv, row 3", "gone", Entry({"diagnosis": "AS"})),
    ... ]
    >>> entries, findings = attach_rows(folder, rows)
    >>> listing = Listing(entries, ["diagnosis"], findings=findings, labels_from="key.csv")
    >>> listing.entries[Path("lab/007.wav")].labels
    {'diagnosis': 'normal'}
    >>> listing.findings[0].message
    'key.csv, row 3: no file matches "gone".'
    """

    entries: dict[Path, Entry]
    targets: list[str]
    credit: str = ""
    findings: list[Finding] = field(default_factory=list)
    labels_from: str = ""
    patients_from: str = ""
    label_header: str = ""
    layout: str = ""
    sheets: list[Path] = field(default_factory=list)
    facts: dict[Path, dict[str, str]] = field(default_factory=dict)


class SheetRow(NamedTuple):
    """``where`` is the row's place, for messages; ``name`` is the file's name as it was typed."""

    where: str
    name: str
    entry: Entry


def attach_rows(
    folder: Folder, rows: Sequence[SheetRow]
) -> tuple[dict[Path, Entry], list[Finding]]:
    """Give each file its row. Rows without a file, and rows that disagree, become findings."""
    claims: dict[Path, list[SheetRow]] = defaultdict(list)
    findings = []
    unmatched = []
    for row in rows:
        files = folder.find(row.name)
        if len(files) == 1:
            claims[files[0]].append(row)
        else:
            unmatched.append((row, files))
    free = {file for file in folder.audio if file not in claims}
    for count, (row, files) in enumerate(unmatched):
        # The sheet may have been written for other folders, but never takes another row's file.
        moved = [file for file in folder.find(row.name, any_folder=True) if file in free]
        if not files and len(moved) == 1:
            claims[moved[0]].append(row)
        elif files:
            names = ", ".join(f'"{folder.relative(file)}"' for file in files[:4])
            message = f'{row.where}: "{row.name}" fits {names}. Add the folder to the name.'
            findings.append(Finding("ambiguous_name", "warning", message))
        else:
            among = sorted(free) or folder.audio if count < _MOST_SUGGESTIONS else ()
            closest = folder.closest(row.name, among)
            hint = f' The closest is "{closest.name}".' if closest else ""
            message = f'{row.where}: no file matches "{row.name}".{hint}'
            findings.append(Finding("missing_file", "warning", message))
    entries = {file: _agreed_entry(claimed) for file, claimed in claims.items()}
    findings += [
        Finding("conflicting_rows", "warning", f"{folder.relative(file)}: {entry.reason}.")
        for file, entry in entries.items()
        if entry.status == "conflicting_rows"
    ]
    return entries, findings


def _agreed_entry(rows: list[SheetRow]) -> Entry:
    def claim(row: SheetRow) -> tuple[str, str]:
        return next(iter(row.entry.labels.values()), ""), row.entry.patient

    first = max(rows, key=lambda row: sum(map(bool, claim(row))))
    for other in rows:
        # Two sheets may type one patient as 7 and 007; within a sheet those are two.
        in_one_sheet = first.where.rpartition(",")[0] == other.where.rpartition(",")[0]
        plain = (str.casefold, str.casefold if in_one_sheet else plain_id)
        for ours, theirs, form in zip(claim(first), claim(other), plain, strict=True):
            if ours and theirs and form(ours) != form(theirs):
                reason = f'{first.where} says "{ours}" but {other.where} says "{theirs}"; keep one'
                return Entry(patient=first.entry.patient, status="conflicting_rows", reason=reason)
    # Each sheet may know something that the others do not.
    entries = [first.entry, *(row.entry for row in rows)]
    labels = {name: "" for entry in entries for name in entry.labels}
    labels |= {name: v for entry in reversed(entries) for name, v in entry.labels.items() if v}
    facts = {name: v for entry in reversed(entries) for name, v in entry.facts.items() if v}
    agreed = replace(first.entry, labels=labels, facts=first.entry.facts | facts)
    for key in _DETAILS:
        setattr(agreed, key, next(filter(None, (getattr(each, key) for each in entries)), ""))
    return agreed


def examples(values: Iterable[str], most: int = 4) -> str:
    distinct = sorted(set(values) - {""})
    return ", ".join(distinct[:most]) + (", …" if len(distinct) > most else "")


def usual_spellings(values: Iterable[str]) -> Mapping[str, str]:
    """Map values that differ only in case, width, a full stop or ".0" to the commonest of them."""

    def plain(value: str) -> str:
        text = unicodedata.normalize("NFKC", value).casefold().removesuffix(".")
        return re.sub(r"^(-?\d+)\.0+$", r"\1", text)

    counts = Counter(values)
    usual: dict[str, str] = {}
    for value in sorted(
        counts, key=lambda value: (counts[value], value.isascii(), -len(value), value)
    ):
        usual[plain(value)] = value
    return {value: usual[plain(value)] for value in counts}


def standard_site(name: str) -> str:
    for site, pattern in zip(SITES, _SITE_NAMES, strict=True):
        if re.match(pattern, name, re.IGNORECASE):
            return site
    return name.casefold()


def standard_sex(name: str) -> str:
    return _SEXES.get(name.casefold(), name.casefold())
