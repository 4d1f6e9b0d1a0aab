"""Covariates: facts about a patient, such as age, that a model may read beside the sound."""

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence

import pandas as pd

from heart_kedro.corpora import vocabulary
from heart_kedro.corpora.covariate_audit import NAMES_PEOPLE, describe_covariate, obstacle
from heart_kedro.corpora.covariate_numbers import Notation, header_unit
from heart_kedro.corpora.listing import TARGET_PREFIX, Entry, Finding
from heart_kedro.corpora.shortcuts import best_told_class
from heart_kedro.errors import ParameterError, suggest

# Before the name of each covariate's column in the recordings table.
COVARIATE_PREFIX = "covariate:"
_KNOWN_ROLES = ("age", "sex", "site", "source", "device")
_BLANKS = frozenset({"", "nan", "na", "n/a", "null", "-", "?"})
_FINDINGS = vocabulary.word_set("murmur murmurs grade grading diagnosis outcome label audible")
_NEARLY_TELLS = 0.85


def covariate_values(entry: Entry, names: Iterable[str]) -> dict[str, str]:
    """By column. A value that is not known is empty."""
    values = {COVARIATE_PREFIX + name: _look_up(entry, name).strip() for name in names}
    return {key: "" if value.casefold() in _BLANKS else value for key, value in values.items()}


def require_covariates(
    table: pd.DataFrame,
    names: Sequence[str],
    entries: Iterable[Entry],
    *,
    target: str | None = None,
) -> None:
    """Training needs each one for some patient, and can use no ids and no mixed units."""
    known = possible_covariates(entries) if names else {}
    for name in names:
        if target and _plain(name) == _plain(target):
            raise ParameterError(f'covariates: "{name}" is the target itself. Leave it out.')
        if (table[COVARIATE_PREFIX + name] == "").all():
            choices = suggest(name, list(known)) if known else "Add it to the label sheet."
            raise ParameterError(f'covariates: this corpus has no "{name}". {choices}')
        header = name if header_unit(name) else known.get(_plain(name), name)
        if reason := obstacle(header, table[COVARIATE_PREFIX + name], table):
            raise ParameterError(f'covariates: "{name}" cannot be used, because {reason}.')


def possible_covariates(entries: Iterable[Entry]) -> dict[str, str]:
    """The names of all that is known of some recording, each with its header if that has a unit."""
    known = {key: None for entry in entries for key, value in _known_facts(entry).items() if value}
    with_unit = {_plain(header): header for header in reversed(known) if header_unit(header)}
    return {name: with_unit.get(name, name) for name in sorted(set(map(_plain, known)) - {""})}


def is_known_fact(name: str, entries: Iterable[Entry]) -> bool:
    return _plain(name) in possible_covariates(entries)


def describe_covariates(recordings: pd.DataFrame) -> Iterator[Finding]:
    for column in recordings.columns[recordings.columns.str.startswith(COVARIATE_PREFIX)]:
        yield from describe_covariate(
            column.removeprefix(COVARIATE_PREFIX), recordings[column], recordings
        )


def offer_covariates(facts: pd.DataFrame) -> Iterator[str]:
    """How each column would be read, other than those of files, patients and the label."""
    labels = facts.get("label", facts.filter(like=TARGET_PREFIX).iloc[:, 0]).str.casefold()
    for column in facts.columns[facts.columns.str.startswith(COVARIATE_PREFIX)]:
        header, cells = column.removeprefix(COVARIATE_PREFIX), facts[column]
        name = _plain(header)
        is_label = cells.str.casefold().equals(labels)
        if (
            is_label
            or cells[cells != ""].nunique() < 2
            or (reason := obstacle(header, cells, facts)) == NAMES_PEOPLE
        ):
            continue
        if reason:
            yield f'"{name}" cannot be a covariate, because {reason}.'
        else:
            yield from (each.message for each in describe_covariate(name, cells, facts))


def find_giveaways(recordings: pd.DataFrame) -> Iterator[Finding]:
    """A warning for each covariate that nearly tells the label, or is itself a finding."""
    for column in recordings.columns[recordings.columns.str.startswith(COVARIATE_PREFIX)]:
        name = column.removeprefix(COVARIATE_PREFIX)
        texts = list(recordings[column].str.casefold())
        notation = Notation.of(texts)
        values = notation.read_all(texts).to_numpy() if notation else texts
        told, score = best_told_class(recordings.assign(**{column: values}), column)
        if score >= _NEARLY_TELLS:
            yield Finding(
                "shortcut_covariate",
                "warning",
                f'The covariate "{name}" nearly gives the label away: alone, it tells "{told}" '
                f"from the rest with a balanced accuracy of {score:.2f}. A model that reads it can "
                "score well without listening. Leave it out if it comes from the diagnosis, or "
                "from how the patients were recruited.",
            )
        elif vocabulary.word_set(name) & _FINDINGS:
            yield Finding(
                "shortcut_covariate",
                "warning",
                f'The covariate "{name}" seems to be a clinician\'s finding, which can give the '
                "label away. Keep it only if it is known before the model is asked.",
            )


def _known_facts(entry: Entry) -> Mapping[str, str]:
    roles = {role: getattr(entry, role) for role in _KNOWN_ROLES}
    return entry.facts | {role: value for role, value in roles.items() if value}


def _look_up(entry: Entry, name: str) -> str:
    facts = _known_facts(entry)
    if name in facts:
        return facts[name]
    # The first header that fits decides, so that one of "Height (cm)" and "Height (m)" is used.
    return next((value for header, value in facts.items() if _plain(header) == _plain(name)), "")


def _plain(header: str) -> str:
    """As it can be typed on a command line: "Body weight (kg)" is body_weight."""
    return "_".join(re.findall(r"[^\W_]+", re.sub(r"\(.*\)|\[.*\]", "", header).casefold()))
