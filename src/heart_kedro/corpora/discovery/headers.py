"""Which row of a sheet is its header, and what a header's words say of its column."""

import re

from heart_kedro.corpora import vocabulary
from heart_kedro.corpora.files import Folder
from heart_kedro.corpora.sheet_cells import Row

# A header that holds words of two roles, such as "patient age", takes the first.
_USUAL_NAMES = {
    "age": "age edad idade",
    "sex": "sex gender sexo sexe geschlecht",
    "device": "device stethoscope",
    "source": "source hospital clinic centre center",
    "file": "file filename fname filepath path recording record audio wav",
    "site": "site location position area",
    "label": """label diagnosis class category target condition disease dx diagnose befund klasse
        diagnóstico diagnostic diagnosi etiqueta clase classe диагноз 诊断 診斷 診断 标签 진단""",
    "patient": " ".join(sorted(vocabulary.PATIENT_WORDS)),
}
ROLES = {role: vocabulary.words(names) for role, names in _USUAL_NAMES.items()}
ID_WORDS = vocabulary.word_set("id no nr num number name code")
# With one of these, a header such as "Diagnosis date" or "Quality label" names no diagnosis.
BESIDE_LABELS = vocabulary.SPLITS | vocabulary.word_set(
    """quality sqi snr noise comment comments note notes remark remarks by date time year duration
    confidence certainty checked verified predicted prediction qualität calidad bemerkung
    kommentar"""
)
# Columns about the recording or the bookkeeping, whatever few values they have.
NOT_LABELS = BESIDE_LABELS | vocabulary.word_set(
    """subset partition annotator annotated labeller labeler rater reviewer reviewed operator nurse
    doctor length seconds rate sr channels format size weight height bmi consent usable include
    included exclude excluded batch session visit room ward posture male female smoker pregnant
    version"""
)


def role_of(header: str) -> tuple[str, int] | None:
    """The role that a header names, and how plainly: 2 for the bare name, 1 for a part."""
    words = [word for word in vocabulary.words(header) if word not in ID_WORDS]
    if len(words) == 2 and words[0] in ("recording", "record") and words[1] in ROLES["site"]:
        return "site", 1
    for role, names in ROLES.items():
        if re.fullmatch(f"({'|'.join(names)})(s|id)?", "".join(words)):
            return role, 2
    for role, names in ROLES.items():
        spelt = "|".join(name if len(name) > 4 else f"^{name}(s|id)?$" for name in names)
        # "Clinical diagnosis" names no clinic.
        if any(re.search(spelt, word) for word in words if word != "clinical"):
            is_about_label = role in ("file", "site") and {"label", "diagnosis"} & set(words)
            return ("label" if is_about_label else role), 1
    return None


def plainest_headers(header: list[str], role: str, columns: list[int]) -> list[int]:
    """Those of ``columns`` whose header is the role's bare name, or else holds it."""
    bare = [index for index in columns if role_of(header[index]) == (role, 2)]
    return bare or [index for index in columns if role_of(header[index]) == (role, 1)]


def split_header(rows: list[Row], folder: Folder, named: set[str]) -> tuple[list[str], list[Row]]:
    """The header, made up if there is none, and the rows below it."""

    def names_file(cells: list[str]) -> bool:
        # A header may be "mitral" where each patient has a mitral.wav.
        names = (cell for cell in cells if cell and not vocabulary.site_in(cell))
        return any(folder.find(name, any_folder=True) for name in names)

    def header_score(index: int) -> tuple[int, int, int]:
        cells = [cell for cell in rows[index][1] if cell]
        roles = {
            found[0] for cell in cells if not re.search(r"\d", cell) and (found := role_of(cell))
        }
        known = len(roles) + sum(cell.casefold() in named for cell in cells)
        # With no file to show where the rows begin, a later "heart disease" is a value.
        order = index if first < min(len(rows), 50) else -index
        is_title = len(cells) == 1 and len(rows[index][1]) > 1
        return 0 if is_title else known, len(cells), order

    def names_folder(cells: list[str]) -> bool:
        return any(folder.within(cell) for cell in cells if vocabulary.kind_of(cell) == "id")

    first = next(
        (i for i, (_, cells) in enumerate(rows[:50]) if names_file(cells) or names_folder(cells)),
        min(len(rows), 50),
    )
    numbered = [f"column {index + 1}" for index in range(len(rows[0][1]))]
    if first == 0:
        return numbered, rows
    at = max(range(first), key=header_score)
    known, filled, _ = header_score(at)
    if not known:
        # With no usual name, the header is the first full row that reads as words, if any does.
        wordy = [
            index
            for index, (_, cells) in enumerate(rows[:first])
            if sum(map(bool, cells)) == filled > 1 and not any(re.search(r"\d", c) for c in cells)
        ]
        if not wordy:
            return numbered, [row for row in rows if sum(map(bool, row[1])) > 1]
        at = wordy[0]
    header = rows[at][1]
    body = [row for row in rows[at + 1 :] if row[1] != header]
    return [name or number for name, number in zip(header, numbered, strict=True)], body
