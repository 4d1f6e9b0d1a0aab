"""A column of times, or of sample numbers: the rate that it gives, and its gaps."""

import re
from typing import NamedTuple

import numpy as np

from heart_kedro.audio.limits import MAX_RATE, MAX_SECONDS, MIN_RATE
from heart_kedro.audio.sample_files._rates import UNITS, StatedRate, agree, unit_in
from heart_kedro.errors import AudioError

_COUNTER = re.compile(r"(?i)^(?:#|n|i|no|idx|index|samples?|count(?:er)?)(?![a-z])")
# Units lie a thousand times apart, so at most one of them gives a rate in the usual range.
_HIGHEST_USUAL_RATE = 50_000
_GAP_IN_TICKS, _MOST_GAPS = 1.75, 0.02
_TIME = re.compile(r"(?i)time|zeit|^t$")
_LONGEST_BRIDGE_SECONDS = 1


class Clock(NamedTuple):
    """``rate`` is None for sample numbers. ``lost`` samples are missing after each of ``gaps``.

    ``step`` is from one sample to the next, in the column's own unit.
    """

    rate: float | None
    gaps: np.ndarray
    lost: np.ndarray
    remarks: tuple[str, ...] = ()
    step: float = 1.0

    def bridge_gaps(self, samples: np.ndarray, rate: float) -> tuple[np.ndarray, tuple[str, ...]]:
        """With a straight line across each gap, so that the beats keep their rhythm."""
        if not len(self.gaps):
            return samples, ()
        steps = np.ones(len(samples))
        steps[self.gaps + 1] += np.minimum(self.lost, round(_LONGEST_BRIDGE_SECONDS * rate))
        places = np.cumsum(steps) - 1
        if places[-1] > min(2 * len(samples), MAX_SECONDS * rate):
            raise AudioError(
                "gaps", "its time column shows that most samples were lost", "record again"
            )
        every = np.arange(places[-1] + 1)
        bridged = np.column_stack([np.interp(every, places, each) for each in samples.T])
        count = "1 gap" if len(self.gaps) == 1 else f"{len(self.gaps)} gaps"
        remark = (
            f"the time column has {count}, {self.lost.sum() / rate:.3g} s in all, the first at "
            f"{self.gaps[0] / rate:.2f} s"
        )
        return bridged, (remark,)


def is_clock(values: np.ndarray) -> bool:
    """Whether they rise throughout. A timer may start again now and then."""
    steps = np.diff(values[: 2**16].astype(float))
    rises, falls = (steps > 0).sum(), (steps < 0).sum()
    return bool(rises > 1 and falls <= rises / 50)


def read_clock(name: str, times: np.ndarray, *, rate_known: bool) -> Clock:
    times = times.astype(float)
    known = np.flatnonzero(np.isfinite(times))
    times = np.interp(np.arange(len(times)), known, times[known])
    steps = np.diff(times)
    # A timer that is coarser than the samples stands still, and then jumps by one tick.
    tick = np.quantile(steps[steps > 0], 0.75)
    is_gap = (steps < 0) | (steps > _GAP_IN_TICKS * tick)
    if is_gap.mean() > _MOST_GAPS:
        # Times that are rounded to almost a sample jump too, but never leave a straight line.
        numbers, since = np.arange(len(times)), times - times[0]
        off_line = since - numbers * np.polyfit(numbers, since, 1)[0]
        is_gap &= np.ptp(off_line) > 1.1 * tick
    # Such a timer's last tick is unfinished, and would count samples but no time.
    ticks = np.flatnonzero(steps > 0)
    whole = slice(ticks[0] + 1, ticks[-1] + 1)
    step = steps[whole][~is_gap[whole]].mean()
    lost = np.maximum(np.round(steps[is_gap] / step) - 1, 0)
    clock = Clock(None, np.flatnonzero(is_gap), lost, step=step)
    # rdsamp heads its sample numbers "sample interval, 0.0005 sec".
    if (unit := unit_in(name)) and not (unit == "seconds" and _counts_samples(name, step)):
        return clock._replace(rate=1 / (step * UNITS[unit][0]))
    if rate_known or _COUNTER.match(name) or np.isclose(step, 1, rtol=1e-3):
        return clock
    for unit in ("nanoseconds", "microseconds", "milliseconds", "seconds"):
        seconds = UNITS[unit][0]
        rate = 1 / (step * seconds)
        if MIN_RATE <= round(rate) <= (MAX_RATE if unit == "seconds" else _HIGHEST_USUAL_RATE):
            remark = f"its times were read as {unit}, which gives {rate:.0f} samples a second"
            return clock._replace(rate=rate, remarks=() if unit == "seconds" else (remark,))
    raise AudioError(
        "bad_rate",
        f"its times rise by {step:.3g} a sample, which in no unit gives 1,000 to 50,000 "
        "samples a second",
        "name the unit in a header, as in time_us",
    )


def clock_statement(name: str, clock: Clock, hertz: float | None) -> StatedRate | None:
    """What the times say of the rate. Those with no unit agree with ``hertz`` if any unit does."""
    if clock.rate:
        return StatedRate(clock.rate, "its times")
    rates = [1 / (clock.step * seconds) for seconds, _ in UNITS.values()]
    if not hertz or _COUNTER.match(name) or any(agree(each, hertz) for each in rates):
        return None
    is_time = _TIME.search(name) or not name
    if not is_time or np.isclose(clock.step, 1, rtol=1e-3):
        return None
    return StatedRate(min(rates[:4], key=lambda each: abs(np.log(each / hertz))), "its times")


def _counts_samples(name: str, step: float) -> bool:
    return bool(_COUNTER.match(name) and np.isclose(step, 1, rtol=1e-3))
