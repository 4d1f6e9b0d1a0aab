"""Which patient of a sheet each recording belongs to, by the ids in its path."""

import re
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path

from heart_kedro.corpora import vocabulary
from heart_kedro.corpora.files import Folder, plain_id
from heart_kedro.errors import SheetError

_WORD_AND_NUMBER = re.compile(r"(?<![^\W\d_])([^\W\d_]+)[-_ ]?(\d+)")


def match_patients(ids: set[str], folder: Folder, known: dict[Path, str]) -> dict[Path, str]:
    """The id, of ``ids``, that is ``known`` for a file or else in its folders or its name."""
    exact = {each.casefold(): each for each in ids}
    loose = {plain_id(each): each for each in ids}
    # Ids that differ only in their zeros must be matched as they are typed.
    loose = loose if len(loose) == len(exact) else {}

    def match(name: str) -> str:
        return exact.get(name.casefold()) or loose.get(plain_id(name), "")

    def first_fit(places: Iterable[list[str]]) -> str:
        fits = (set(map(match, names)) - {""} for names in places)
        return next((each.pop() for each in fits if len(each) == 1), "")

    paths = {f: folder.relative(f).split("/") for f in folder.audio if not known.get(f)}
    patients = {file: first_fit(_ids_in_folders(parts[:-1])) for file, parts in paths.items()}
    by_folders = any(patients.values())
    for file, (*folders, name) in paths.items():
        names = [Path(name).stem, *folders]
        # The 1 of P13/1.wav counts takes, also when P13 has no row.
        in_id_folder = any(vocabulary.kind_of(each) == "id" for each in folders)
        if by_folders and in_id_folder and names[0][:1].isdecimal():
            names = folders
        patients[file] = patients[file] or first_fit(map(_ids_in_name, names))
    _check_other_numbers(patients, folder, match)
    patients |= {file: match(patient) for file, patient in known.items() if patient}
    return {file: patient for file, patient in patients.items() if patient}


def patient_number(name: str) -> str:
    """7 for patient_007 or P7."""
    numbers = re.findall(r"\d+", name)
    return plain_id(numbers[0]) if len(numbers) == 1 and vocabulary.says_patient(name) else ""


def _ids_in_folders(folders: list[str]) -> Iterator[list[str]]:
    """The likeliest place first."""
    yield folders
    yield folders[:1]
    yield from (re.findall(r"\d+", each) for each in folders if vocabulary.says_patient(each))


def _ids_in_name(name: str) -> list[str]:
    pieces = re.split(r"[-_ .]+", name)
    runs = [
        "_".join(pieces[start:end])
        for start in range(len(pieces))
        for end in range(start + 1, min(start + 3, len(pieces)) + 1)
    ]
    # A bare number further on is as likely to count the takes.
    return [pieces[0], *(run for run in runs if not run.isdecimal())]


def _check_other_numbers(
    patients: dict[Path, str], folder: Folder, match: Callable[[str], str]
) -> None:
    """Stop where another number in the paths, as in 2_p7, fits as many of the patients."""
    readings: dict[str, dict[Path, str]] = defaultdict(dict)
    for file in patients:
        for word, number in _WORD_AND_NUMBER.findall(folder.ids[file]):
            counts_takes = vocabulary.kind_of(word) or vocabulary.is_filler(word)
            if match(number) and not counts_takes and word.casefold() != "rec":
                readings[word.casefold()][file] = match(number)
    found = len(set(patients.values()) - {""})
    for word, theirs in readings.items():
        differing = [file for file in theirs if patients[file] not in ("", theirs[file])]
        if differing and len(set(theirs.values())) >= max(found, 2):
            file = differing[0]
            raise SheetError(
                f"{folder.relative(file)} could belong to patient {theirs[file]} "
                f"(--patient-pattern '(?i){word}[-_ ]?(\\d+)') or to patient {patients[file]} "
                f"(--patient-pattern '{_pattern_for(patients[file], folder.ids[file])}'). Choose "
                "with corpus.patient_pattern."
            )


def _pattern_for(patient: str, recording_id: str) -> str:
    *folders, name = recording_id.split("/")
    for depth, each in enumerate(folders):
        if plain_id(patient) in (plain_id(each), patient_number(each)):
            return f"^{'[^/]+/' * depth}[^/\\d]*(\\d+)[^/]*/"
    return r"^(\d+)" if name[:1].isdecimal() else r"(?:^|/)(\d+)"
