"""Keeping the copies of a recording in one fold, or out of training if their labels differ."""

import pandas as pd

from heart_kedro.corpora.duplicates import find_duplicates
from heart_kedro.corpora.files import local_path
from heart_kedro.corpora.groups import join_groups
from heart_kedro.corpora.healthy_class import healthy_class
from heart_kedro.corpora.inspection import Inspector
from heart_kedro.corpora.listing import Finding
from heart_kedro.corpora.several_corpora import split_corpora


def mark_duplicates(
    table: pd.DataFrame, facts: pd.DataFrame, inspector: Inspector
) -> list[Finding]:
    """Join the ``group``s, the units of splitting, that share a recording."""
    table["group"] = table.pop("group") if "group" in table else table.patient_id
    by_id = table.set_index("recording_id")
    compared = (facts.status == "ok") & (table.status != "validation_copy")
    decoded = facts[compared].set_index(table.recording_id[compared])

    def similarity(one: str, other: str) -> float:
        return inspector.similarity(local_path(by_id.path[one]), local_path(by_id.path[other]))

    found = find_duplicates(decoded.sample_hash.to_dict(), decoded.landmarks.to_dict(), similarity)
    scores = {(one, other): score for one, other, score in found}
    groups = join_groups((by_id.group[one], by_id.group[other]) for one, other in scores)
    table["group"] = [groups.get(group, group) for group in table.group]
    inexact = {name for pair, score in scores.items() if score < 1 for name in pair}
    originals = table.recording_id.map(join_groups(scores))
    return [_mark_copies(table, copies, inexact) for _, copies in table.groupby(originals)]


def _mark_copies(table: pd.DataFrame, copies: pd.DataFrame, inexact: set[str]) -> Finding:
    """Say in ``table`` whose duplicate each of one sound's ``copies`` is."""
    names = list(copies.recording_id)
    usable = list(copies.recording_id[copies.status == "ok"])
    is_conflict = _labels_disagree(copies[copies.label != ""])
    for row, name in copies.recording_id.items():
        if usable == [name] and not is_conflict:
            continue  # The one that is used is the original.
        remark = f"duplicate of {next(each for each in [*usable, *names] if each != name)}"
        if is_conflict and name in usable:
            table.at[row, "status"] = "conflicting_duplicate"
            remark += ", which has another label"
        table.at[row, "reason"] = "; ".join(filter(None, (table.at[row, "reason"], remark)))
    sameness = "identical samples" if inexact.isdisjoint(names) else "the same sound"
    message = f"{' and '.join(names)} hold {sameness}"
    if is_conflict:
        own = (f"{row.recording_id} is {row.label or 'unlabelled'}" for row in copies.itertuples())
        message += f", but {' and '.join(own)}; they stay out of training."
        return Finding("conflicting_duplicate", "warning", message)
    return Finding("duplicate", "note", f"{message}; they share a fold.")


def _labels_disagree(copies: pd.DataFrame) -> bool:
    """Each corpus has its own words, so two corpora disagree only on whether it is healthy."""
    if any(rows.label.nunique() > 1 for rows in split_corpora(copies)):
        return True
    return len({healthy_class([label]) is None for label in copies.label}) > 1
