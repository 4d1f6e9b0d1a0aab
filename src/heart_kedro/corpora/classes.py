"""From a publisher's labels to the classes that an experiment learns."""

import pandas as pd

from heart_kedro.corpora.corpus import set_aside
from heart_kedro.errors import CorpusError
from heart_kedro.parameters import ClassParameters


def _plain(name: str) -> str:
    return " ".join(name.casefold().replace("_", " ").replace("-", " ").split())


def assign_classes(recordings: pd.DataFrame, options: ClassParameters) -> pd.DataFrame:
    """Drop, merge, or reduce to normal and abnormal.

    Names match in any case and with _ or space.
    """
    table = recordings.copy()
    plain = table.label.map(_plain)
    dropped = plain.isin(map(_plain, options.drop))
    set_aside(table, dropped, "dropped_class", "its class is listed in classes.drop")
    merged = {_plain(old): new for new, olds in options.merge.items() for old in olds}
    table["label"] = [merged.get(key, label) for key, label in zip(plain, table.label, strict=True)]
    present = sorted(set(table.label[table.status == "ok"]))
    if options.binary and len(present) > 2:
        plain = table.label.map(_plain)
        normal = plain.isin(map(_plain, options.normal))
        if not normal.any():
            raise CorpusError(
                f"A binary experiment needs a healthy class, but the classes are "
                f"{', '.join(present)}. Name it with classes.normal."
            )
        undecided = plain.isin(map(_plain, options.undecided))
        set_aside(table, undecided, "dropped_class", "its label is neither normal nor abnormal")
        decided = (table.label != "") & ~undecided & ~dropped
        table.loc[decided, "label"] = normal[decided].map({True: "normal", False: "abnormal"})
    return table


def require_enough(recordings: pd.DataFrame, *, folds: int, max_set_aside: float) -> None:
    """Stop when too much was set aside, or when the classes cannot fill the folds."""
    labelled = recordings[~recordings.status.isin(("unlabelled", "dropped_class"))]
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
    if (few := patients[patients < folds]).any():
        counts = ", ".join(f'"{label}" has {count}' for label, count in few.items())
        raise CorpusError(
            f"{folds} folds need {folds} patients in each class, but {counts}. Lower "
            "evaluation.folds, or use classes.merge or classes.drop."
        )
