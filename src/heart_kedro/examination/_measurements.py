"""The numbers of an examination. Each name ends in its unit, and the manual defines it."""

import numpy as np

from heart_kedro.examination._averaged_beat import FEWEST_BEATS, Beat
from heart_kedro.examination._beats import Beats
from heart_kedro.examination._envelopes import HIGH_HZ, pitch, ratio_in_db
from heart_kedro.examination._extra_sounds import Place
from heart_kedro.remarks import Remark
from heart_kedro.segmentation import Segmentation

_VARIABILITY = ("rmssd_ms", "sdnn_ms")
_LENGTHS = ("s1_ms", "systole_ms", "s2_ms", "diastole_ms")
_PHASES = {"systolic": 1, "diastolic": 3}  # Each one's place among the averaged beat's edges.
_OF_A_PHASE = ("level_db", "pitch_hz", "peak_pct")
MEASUREMENTS = (
    "heart_rate",
    *_VARIABILITY,
    *_LENGTHS,
    "s2_to_s1_db",
    *(f"{phase}_{name}" for phase in _PHASES for name in _OF_A_PHASE),
    "s3_level_db",
    "s4_level_db",
    "usable_pct",
)
_FEWEST_CHANGES = 5
# S1 and S2 ring on beyond their marks, so this much of each end of a pause is left out.
_MARGIN_SECONDS, _SHORTEST_MIDDLE_SECONDS = 0.025, 0.03


def measure_beats(marks: Segmentation, beats: Beats) -> dict[str, float]:
    """What needs the beats' times alone. A value that they cannot support is missing."""
    values = {"usable_pct": 100 * beats.intervals.sum() / marks.intervals[-1, 1]}
    if np.isnan(marks.heart_rate):
        return values
    changes = np.diff(series := beats.sure_intervals)
    if np.isfinite(changes).sum() >= _FEWEST_CHANGES:
        values["rmssd_ms"] = 1000 * np.sqrt(np.nanmean(changes**2))
        values["sdnn_ms"] = 1000 * np.nanstd(series, ddof=1)
    lengths = 1000 * np.diff(np.array(marks.followed_cycles)[:, :5]).mean(axis=0)
    values |= zip(_LENGTHS, lengths, strict=True)
    return values | {"heart_rate": marks.heart_rate, "s2_to_s1_db": np.median(beats.s2_to_s1_db)}


def measure_averaged_beat(
    samples: np.ndarray, beat: Beat, places: dict[str, Place]
) -> dict[str, float]:
    values = {f"{name.lower()}_level_db": place.to_s1_db for name, place in places.items()}
    s1_peak = beat.level[beat.peak(beat.level, *beat.edges[:2])]
    for phase, edge in _PHASES.items():
        start, end = beat.edges[edge : edge + 2]
        first, last = start + _MARGIN_SECONDS, end - _MARGIN_SECONDS
        if last - first < _SHORTEST_MIDDLE_SECONDS:
            continue
        middle = np.flatnonzero((beat.seconds >= first) & (beat.seconds <= last))
        peak = beat.seconds[beat.peak(beat.level, first, last)]
        centres = beat.moments[:, middle[len(middle) // 2]]
        values |= {
            f"{phase}_level_db": float(
                ratio_in_db(np.sqrt(np.mean(beat.level[middle] ** 2)) / s1_peak)
            ),
            f"{phase}_pitch_hz": pitch(samples, centres, last - first, HIGH_HZ),
            f"{phase}_peak_pct": 100 * (peak - start) / (end - start),
        }
    return values


def explain_gaps(values: dict[str, float], rhythm: str, pauses: int) -> tuple[Remark, ...]:
    """Why values are missing."""
    missing = [name for name in MEASUREMENTS if np.isnan(values[name])]
    again = "record for 20 s in a quiet room"
    if "heart_rate" in missing:
        return (Remark("few_beats", "too few beats could be followed to measure them", again),)
    of_the_beat = [name for name in missing if name not in _VARIABILITY]
    remarks = []
    if len(of_the_beat) == len(_PHASES) * len(_OF_A_PHASE) + 2:
        text = f"the sounds between S1 and S2 need {FEWEST_BEATS} beats that can be followed"
        remarks.append(Remark("few_beats", text))
    elif of_the_beat:
        text = f"the pauses between the sounds are too short for {', '.join(of_the_beat)}"
        remarks.append(Remark("short_pauses", text))
    if pauses:
        text = "long pauses, in which a beat may have been dropped, are left out of every value"
        remarks.append(Remark("long_pauses", text))
    if "rmssd_ms" in missing:
        text = "too few beats follow one another for rmssd_ms, sdnn_ms and the rhythm"
        remarks.append(Remark("few_beats", text, again))
    elif not (rhythm or pauses):
        remarks.append(Remark("rhythm_unclear", "the sure beats do not show the rhythm", again))
    return tuple(remarks)
