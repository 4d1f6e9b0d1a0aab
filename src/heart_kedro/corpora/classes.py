"""From a publisher's labels to the classes that an experiment learns."""

import pandas as pd

from heart_kedro.corpora.corpus import set_aside
from heart_kedro.corpora.healthy_class import (
    healthy_class,
    is_yes,
    label_header,
    plain_name,
    yes_means_healthy,
)
from heart_kedro.errors import CorpusError
from heart_kedro.parameters import ClassParameters


def assign_classes(recordings: pd.DataFrame, options: ClassParameters) -> pd.DataFrame:
    """Drop, merge, or reduce to normal and abnormal; and name the ``healthy`` class."""
    table = recordings.copy()
    plain = table.label.map(plain_name)
    dropped = plain.isin(map(plain_name, options.drop))
    set_aside(table, dropped, "dropped_class", "its class is listed in classes.drop")
    merged = {plain_name(old): new for new, olds in options.merge.items() for old in olds}
    table["label"] = [merged.get(key, label) for key, label in zip(plain, table.label, strict=True)]
    present = sorted(set(table.label[table.status == "ok"]))
    healthy = _healthy_after_merging(recordings, present, options)
    if options.binary and len(present) > 2:
        normal = _is_normal(table, present, healthy, options)
        undecided = table.label.map(plain_name).isin(map(plain_name, options.undecided))
        set_aside(table, undecided, "dropped_class", "its label is neither normal nor abnormal")
        decided = (table.label != "") & ~undecided & ~dropped
        table.loc[decided & normal, "label"] = "normal"
        table.loc[decided & ~normal, "label"] = "abnormal"
        healthy = "normal"
    return table.assign(healthy=healthy or "")


def _is_normal(
    table: pd.DataFrame, classes: list[str], healthy: str | None, options: ClassParameters
) -> pd.Series:
    plain = table.label.map(plain_name)
    normal = plain.isin(map(plain_name, options.normal))
    if healthy and is_yes(healthy) and yes_means_healthy(label_header(table)):
        normal &= plain != "n"  # Here N is "no", not "normal".
    normal |= table.label == healthy
    if not normal.any():
        raise CorpusError(
            f"A binary experiment needs a healthy class, but the classes are "
            f"{', '.join(classes)}. Name it with classes.normal."
        )
    return normal


def _healthy_after_merging(
    recordings: pd.DataFrame, classes: list[str], options: ClassParameters
) -> str | None:
    """By its own name, or else by that of the one healthy label merged into it."""
    target = label_header(recordings)
    if named := healthy_class(classes, options.normal, target=target):
        return named
    holders = [
        name
        for name in classes
        if any(healthy_class([old], options.normal) for old in options.merge.get(name, [name]))
    ]
    return holders[0] if len(holders) == 1 and holders[0] in options.merge else None


def require_enough(recordings: pd.DataFrame, *, max_set_aside: float, folds: int = 0) -> None:
    """Stop when too much was set aside, or fewer than two classes remain.

    ``folds`` has no effect: each protocol makes as many as the classes allow.
    """
    labelled = recordings[
        ~recordings.status.isin(("unlabelled", "dropped_class", "validation_copy"))
    ]
    lost = labelled.status[labelled.status != "ok"]
    if len(lost) > max_set_aside * len(labelled):
        causes = ", ".join(f"{count} {status}" for status, count in lost.value_counts().items())
        raise CorpusError(
            f"{len(lost)} of {len(labelled)} recordings were set aside ({causes}). List them with "
            f"`heart-kedro check`, or raise corpus.max_set_aside above {max_set_aside:g}."
        )
    patients = recordings[recordings.status == "ok"].groupby("label").group.nunique()
    if len(patients) < 2:
        found = f'only "{patients.index[0]}"' if len(patients) else "none"
        raise CorpusError(
            f"At least two classes are needed, but there is {found}. Add recordings of another."
        )
