"""How each covariate is read, the cells that need a look, and the columns that cannot be used."""

from collections.abc import Iterator
from pathlib import PurePath

import pandas as pd

from heart_kedro.audio.decoding import SUFFIXES
from heart_kedro.corpora.covariate_numbers import (
    Notation,
    header_unit,
    is_far,
    split_cell,
    units_in,
)
from heart_kedro.corpora.listing import Finding, examples
from heart_kedro.corpora.vocabulary import word_set

_IDS = ("patient_id", "visit_id", "recording_id")
_FEW_CATEGORIES, _NEARLY_ALL = 12, 0.8
NAMES_PEOPLE = (
    "it names each patient or recording, or has another text for nearly each. That teaches nothing "
    "about new ones, and would write the texts into the model's file. Leave it out, or split it "
    "into columns of numbers"
)
_SERIAL_WORDS = word_set("id no nr number mrn record chart serial")


def obstacle(header: str, cells: pd.Series, recordings: pd.DataFrame) -> str:
    """Why a column cannot be a covariate, with the remedy. ``cells`` are by recording."""
    cells = cells[cells != ""]
    texts, rows = list(cells.str.casefold()), recordings.loc[cells.index]
    notation, patients = Notation.of(texts), rows.visit_id.nunique()
    is_id = any((cells == rows[column]).all() for column in _IDS)
    is_id |= all(PurePath(text).suffix in SUFFIXES for text in texts)
    if is_id or (not notation and cells.nunique() > max(_FEW_CATEGORIES, _NEARLY_ALL * patients)):
        return NAMES_PEOPLE
    units = units_in(texts) | ({unit: header} if (unit := header_unit(header)) else {})
    if notation and len(units) > 1:
        return f"it mixes units, as in {_quoted(pd.Series(units.values()))}. Use one unit"
    return ""


def describe_covariate(name: str, cells: pd.Series, recordings: pd.DataFrame) -> Iterator[Finding]:
    """A note on how it is read, and a warning for each kind of doubtful cell."""
    rows = recordings[["patient_id"]].assign(text=cells.str.casefold()).drop_duplicates()
    rows = rows.reset_index(drop=True)
    if not (notation := Notation.of(list(rows.text))):
        count = rows.text[rows.text != ""].nunique()
        yield _note(name, f"{count} categories ({_quoted(rows.text)})", rows, rows.text == "")
        if count > _FEW_CATEGORIES:
            yield _warning(
                name, f"has {count} categories, and only the commonest {_FEW_CATEGORIES} are used"
            )
        return
    numbers, parts = notation.read_all(list(rows.text)), rows.text.map(split_cell)
    span = f"numbers from {numbers.min():g} to {numbers.max():g} {notation.unit}".strip()
    yield _note(name, span, rows, numbers.isna())
    if word_set(name) & _SERIAL_WORDS and numbers.nunique() > max(
        _FEW_CATEGORIES, _NEARLY_ALL * rows.patient_id.nunique()
    ):
        yield _warning(name, "seems to number the patients, which says nothing about their hearts")
    as_decimal = parts.map(lambda cell: cell[0][0] if cell else None).astype(float)
    has_unit = parts.map(lambda cell: bool(cell and cell[1]))
    low, high = numbers.quantile([0.05, 0.95], interpolation="nearest")
    doubts = {
        "has cells that are taken as missing": numbers.isna() & (rows.text != ""),
        "has cells that are read with a mark for thousands": numbers.notna()
        & (numbers != as_decimal),
        "has a unit in only some cells, and all are taken to be in it": has_unit
        & (numbers.notna() & ~has_unit).any(),
        "has numbers far from the others, which may be slips": is_far(
            numbers, numbers[numbers.between(low, high)]
        ),
    }
    for doubt, chosen in doubts.items():
        if chosen.any():
            places = (f'"{row.text}" for {row.patient_id}' for row in rows[chosen].itertuples())
            yield _warning(name, f"{doubt}: {examples(places)}")


def _note(name: str, kind: str, rows: pd.DataFrame, is_gap: pd.Series) -> Finding:
    gaps = rows.patient_id.nunique() - rows.patient_id[~is_gap].nunique()
    missing = f", missing for {gaps} of {rows.patient_id.nunique()} patients" if gaps else ""
    return Finding("covariate", "note", f'The covariate "{name}" is read as {kind}{missing}.')


def _warning(name: str, doubt: str) -> Finding:
    return Finding("covariate_cells", "warning", f'The covariate "{name}" {doubt}.')


def _quoted(texts: pd.Series) -> str:
    return examples(f'"{text}"' for text in texts if text)
