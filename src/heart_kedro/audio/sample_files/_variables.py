"""From named variables, which may be nested, to columns with their names and their rates."""

import re
from collections.abc import Iterator
from typing import Any

import numpy as np

from heart_kedro.audio._signal_names import names_heart_sound, names_other_signal
from heart_kedro.audio.sample_files import _rates
from heart_kedro.audio.sample_files._rates import RATE_NAME, StatedRate
from heart_kedro.audio.sample_files.signals import FEWEST_SAMPLES, Table, joined
from heart_kedro.text import printable

# A structure is a dict, a cell array a list, and a text a str.
Variables = dict[str, Any]
_MOST_COLUMNS = 32
_RATE = re.compile(rf"(?i)(?<![a-z])(?:{RATE_NAME})(?![a-z])")
_INTERVAL = re.compile(r"(?i)(?P<certain>isi|sampl(?:e|ing)_?(?:interval|period))|dt|ts|interval")
_NAMES = re.compile(r"(?i)(?:chan(?:nel)?|sig(?:nal)?)?_?(?:label|title|name)s?")
_FILTER = re.compile(r"(?i)filt|notch|pass")


def variables_table(variables: Variables) -> Table:
    if {"data", "datastart", "dataend", "samplerate"} <= variables.keys():
        return _labchart(variables)
    return _structure("", variables)


def _structure(path: str, fields: Variables) -> Table:
    """A rate is for the signals of its own structure, or of the nearest around it that has any."""
    table = _side_by_side([_variable(f"{path}.{key}".lstrip("."), fields[key]) for key in fields])
    names = [name for name, _ in table.columns]
    for key, value in fields.items():
        labels = _texts(value) if _NAMES.fullmatch(key) else []
        if len(labels) == len(names):
            names = [_best_name(*both) for both in zip(labels, names, strict=True)]
        elif len(labels) == 1 and _is_telling(labels[0]):
            names = [name if _is_telling(name) else f"{labels[0]} {name}" for name in names]
    stated = [
        *table.stated,
        *(each for key in fields for each in _stated(path, key, fields, names)),
    ]
    if path and names:
        claimed = {index for each in stated if each.certain for index in each.columns}
        rest = tuple(set(range(len(names))) - claimed or range(len(names)))
        stated = [each._replace(columns=each.columns or rest) for each in stated]
    columns = [(name, values) for name, (_, values) in zip(names, table.columns, strict=True)]
    return Table(columns, stated=tuple(stated))


def _variable(path: str, value: Any) -> Table:
    if isinstance(value, dict):
        return _structure(path, value)
    if isinstance(value, list):
        if not all(isinstance(each, int | float | np.number) for each in value):
            return _side_by_side([_variable(path, each) for each in value])
        value = np.array(value)
    array = np.asarray(value).squeeze()
    if array.dtype.kind not in "iuf" or array.ndim > 2 or max(array.shape or [0]) < FEWEST_SAMPLES:
        return Table([])
    rows = np.atleast_2d(array)
    rows = rows.T if len(rows) > len(rows.T) else rows
    *around, name = path.split(".")
    # In ecg.data, it is the structure that says what the signal is.
    telling = [each for each in around if _is_telling(each) and not _is_telling(name)]
    name = " ".join([*telling[-1:], name])
    return Table([(name, row) for row in rows] if len(rows) <= _MOST_COLUMNS else [])


def _side_by_side(tables: list[Table]) -> Table:
    columns: list[tuple[str, np.ndarray]] = []
    stated: list[StatedRate] = []
    for table in tables:
        stated += [
            each._replace(columns=tuple(len(columns) + index for index in each.columns))
            for each in table.stated
        ]
        columns += table.columns
    return Table(columns, stated=tuple(stated))


def _stated(path: str, key: str, fields: Variables, names: list[str]) -> Iterator[StatedRate]:
    source = printable(f"{path}.{key}".lstrip("."))
    spaced = re.sub(r"(?<=[a-z]{2})(?=[A-Z])|(?<=[A-Z]{2})(?=[A-Z][a-z])", "_", key)
    spaced = re.sub(r"(?i)pcg|e[ck]g|ppg|k?hz", r"_\g<0>_", spaced)  # As in fspcg.
    columns: tuple[int, ...] = ()
    if interval := _INTERVAL.fullmatch(key):
        unit = _rates.unit_in(" ".join(_texts(fields.get(f"{key}_units"))))
        rates = [_rates.read_interval(each, unit) for each in _spelt(fields[key])]
        certain = bool(interval["certain"])
    elif found := _RATE.search(spaced):
        rest = f"{spaced[: found.start()]} {spaced[found.end() :]}"
        qualifier = re.sub(r"(?i)k?hz|_", " ", rest).strip()
        columns = _rates.columns_named(qualifier, names)
        is_alone = found["rate"] or found["frequency"]
        is_anothers = (qualifier and not columns) or _FILTER.search(path)
        if is_alone and (is_anothers or qualifier.lower() in ("heart", "pulse", "resp")):
            return
        if not columns and names_other_signal(f"{qualifier} {'' if names else path}"):
            return
        kilo = "khz" in rest.lower()
        rates = [_rates.read_frequency(each, in_kilohertz=kilo) for each in _spelt(fields[key])]
        # Such as fs_original, which may be the rate that the samples once had.
        is_plain = not qualifier or names_heart_sound(qualifier)
        certain = bool(columns) or (is_plain and not found["frequency"])
    else:
        return
    if len(rates) == len(names) > 1:
        yield from (StatedRate(each, source, (index,), certain) for index, each in enumerate(rates))
    else:
        yield from (StatedRate(each, source, columns, certain) for each in rates)


def _spelt(value: Any) -> list[str]:
    """A few numbers or texts, as text. The exponent keeps 4.125 from being read as thousands."""
    if texts := _texts(value):
        return texts
    cells = value if isinstance(value, list) else [value]
    arrays = [np.ravel(each) for each in cells if not isinstance(each, dict | list)]
    numbers = [each for each in arrays if each.dtype.kind in "iuf" and each.size <= _MOST_COLUMNS]
    return [f"{number:.12e}" for each in numbers[:_MOST_COLUMNS] for number in each]


def _texts(value: Any) -> list[str]:
    cells = value if isinstance(value, list) else [value]
    return [each.strip() for each in cells] if all(isinstance(e, str) for e in cells) else []


def _is_telling(name: str) -> bool:
    return names_heart_sound(name) or names_other_signal(name)


def _best_name(label: str, name: str) -> str:
    """A structure's "name" may be its patient's, and then the variable's own says more."""
    return label if _is_telling(label) or _rates.unit_in(label) else name


def _labchart(variables: Variables) -> Table:
    """All samples lie in one vector. The other matrices have a row a channel, a column a block."""
    titles = _texts(variables.get("titles")) or [""] * len(np.atleast_1d(variables["datastart"]))
    starts, ends, rates = (
        np.reshape(variables[key], (len(titles), -1))
        for key in ("datastart", "dataend", "samplerate")
    )
    # Only an export of 16-bit numbers has these.
    scales, offsets = (
        np.reshape(variables.get(key, np.full(starts.shape, usual)), starts.shape)
        for key, usual in (("scaleunits", 1.0), ("scaleoffset", 0.0))
    )
    data = np.ravel(variables["data"])
    columns: list[tuple[str, np.ndarray]] = []
    stated = []
    for channel, title in enumerate(titles):
        blocks = []
        for block in np.flatnonzero(starts[channel] > 0):  # An empty channel starts at -1.
            at = channel, block
            if not starts[at] <= ends[at] <= len(data):
                raise ValueError("a block lies outside the samples")
            blocks.append((data[int(starts[at]) - 1 : int(ends[at])] + offsets[at]) * scales[at])
            source = f"the samplerate of block {block + 1}"
            stated.append(StatedRate(_rates.usable(rates[at]), source, (len(columns),)))
        if blocks:
            columns.append((title, np.concatenate(blocks)))
    return Table(columns, repairs=joined(starts.shape[1], "blocks"), stated=tuple(stated))
