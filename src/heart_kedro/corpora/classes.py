"""From a publisher's labels to the classes that an experiment learns."""

import pandas as pd

from heart_kedro.corpora import vocabulary
from heart_kedro.corpora.bins import bin_names
from heart_kedro.corpora.corpus import set_aside
from heart_kedro.corpora.healthy_class import (
    healthy_class,
    healthy_class_finding,
    is_yes,
    label_header,
    plain_name,
    yes_means_healthy,
)
from heart_kedro.corpora.listing import Finding
from heart_kedro.corpora.numbers import assign_numbers, is_number, number_finding
from heart_kedro.corpora.several_corpora import split_corpora
from heart_kedro.errors import CorpusError, ParameterError
from heart_kedro.parameters import ClassParameters


def assign_target(recordings: pd.DataFrame, options: ClassParameters) -> pd.DataFrame:
    """What a run learns: a number, or classes, which have a ``rank`` if they are grades."""
    if is_number(recordings, options):
        return assign_numbers(recordings, options)
    table = assign_classes(recordings, options)
    if not options.order:
        return table
    ranks = {plain_name(name): rank for rank, name in enumerate(options.order)}
    table["rank"] = table.label.map(plain_name).map(ranks).astype(float)
    if missing := sorted(set(table.label[(table.status == "ok") & table["rank"].isna()])):
        raise ParameterError(
            f"classes.order lacks {', '.join(missing)}. List every class there, from least to "
            "most, or leave some out with classes.drop."
        )
    return table


def assign_classes(recordings: pd.DataFrame, options: ClassParameters) -> pd.DataFrame:
    """Drop, merge, or reduce to normal and abnormal; and name the ``healthy`` class."""
    corpora = split_corpora(recordings)
    if len(corpora) < 2:
        table, classes, healthy = _drop_and_merge(recordings, options)
        if options.binary and len(classes) > 2:
            normal = _is_normal(table, healthy, options)
            if not normal.any():
                raise _no_healthy_class(classes)
            return _as_binary(table, normal, options)
        return table.assign(healthy=healthy or "")
    parts = [_drop_and_merge(rows, options) for rows in corpora]
    tables = [_in_a_pool(*part, options) for part in parts]
    table = pd.concat(tables).sort_index()
    # Each corpus has its own word for health, and those become one class.
    names = set(table.healthy) - {""}
    shared = "normal" if len(names) > 1 else next(iter(names), "")
    is_healthy = (table.label == table.healthy) & (table.label != "")
    return table.assign(label=table.label.mask(is_healthy, shared), healthy=shared)


def _in_a_pool(
    table: pd.DataFrame, classes: list[str], healthy: str | None, options: ClassParameters
) -> pd.DataFrame:
    """``classes.normal`` may be meant for another corpus, and this one may hold only the ill."""
    healthy = healthy or healthy_class(classes, target=label_header(table))
    if not options.binary:
        return table.assign(healthy=healthy or "")
    normal = _is_normal(table, healthy, options)
    if classes and not normal.any() and not vocabulary.are_classes(classes):
        raise _no_healthy_class(classes, f" of {table.source.iloc[0]}")
    return _as_binary(table, normal, options)


def _drop_and_merge(
    recordings: pd.DataFrame, options: ClassParameters
) -> tuple[pd.DataFrame, list[str], str | None]:
    """The table, the classes that are left, and the healthy one."""
    table = recordings.copy()
    plain = table.label.map(plain_name)
    dropped = plain.isin(map(plain_name, options.drop))
    set_aside(table, dropped, "dropped_class", "its class is listed in classes.drop")
    merged = {plain_name(old): new for new, olds in options.merge.items() for old in olds}
    table["label"] = [merged.get(key, label) for key, label in zip(plain, table.label, strict=True)]
    classes = sorted(set(table.label[table.status == "ok"]))
    return table, classes, _healthy_after_merging(recordings, classes, options)


def _as_binary(table: pd.DataFrame, normal: pd.Series, options: ClassParameters) -> pd.DataFrame:
    plain = table.label.map(plain_name)
    undecided = plain.isin(map(plain_name, options.undecided))
    set_aside(table, undecided, "dropped_class", "its label is neither normal nor abnormal")
    decided = (table.label != "") & ~undecided & ~plain.isin(map(plain_name, options.drop))
    table.loc[decided & normal, "label"] = "normal"
    table.loc[decided & ~normal, "label"] = "abnormal"
    return table.assign(healthy="normal")


def _is_normal(table: pd.DataFrame, healthy: str | None, options: ClassParameters) -> pd.Series:
    plain = table.label.map(plain_name)
    normal = plain.isin(map(plain_name, options.normal))
    if healthy and is_yes(healthy) and yes_means_healthy(label_header(table)):
        normal &= plain != "n"  # Here N is "no", not "normal".
    return normal | (table.label == healthy)


def _no_healthy_class(classes: list[str], whose: str = "") -> CorpusError:
    return CorpusError(
        f"A binary experiment needs a healthy class, but the classes{whose} are "
        f"{', '.join(classes)}. Name it with classes.normal."
    )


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


def target_findings(recordings: pd.DataFrame) -> list[Finding]:
    """For the audit of a table from ``assign_target``."""
    healthy = None if "value" in recordings else healthy_class_finding(recordings)
    return [*filter(None, [number_finding(recordings), healthy])]


def true_labels(recordings: pd.DataFrame) -> pd.Series:
    """What answers are compared with: the class, or the number."""
    return recordings.value if "value" in recordings else recordings.label


def class_names(recordings: pd.DataFrame) -> list[str]:
    """What the models learn: grades in their order, other classes sorted, or a number's bins."""
    usable = recordings[recordings.status == "ok"]
    if "value" in usable:
        return bin_names(int(usable.bins.iloc[0]))
    return labels_in_order(usable)


def labels_in_order(recordings: pd.DataFrame) -> list[str]:
    order = next(column for column in ("value", "rank", "label") if column in recordings)
    return list(recordings.sort_values(order).label.unique())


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
