"""A target that is a number, such as a weight or an ejection fraction."""

import numpy as np
import pandas as pd

from heart_kedro.corpora import vocabulary
from heart_kedro.corpora.bins import Bins
from heart_kedro.corpora.corpus import set_aside
from heart_kedro.corpora.covariate_numbers import Notation, units_in
from heart_kedro.corpora.healthy_class import plain_name
from heart_kedro.corpora.listing import Finding
from heart_kedro.errors import CorpusError, ParameterError
from heart_kedro.parameters import ClassParameters

_READABLE_SHARE, _MOST_CODES, _HIGHEST_CODE, _PATIENTS_A_BIN = 0.8, 6, 20, 4
_OF_CODES = vocabulary.word_set("class code category type group label diagnosis icd grade")


def is_number(recordings: pd.DataFrame, options: ClassParameters) -> bool:
    """A corpus's main label is classes, and so are numbers that look like their codes."""
    if options.numeric is not None:
        if options.numeric and (options.order or options.binary):
            raise ParameterError(
                "classes.numeric cannot go with classes.order or classes.binary. Leave one out, "
                "or choose an experiment that is not binary."
            )
        return options.numeric
    target, labels = recordings.target.iloc[0], recordings.label[recordings.label != ""]
    merged = {plain_name(old) for olds in options.merge.values() for old in olds}
    are_named = options.order or options.binary or labels.map(plain_name).isin(merged).any()
    values = _read(labels).dropna()
    if target == "diagnosis" or are_named or len(values) <= _READABLE_SHARE * len(labels):
        return False
    return not _are_codes(np.unique(values), target)


def read_values(recordings: pd.DataFrame) -> pd.DataFrame:
    """With the labels as numbers in ``value``. A row that has none is set aside."""
    if len(units := units_in([*recordings.label.str.casefold()])) > 1:
        raise CorpusError(
            f'The target "{recordings.target.iloc[0]}" mixes units, as in '
            f"{' and '.join(units.values())}. Write it in one unit."
        )
    table = recordings.assign(value=_read(recordings.label))
    set_aside(table, table.value.isna(), "unlabelled", "its label is not a number")
    return table


def assign_numbers(recordings: pd.DataFrame, options: ClassParameters) -> pd.DataFrame:
    """``label`` becomes a range, by which patients are dealt into folds and the audit counts.

    No model learns those ranges. Each fold makes ``bins`` of its own from its training side.
    """
    table = read_values(recordings)
    dropped = table.label.map(plain_name).isin(map(plain_name, options.drop))
    set_aside(table, dropped, "dropped_class", "its value is listed in classes.drop")
    usable = table[table.status == "ok"]
    count = max(min(options.bins, usable.group.nunique() // _PATIENTS_A_BIN), 2)
    if usable.empty or not (bins := Bins.fit(usable, count=count)).edges:
        raise CorpusError(
            f'Too few patients have different numbers under "{table.target.iloc[0]}". Add more, '
            "or learn its values as classes with classes.numeric=false."
        )
    ranges = np.where(table.value.notna(), bins.ranges_of(table.value), "")
    return table.assign(label=ranges, bins=count, healthy="")


def number_finding(recordings: pd.DataFrame) -> Finding | None:
    """How a column of numbers was taken."""
    usable, target = recordings[recordings.status == "ok"], recordings.target.iloc[0]
    if "value" in usable:
        message = (
            f'"{target}" is learned as a number, which runs from {usable.value.min():g} to '
            f"{usable.value.max():g}. If those are codes of classes, set classes.numeric=false."
        )
    elif "rank" not in usable and usable.label.nunique() > 2 and _read(usable.label).notna().all():
        message = (
            f'The numbers under "{target}" are taken as classes. For grades set classes.order, '
            "and for a measurement set classes.numeric=true."
        )
    else:
        return None
    return Finding("number", "note", message)


def _read(labels: pd.Series) -> pd.Series:
    texts = [*labels.str.casefold()]
    notation = Notation.of(texts)
    return pd.Series(notation.read_all(texts).to_numpy() if notation else np.nan, labels.index)


def _are_codes(distinct: np.ndarray, header: str) -> bool:
    if len(distinct) <= _MOST_CODES:
        return True
    is_counted = distinct[0] in (0, 1) and distinct[-1] <= _HIGHEST_CODE
    is_named_so = bool(vocabulary.word_set(header) & _OF_CODES)
    return bool((distinct % 1 == 0).all() and (is_counted or is_named_so))
