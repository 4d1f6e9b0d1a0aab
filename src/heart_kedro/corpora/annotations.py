"""Publishers' S1 and S2 marks: CirCor's .tsv, CinC's .mat and PASCAL's timing sheet."""

from pathlib import Path

import numpy as np

from heart_kedro.errors import CorpusError
from heart_kedro.segmentation import (
    DIASTOLE,
    NONE,
    S1,
    S2,
    STATE_NAMES,
    SYSTOLE,
    Segmentation,
)

_CINC_RATE = 2_000
_PASCAL_RATE = 44_100
_PASCAL_SOUND_SECONDS = 0.08


def read_marks(path: Path, *, recording: Path, seconds: float) -> Segmentation:
    """The marks for ``recording``, sorted and without overlaps; gaps become state 0."""
    try:
        if path.suffix.lower() == ".mat":
            rows = _read_cinc(path, seconds)
        elif path.suffix.lower() == ".csv":
            rows = _read_pascal(path, recording)
        else:
            rows = np.array(path.read_text("utf-8-sig").split(), dtype=float).reshape(-1, 3)
    except Exception as error:  # SciPy's .mat reader fails in many ways.
        raise CorpusError(f"{path.name} holds no S1/S2 marks that can be read.") from error
    rows = rows[np.isin(rows[:, 2], (S1, SYSTOLE, S2, DIASTOLE))]
    tidy, reached = [], 0.0
    for start, end, state in rows[np.argsort(rows[:, 0], kind="stable")]:
        end = min(end, seconds)
        # A row that mostly repeats earlier ones is a second annotation of the same sound.
        if not (end > start and (start + end) / 2 > reached):
            continue
        if start > reached + 1e-3:
            tidy.append((reached, start, NONE))
            reached = start
        tidy.append((reached, end, state))
        reached = end
    if reached < seconds:
        tidy.append((reached, seconds, NONE))
    return Segmentation.from_intervals(np.array(tidy))


def _read_cinc(path: Path, seconds: float) -> np.ndarray:
    from scipy.io import loadmat

    table = np.atleast_2d(loadmat(path, simplify_cells=True)["state_ans"])
    starts = (table[:, 0].astype(float) - 1) / _CINC_RATE
    names = [str(name) for name in table[:, 1]]
    states = np.array([STATE_NAMES.index(name) if name in STATE_NAMES else NONE for name in names])
    states[np.cumsum([(name == "(N") - (name == "N)") for name in names]) > 0] = NONE
    return np.column_stack([starts, np.append(starts[1:], seconds), states])


def _read_pascal(path: Path, recording: Path) -> np.ndarray:
    """PASCAL marks an instant for each sound, which is taken as its centre."""
    from heart_kedro.corpora.sheet_cells import read_cells

    header, *cells = [row for _, row in read_cells(path)]
    name, sound, location = (header.index(column) for column in ("fname", "sound", "location"))
    sounds = sorted(
        (float(row[location]) / _PASCAL_RATE, STATE_NAMES.index(row[sound]))
        for row in cells
        if Path(row[name]).stem == recording.stem
    )
    half, rows = _PASCAL_SOUND_SECONDS / 2, []
    for index, (time, state) in enumerate(sounds):
        rows.append((max(time - half, 0), time + half, state))
        if index + 1 < len(sounds):
            rows.append((time + half, sounds[index + 1][0] - half, state + 1))
    return np.array(rows, dtype=float).reshape(-1, 3)
