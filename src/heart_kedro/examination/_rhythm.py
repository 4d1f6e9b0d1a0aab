"""The rhythm, from the intervals between beats."""

from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np

from heart_kedro.audio.spectra import moving_mean
from heart_kedro.examination._beats import Beats
from heart_kedro.runtime.portable import PortableNetwork

REGULAR, PREMATURE_BEATS, IRREGULAR = RHYTHMS = ("regular", "premature_beats", "irregular")
SHIPPED_WEIGHTS = Path(__file__).with_name("rhythm.npz")
# Counted in runs of three intervals, since no shorter run shows a pattern.
FEWEST_RUNS = 6
_SURE_SHARE = 0.55
# Between these chances of fibrillation, it cannot be told from a child's strong sway.
_MAYBE_IRREGULAR, _IRREGULAR = 0.2, 0.5
_BEATS_A_BREATH = range(2, 8)
# A premature beat's interval is at most this share of those around it, and of a neighbour's.
_EARLY, _ABRUPT, _AROUND = 0.87, 0.85, 8
_SLIPPED_SECONDS = 0.035
_QUANTILES = (0.1, 0.25, 0.5, 0.75, 0.9)


class Rhythm(NamedTuple):
    """``name`` is empty where the beats cannot tell. ``premature`` has the seconds of early S1s."""

    name: str = ""
    premature: tuple[float, ...] = ()


def judge_rhythm(beats: Beats) -> Rhythm:
    is_sure = beats.is_sure
    series = beats.sure_intervals
    if count_runs(series) < FEWEST_RUNS or is_sure.mean() < _SURE_SHARE:
        return Rhythm()
    chances = _shipped_network()(interval_statistics(series))
    rhythm = RHYTHMS[chances.argmax()]
    if _MAYBE_IRREGULAR < chances[RHYTHMS.index(IRREGULAR)] < _IRREGULAR:
        return Rhythm()
    # The intervals leave the pauses out, so they cannot vouch for a regular rhythm.
    regular = "" if beats.pauses else REGULAR
    if rhythm != PREMATURE_BEATS:
        return Rhythm(regular if rhythm == REGULAR else rhythm)
    early = beats.next_s1[is_sure][_ends_early(series)[np.isfinite(series)]]
    # A premature beat's S2 comes early too. Where it does not, the mark of S1 has slipped.
    to_s2 = beats.s2 - beats.s1
    early = np.setdiff1d(early, beats.s1[to_s2 > np.median(to_s2) + _SLIPPED_SECONDS])
    return Rhythm(PREMATURE_BEATS if len(early) else regular, tuple(early.tolist()))


def count_runs(series: np.ndarray) -> int:
    return int(np.isfinite(series[2:] + series[1:-1] + series[:-2]).sum())


def interval_statistics(series: np.ndarray) -> np.ndarray:
    """What the network reads. ``series`` is in seconds, with a NaN where a stretch is missing.

    Breathing changes the intervals smoothly, premature beats in a pattern, and fibrillation by
    chance. So changes are measured from one beat to the next, and over two, three and four.
    """
    usual = np.nanmean(series)
    level = np.log(series / usual)
    changes = [level[lag:] - level[:-lag] for lag in (1, 2, 3, 4)]
    bends = np.diff(level, 2)
    # A premature beat and its pause together last about two usual intervals.
    pairs = np.log((series[1:] + series[:-1]) / 2 / usual)
    sizes = [np.abs(each) for each in (*changes, bends, pairs)]
    likenesses = [_autocorrelation(level, lag) for lag in _BEATS_A_BREATH]
    turns = (changes[0][1:] * changes[0][:-1])[np.isfinite(bends)]
    return np.concatenate(
        [
            *(np.log(_quantiles(each, _QUANTILES) + 0.01) for each in sizes),
            *(_quantiles(each, (0, *_QUANTILES, 1)) for each in (level, changes[0], bends)),
            [np.mean(turns < 0), turns.mean() / (np.nanmean(changes[0] ** 2) + 1e-4)],
            [*likenesses, max(likenesses), np.mean(np.square(likenesses))],
            [np.log(usual), np.log(min(len(turns), 40))],
        ]
    )


def _autocorrelation(level: np.ndarray, lag: int) -> float:
    """Over all of the series' length, so that a few pairs cannot show much."""
    centred = np.nan_to_num(level - np.nanmean(level))
    return float(centred[lag:] @ centred[:-lag] / (centred @ centred + 1e-4))


def _quantiles(values: np.ndarray, shares: tuple[float, ...]) -> np.ndarray:
    known = np.sort(values[np.isfinite(values)])
    return np.interp(shares, np.linspace(0, 1, len(known)), known) if len(known) else np.zeros(5)


def _ends_early(series: np.ndarray) -> np.ndarray:
    around = moving_mean(np.where(np.isnan(series), np.nanmean(series), series), _AROUND)
    beside = np.pad(series, 1, constant_values=np.nan)
    return (series < _EARLY * around) & (series < _ABRUPT * np.fmax(beside[:-2], beside[2:]))


@cache
def _shipped_network() -> PortableNetwork:
    return PortableNetwork.from_bytes(SHIPPED_WEIGHTS.read_bytes())
