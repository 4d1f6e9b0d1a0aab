"""Which protocols a corpus allows. A rule of one protocol never stops another."""

from collections.abc import Iterator

import pandas as pd

from heart_kedro.errors import CorpusError
from heart_kedro.evaluation.protocols import class_sizes, possible_folds, sources
from heart_kedro.parameters import EvaluationParameters

_FEW_PATIENTS = 20
_REMEDY = "Add more, or use classes.merge or classes.drop."


def possible_protocols(recordings: pd.DataFrame, options: EvaluationParameters) -> list[str]:
    """Of those asked for. It is an error if there is none."""
    obstacles = {name: _obstacle(name, _usable(recordings)) for name in options.protocols}
    if all(obstacles.values()):
        raise CorpusError(" ".join(obstacles.values()))
    return [name for name, obstacle in obstacles.items() if not obstacle]


def concessions(
    recordings: pd.DataFrame, options: EvaluationParameters, plan: pd.DataFrame | None = None
) -> Iterator[str]:
    """Where the run departs from ``options``, and why. Only a plan tells for ``published``."""
    usable = _usable(recordings)
    for name in options.protocols:
        if obstacle := _obstacle(name, usable):
            yield f"{obstacle} It is left out of this run."
        elif name in ("patient", "recording"):
            grouped = _grouped(name, usable)
            if (folds := possible_folds(grouped, options.folds)) < options.folds:
                yield (
                    f"The {name} protocol uses {folds} folds, not {options.folds}: "
                    f'"{class_sizes(grouped).idxmin()}" has only {folds} {name}s.'
                )
    if plan is not None and options.published.split == "folds":
        made = plan[plan.protocol == "published"].groupby("balancing").fold.nunique()
        for method, folds in made[made < options.folds].items():
            yield (
                f"The published protocol uses {folds} folds with {method}, not {options.folds}: "
                f"no class is left with more than {folds} segments."
            )


def few_patients_caution(rows: pd.DataFrame) -> str:
    """Names the classes too small for their intervals to be trusted, from label and patient_id."""
    if "value" in rows:
        return ""
    sizes = class_sizes(rows.assign(group=rows.patient_id) if "patient_id" in rows else rows)
    few = [f'"{label}" has {count}' for label, count in sizes[sizes < _FEW_PATIENTS].items()]
    if not few:
        return ""
    return (
        f"A class needs about {_FEW_PATIENTS} patients, but {', '.join(few)}. With so few, the "
        "true score may lie outside its interval, above all where that is near 1."
    )


def _obstacle(protocol: str, recordings: pd.DataFrame) -> str:
    if protocol == "source":
        try:
            sources(recordings)
        except CorpusError as error:
            return str(error)
    elif protocol != "published":
        sizes = class_sizes(_grouped(protocol, recordings))
        if alone := ", ".join(f'"{label}" has 1' for label in sizes.index[sizes < 2]):
            return (
                f"The {protocol} protocol needs 2 {protocol}s in each class, but {alone}. {_REMEDY}"
            )
    return ""


def _usable(recordings: pd.DataFrame) -> pd.DataFrame:
    return recordings[recordings.status == "ok"]


def _grouped(protocol: str, recordings: pd.DataFrame) -> pd.DataFrame:
    return recordings if protocol == "patient" else recordings.assign(group=recordings.recording_id)
