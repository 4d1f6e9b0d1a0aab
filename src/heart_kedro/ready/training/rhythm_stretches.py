"""VitalDB's labelled beats, as stretches of one rhythm each."""

from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from heart_kedro.errors import CorpusError
from heart_kedro.examination import IRREGULAR, PREMATURE_BEATS, REGULAR

COLUMNS = ["case_id", "time_second", "beat_type", "rhythm_label", "bad_signal_quality"]
_SINUS, _FIBRILLATION = {"N", "SR-mPVC-BT", "SR-mPAC-BT"}, {"AFIB/AFL"}
# No sound shows a shorter interval, and a longer one is a gap in the labels.
_SHORTEST_SECONDS, _LONGEST_SECONDS = 0.28, 2.0
_CLEARLY_EARLY = 0.8


class Stretch(NamedTuple):
    """The seconds of its beats, and which of them are ``ectopic`` and ``clearly_early``."""

    patient: int
    rhythm: str
    times: np.ndarray
    ectopic: np.ndarray
    clearly_early: np.ndarray


def read_beats(path: Path) -> pd.DataFrame:
    try:
        return pd.read_csv(path, usecols=COLUMNS).sort_values(COLUMNS[:2], ignore_index=True)
    except (OSError, ValueError) as error:
        raise CorpusError(
            f"{path} holds no labelled beats ({error}). Give rhythm.beats a CSV file with the "
            f"columns {', '.join(COLUMNS)}."
        ) from error


def cut_stretches(beats: pd.DataFrame, seconds: float) -> Iterator[Stretch]:
    """Every stretch that is labelled throughout with one of our rhythms."""
    is_known = beats.beat_type.isin(["N", "S", "V"]) & ~beats.bad_signal_quality.astype(bool)
    columns = [beats[name].to_numpy() for name in COLUMNS[1:4]]
    pieces = beats.groupby(["case_id", beats.time_second // seconds]).indices
    for (patient, number), rows in pieces.items():
        times, kinds, rhythms = (each[rows] for each in columns)
        times, labels = times - number * seconds, set(rhythms)
        intervals, gaps = np.diff(times), np.diff(times, prepend=0, append=seconds)
        if gaps.max() > _LONGEST_SECONDS or not is_known.values[rows].all():
            continue
        ectopic = kinds == "V" if labels == _FIBRILLATION else kinds != "N"
        is_early = ectopic & np.append(False, intervals < _CLEARLY_EARLY * intervals.mean())
        if labels == _FIBRILLATION:
            rhythm = IRREGULAR
        elif labels == {"N"} and not ectopic.any():
            rhythm = REGULAR
        elif labels <= _SINUS and is_early.any():
            rhythm = PREMATURE_BEATS
        else:
            continue
        if intervals.min() >= _SHORTEST_SECONDS:
            yield Stretch(patient, rhythm, times, ectopic, is_early)
