"""Joining a corpus's labels to the classes of a model that was trained on another."""

from collections.abc import Callable, Mapping, Sequence

import pandas as pd

from heart_kedro.corpora.classes import assign_classes
from heart_kedro.corpora.healthy_class import healthy_class, plain_name
from heart_kedro.errors import CorpusError, ParameterError, suggest
from heart_kedro.parameters import ClassParameters

DROP = "drop"


def map_labels(
    recordings: pd.DataFrame,
    mapping: Mapping[str, str],
    *,
    classes: Sequence[str],
    healthy: str | None,
    merging: ClassParameters,
    spell: Callable[[dict[str, str]], str],
) -> pd.DataFrame:
    """The labelled rows, each with one of ``classes``. A label mapped to ``DROP`` is left out.

    ``merging`` is how the model's own labels became classes. ``spell`` writes a mapping as the user
    would type it, for messages.
    """
    by_plain = {plain_name(name): name for name in (DROP, *classes)}
    for label, name in mapping.items():
        if plain_name(name) not in by_plain:
            choices = suggest(name, [*classes, DROP])
            raise ParameterError(f'{spell({label: name})}: the model has no "{name}". {choices}')
    chosen = {plain_name(label): by_plain[plain_name(name)] for label, name in mapping.items()}
    known = {plain_name(name): name for name in classes} | chosen
    table = recordings.assign(
        label=[known.get(plain_name(each), each) for each in recordings.label]
    )
    table = table[(table.label != "") & ((table.label != DROP) | (DROP in classes))]
    if not set(table.label) <= set(classes):
        table = assign_classes(table, merging).query("status != 'dropped_class'")
    theirs = None if table.empty else assign_classes(table, ClassParameters()).healthy.iloc[0]
    if unknown := sorted(set(table.label) - set(classes)):
        guesses = {label: _guess(label, theirs, classes, healthy) for label in unknown}
        present = set(map(plain_name, recordings.label))
        unused = [label for label in mapping if plain_name(label) not in present]
        slips = f"No recording is labelled {', '.join(unused)}. " if unused else ""
        raise CorpusError(
            f"{slips}The corpus has the labels {', '.join(unknown)}, but the model knows "
            f"{', '.join(classes)}. Map each label to a class, or to {DROP}: {spell(guesses)}"
        )
    if not mapping and theirs and healthy and theirs != healthy and healthy in set(table.label):
        raise CorpusError(
            f'"{theirs}" means healthy in this corpus, but "{healthy}" does in the model. Map each '
            f"label: {spell({theirs: healthy, healthy: 'CLASS'})}"
        )
    return table


def _guess(
    label: str, their_healthy: str | None, classes: Sequence[str], healthy: str | None
) -> str:
    if healthy and (label == their_healthy or healthy_class([label])):
        return healthy
    ill = [name for name in classes if name != healthy and name not in undecided(classes)]
    return ill[0] if healthy and their_healthy and len(ill) == 1 else "CLASS"


def undecided(classes: Sequence[str]) -> list[str]:
    """Those that are neither healthy nor ill, such as CirCor's Unknown."""
    return [name for name in classes if plain_name(str(name)) in ClassParameters().undecided]
