"""From a table of numbers to signals at a known rate and on the scale of a WAV file."""

import re
from typing import NamedTuple

import numpy as np
import soxr

from heart_kedro.audio._signal_names import names_heart_sound, names_other_signal
from heart_kedro.audio.limits import MAX_CHANNELS, MIN_RATE, check_header
from heart_kedro.audio.sample_files._rates import StatedRate, agree, agreed_rate, rates_of, unit_in
from heart_kedro.audio.sample_files.clock import Clock, clock_statement, is_clock, read_clock
from heart_kedro.errors import AudioError
from heart_kedro.text import printable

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
    """``columns`` are pairs of a name, which may be empty, and an array of one dimension.

    ``stated`` is all that the file says of rates, and ``rate`` the one that it gives for the whole.
    """

    columns: list[tuple[str, np.ndarray]]
    rate: float | None = None
    repairs: tuple[str, ...] = ()
    stated: tuple[StatedRate, ...] = ()


class Signals(NamedTuple):
    """``samples`` is (frames, channels). ``heart`` is the index of a channel named as a PCG.

    ``ruled_out`` are those that are no heart sound, by their names or their rates.
    """

    samples: np.ndarray
    rate: int
    heart: int | None
    repairs: tuple[str, ...]
    ruled_out: tuple[int, ...] = ()


class _Signal(NamedTuple):
    values: np.ndarray
    rate: float | None
    clock: Clock | None
    remarks: tuple[str, ...]


def with_rates(table: Table, stated: tuple[StatedRate, ...]) -> Table:
    whole = (each.hertz for each in stated if each.hertz and each.certain and not each.columns)
    return table._replace(rate=next(whole, None), stated=stated)


def joined(count: int, parts: str) -> tuple[str, ...]:
    """The remark on a file that was recorded in several goes."""
    return (f"its {count} {parts} were joined end to end",) if count > 1 else ()


def levels_error() -> AudioError:
    return AudioError(
        "not_a_signal",
        "holds levels in dB, which have lost the waveform's sign",
        "export the samples on a linear scale, or as WAV",
    )


def find_signals(table: Table, sample_rate: int | None) -> Signals:
    """The file's signals as the channels of one recording, at the rate of its heart sound."""
    if table.rate and not table.stated:
        table = table._replace(stated=(StatedRate(table.rate, "its header"),))
    found = _signal_columns(table)
    likely = _likely_sounds(table, found)
    timed = {index: _timed(table, index, found, sample_rate, index in likely) for index in found}
    fastest = max(likely, key=lambda index: timed[index].rate or 0)
    rate, length = timed[fastest].rate or 0, len(timed[fastest].values)
    check_header(round(rate), 1, length / rate)
    likely = [index for index in likely if round(timed[index].rate or 0) >= MIN_RATE]
    # Each keeps its number in the file, as long as all are there to count.
    fitting = [index for index in found if _lasts(timed[index], length / rate, rate)]
    kept = fitting if len(fitting) <= MAX_CHANNELS else likely
    if len(kept) > MAX_CHANNELS or not set(likely) <= set(fitting):
        raise AudioError(
            "too_many_channels",
            f"holds {len(found)} signals that are not the channels of one recording",
            "save the heart sound alone, or name it pcg",
        )
    samples, repairs = _side_by_side([timed[i] for i in kept], [i in likely for i in kept], length)
    repairs += timed[fastest].remarks
    # With one rate for signals of two lengths, the file does not say whose it is.
    is_shared = table.stated and not any(each.columns for each in table.stated)
    if is_shared and len(fitting) < len(found) and not timed[fastest].clock:
        repairs += (
            f"its signals differ in length, and {rate:.0f} Hz was taken as the sound's rate",
        )
    if sample_rate and not agree(sample_rate, rate):
        repairs += (f"its own rate, {rate:.0f} Hz, was used and not the given {sample_rate} Hz",)
    if len(hearts := [i for i in likely if names_heart_sound(table.columns[i][0])]) > 1:
        repairs += (
            f"its {len(hearts)} heart sounds are taken as channels of one recording, so save them "
            "apart if they are of several sites or patients",
        )
    if clock := timed[fastest].clock:
        samples, gaps = clock.bridge_gaps(samples, rate)
        repairs += (*clock.remarks, *gaps)
    return Signals(
        samples.astype(np.float32),
        round(rate),
        kept.index(likely[0]) if len(likely) == 1 < len(kept) else None,
        (*table.repairs, *repairs),
        tuple(place for place, index in enumerate(kept) if index not in likely),
    )


def has_waveform(table: Table) -> bool:
    """A hiss is not smooth, but no sheet states a sample rate."""
    has_rate = any(each.certain for each in table.stated)
    return any(
        has_rate or _smoothness(values[: 2**20]) > _SMOOTH
        for name, values in table.columns
        if _is_signal(name, values)
    )


def names_sheet_column(name: str) -> bool:
    """As "label" and "pcg_state" do, but not "PCG (patient 4)"."""
    return bool(_OF_A_SHEET.search(name)) and not (names_heart_sound(name) and "(" in name)


def _signal_columns(table: Table) -> list[int]:
    found = [index for index, column in enumerate(table.columns) if _is_signal(*column)]
    if not found:
        raise AudioError(
            "not_a_signal",
            "holds no waveform, and may be labels or marks",
            "give a file with a column of samples",
        )
    return found


def _likely_sounds(table: Table, found: list[int]) -> list[int]:
    """Those named as a heart sound, or else those not named as something else."""
    names = {index: table.columns[index][0] for index in found}
    likely = [index for index in found if names_heart_sound(names[index])]
    for name, values in () if likely else table.columns:
        if names_heart_sound(name) and len(values) and (values == values[0]).all():
            raise AudioError("silent", f"its {printable(name)} is flat", "check the microphone")
    likely = likely or [index for index in found if not names_other_signal(names[index])]
    if not likely:
        raise AudioError(
            "not_a_signal",
            f"holds {printable(', '.join(dict.fromkeys(names.values())))} and no heart sound",
            "give a file with a PCG",
        )
    if not (likely := [index for index in likely if not _are_levels(*table.columns[index])]):
        raise levels_error()
    return likely


def _timed(
    table: Table, column: int, found: list[int], sample_rate: int | None, is_needed: bool
) -> _Signal:
    """A signal with its rate. A doubt about the rate of one that is not needed spoils nothing."""
    _, values = table.columns[column]
    try:
        stated = rates_of(column, found, table.stated)
        return _Signal(values, *_rate_of(table, len(values), stated, sample_rate))
    except AudioError:
        if is_needed:
            raise
        return _Signal(values, None, None, ())


def _rate_of(
    table: Table, length: int, stated: list[StatedRate], sample_rate: int | None
) -> tuple[float, Clock | None, tuple[str, ...]]:
    certain = [each for each in stated if each.certain]
    hertz = agreed_rate(certain)
    times = [each for each in table.columns if len(each[1]) == length and is_clock(each[1])]
    # Beside times in a named unit, another rising column may be anything.
    times = [each for each in times if unit_in(each[0])] or times
    clocks = [(name, read_clock(name, values, rate_known=bool(hertz))) for name, values in times]
    by_times = (clock_statement(name, clock, hertz) for name, clock in clocks)
    hertz = agreed_rate([*certain, *filter(None, by_times)])
    clock = max((each for _, each in clocks), key=lambda each: bool(each.rate), default=None)
    if rate := hertz or sample_rate:
        return rate, clock, ()
    if not certain and (rate := agreed_rate(stated)):
        source = next(each.source for each in stated if each.hertz)
        return rate, clock, (f"{source} was taken as its sample rate, {rate:.0f} Hz",)
    raise AudioError(
        "no_sample_rate",
        f"no sample rate can be read from {stated[0].source}"
        if stated
        else "the file does not say how many samples it has a second",
        "give that with --sample-rate or corpus.sample_rate",
    )


def _lasts(signal: _Signal, seconds: float, rate: float) -> bool:
    """Whether it is as long as the heart sound. At another rate, it may end a sample apart."""
    if not signal.rate:
        return False
    slack = 0.5 if agree(signal.rate, rate) else 2
    return abs(len(signal.values) - seconds * signal.rate) <= slack


def _side_by_side(
    signals: list[_Signal], are_likely: list[bool], length: int
) -> tuple[np.ndarray, tuple[str, ...]]:
    """Each with ``length`` samples, none missing, and on its own scale."""
    samples, filled = np.zeros((length, len(signals))), 0
    for column, signal, is_likely in zip(samples.T, signals, are_likely, strict=True):
        values = signal.values.astype(float)
        lost = ~np.isfinite(values)
        if is_likely and lost.mean() > _MOST_MISSING:
            raise AudioError(
                "non_finite",
                "over 5% of its samples are missing or are not plain numbers",
                "export it again",
            )
        is_counts = bool((values[~lost][:10_000] % 1 == 0).all())
        if lost.any():
            values[lost] = np.interp(np.flatnonzero(lost), np.flatnonzero(~lost), values[~lost])
            filled = max(filled, int(lost.sum()) if is_likely else 0)
        values = _on_wav_scale(values, is_counts=is_counts)
        if len(values) != length:
            values = soxr.resample(values, len(values), length)[:length]
        column[: len(values)] = values
    return samples, (f"{filled} missing samples were filled in",) if filled else ()


def _is_signal(name: str, values: np.ndarray) -> bool:
    if names_sheet_column(name) or len(values) < FEWEST_SAMPLES or is_clock(values):
        return False
    spread = values[:: len(values) // 2**16 + 1]
    return len(np.unique(spread[np.isfinite(spread)])) >= _FEWEST_VALUES


def _smoothness(values: np.ndarray) -> float:
    centred = values[np.isfinite(values)].astype(float)
    centred -= centred.mean()
    return float(centred[1:] @ centred[:-1] / max(centred @ centred, 1e-300))


def _are_levels(name: str, values: np.ndarray) -> bool:
    """Levels in dB stay below zero, and plunge wherever the waveform crosses it."""
    if re.search(r"(?<![A-Za-z])dB(?:FS|V|SPL)?\b", name):
        return True
    known = values[: 2**16][np.isfinite(values[: 2**16])].astype(float)
    if len(known) < FEWEST_SAMPLES or not (known.max() <= 0 and -200 < np.median(known) < -10):
        return False
    bends = np.diff(known, 2)
    return bool(known.std() > 3 and np.mean(bends**3) > 0.3 * bends.std() ** 3)


def _on_wav_scale(samples: np.ndarray, *, is_counts: bool) -> np.ndarray:
    """Without the converter's offset. Counts and fractions keep the level that they have in WAV."""
    centred = samples - samples.mean()
    peak = np.abs(centred).max()
    if is_counts and peak < 2 * _FULL_SCALE:
        centred /= _FULL_SCALE
    elif not _FAINTEST < peak < 1.1:
        centred *= 0.9 / peak
    return centred
