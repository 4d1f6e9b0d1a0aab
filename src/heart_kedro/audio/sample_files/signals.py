"""From a table of numbers to signals at a known rate and on the scale of a WAV file."""

import re
from typing import NamedTuple

import numpy as np

from heart_kedro.audio.limits import MAX_CHANNELS
from heart_kedro.audio.sample_files.clock import is_clock, read_clock
from heart_kedro.errors import AudioError

RATE_NAME = r"f_?s|sr|(?:sampl(?:e|ing)[ _-]?)?(?:rate|freq(?:uency)?)"
_HEART = re.compile(r"(?i)pcg|phono|steth|heart[ _-]?sound")
_OF_A_SHEET = re.compile(
    r"(?i)(?<![a-z])(?:file|filename|patient|subject|label|class|diagnosis|age|start|end|onset"
    r"|offset|state|rr)s?(?![a-z])"
)
FEWEST_SAMPLES = 200
# Labels and the states of a heart cycle take fewer values than this.
_FEWEST_VALUES = 9
# Neighbouring samples of a sound correlate, and neighbouring rows of a sheet do not.
_SMOOTH = 0.4
_MOST_MISSING = 0.05
_FULL_SCALE, _FAINTEST = 2**15, 1e-4


class Table(NamedTuple):
    """``columns`` are pairs of a name, which may be empty, and an array of one dimension."""

    columns: list[tuple[str, np.ndarray]]
    rate: float | None = None
    repairs: tuple[str, ...] = ()


class Signals(NamedTuple):
    """``samples`` is (frames, channels). ``heart`` is the index of a channel named as a PCG."""

    samples: np.ndarray
    rate: int
    heart: int | None
    repairs: tuple[str, ...]


def find_signals(table: Table, sample_rate: int | None) -> Signals:
    names, values = _choose_signals(table)
    samples, repairs = _fill_missing(np.column_stack(values).astype(float))
    is_counts = bool((samples[:10_000] % 1 == 0).all())
    clocks = (
        read_clock(name, column, rate_known=bool(table.rate))
        for name, column in table.columns
        if len(column) == len(samples) and is_clock(column)
    )
    clock = max(clocks, key=lambda each: each.rate is not None, default=None)
    rate = table.rate or (clock and clock.rate) or sample_rate
    if not rate:
        raise AudioError(
            "no_sample_rate",
            "the file does not say how many samples it has a second",
            "give that with --sample-rate or corpus.sample_rate",
        )
    if clock:
        samples, gaps = clock.bridge_gaps(samples, rate)
        repairs += (*clock.remarks, *gaps)
    heart = [index for index, name in enumerate(names) if _HEART.search(name)]
    return Signals(
        _on_wav_scale(samples, is_counts=is_counts),
        round(rate),
        heart[0] if len(heart) == 1 and len(names) > 1 else None,
        (*table.repairs, *repairs),
    )


def has_waveform(table: Table) -> bool:
    try:
        _, values = _choose_signals(table)
    except AudioError:
        return False
    return any(_smoothness(each[: 2**20]) > _SMOOTH for each in values)


def _choose_signals(table: Table) -> tuple[list[str], list[np.ndarray]]:
    found = [
        (name, values)
        for name, values in table.columns
        if not _OF_A_SHEET.search(name) and _is_signal(values)
    ]
    if not found:
        raise AudioError(
            "not_a_signal",
            "holds no waveform, and may be labels or marks",
            "give a file with a column of samples",
        )
    if len(found) > MAX_CHANNELS or len({len(values) for _, values in found}) > 1:
        hearts = [each for each in found if _HEART.search(each[0])]
        if not hearts or len({len(values) for _, values in hearts}) > 1:
            raise AudioError(
                "too_many_channels",
                f"holds {len(found)} signals that are not the channels of one recording",
                "save the heart sound alone, or name it pcg",
            )
        found = hearts
    return [name for name, _ in found], [values for _, values in found]


def _is_signal(values: np.ndarray) -> bool:
    if len(values) < FEWEST_SAMPLES or is_clock(values):
        return False
    spread = values[:: len(values) // 2**16 + 1]
    return len(np.unique(spread[np.isfinite(spread)])) >= _FEWEST_VALUES


def _smoothness(values: np.ndarray) -> float:
    centred = values[np.isfinite(values)].astype(float)
    centred -= centred.mean()
    return float(centred[1:] @ centred[:-1] / max(centred @ centred, 1e-300))


def _fill_missing(samples: np.ndarray) -> tuple[np.ndarray, tuple[str, ...]]:
    missing = ~np.isfinite(samples)
    if not missing.any():
        return samples, ()
    if missing.mean(axis=0).max() > _MOST_MISSING:
        raise AudioError(
            "non_finite",
            "over 5% of its samples are missing or are not plain numbers",
            "export it again",
        )
    for column, lost in zip(samples.T, missing.T, strict=True):
        column[lost] = np.interp(np.flatnonzero(lost), np.flatnonzero(~lost), column[~lost])
    return samples, (f"{missing.any(axis=1).sum()} missing samples were filled in",)


def _on_wav_scale(samples: np.ndarray, *, is_counts: bool) -> np.ndarray:
    """Without the converter's offset. Counts and fractions keep the level that they have in WAV."""
    centred = samples - samples.mean(axis=0)
    peak = np.abs(centred).max()
    if is_counts and peak < 2 * _FULL_SCALE:
        centred /= _FULL_SCALE
    elif not _FAINTEST < peak < 1.1:
        centred *= 0.9 / peak
    return centred.astype(np.float32)
