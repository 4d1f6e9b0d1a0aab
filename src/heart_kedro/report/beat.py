"""The averaged beat and the intervals as SVG, for the listening page and the explanation."""

from collections.abc import Mapping
from itertools import pairwise

import numpy as np

from heart_kedro.examination import Beat, Examination
from heart_kedro.segmentation import DIASTOLE, S1, S2, STATE_NAMES, SYSTOLE

MURMUR_COLOUR = "#b8325a"
_COLOURS = {S1: "#1f6fa8", SYSTOLE: "#8a939b", S2: "#c4650a", DIASTOLE: "#8a939b"}
FINDING_COLOUR = "#6b3fa0"
_INK = "#55616c"
_WIDTH, _HEIGHT, _MARGIN = 440, 200, 12
_MIDDLE, _REACH = 92, 56
_TICK_SECONDS = 0.2


def murmur_phases(timing: str) -> tuple[int, ...]:
    """The states in which a murmur of the model's ``timing`` sounds."""
    return {"": (), "diastolic": (DIASTOLE,), "both": (SYSTOLE, DIASTOLE)}.get(timing, (SYSTOLE,))


def describe_beat(beat: Beat, timing: str = "") -> str:
    phases = " and ".join(STATE_NAMES[state] for state in murmur_phases(timing))
    return f"The typical loudness through {beat.count} beats. " + (
        f"Red marks {phases}, where the model heard the murmur."
        if phases
        else "A murmur would fill the gap after S1 or S2."
    )


def beat_pictures(examination: Examination, timing: str) -> dict[str, dict[str, str] | None]:
    """The ``beat`` and the ``intervals``, each as its ``svg`` and ``caption``, or None."""
    beat, places = examination.averaged_beat(), examination.extra_sounds
    if not beat:
        return {"beat": None, "intervals": None}
    heard = {name: place.seconds for name, place in places.items() if place.is_heard}
    on_extra = f" The dashed line is the low sound, which shows the {' and '.join(heard)}."
    on_early = " Triangles are premature beats." if examination.rhythm.premature else ""
    return {
        "beat": {
            "svg": draw_beat(beat, timing, heard),
            "caption": describe_beat(beat, timing) + (on_extra if heard else ""),
        },
        "intervals": {
            "svg": _draw_intervals(examination),
            "caption": f"The time from each beat to the next, through the recording.{on_early}",
        },
    }


def draw_beat(beat: Beat, timing: str = "", extra_sounds: Mapping[str, float] | None = None) -> str:
    """The envelope, mirrored as on a phonocardiogram. The upper quartile is the paler shape."""
    parts, marked = [], murmur_phases(timing)
    for state, (start, end) in zip(_COLOURS, pairwise(beat.edges), strict=True):
        colour = MURMUR_COLOUR if state in marked else _COLOURS[state]
        left, right = _across(beat, np.array([start, end]))
        if state in marked:
            parts += [
                f'<rect x="{left:.1f}" y="24" width="{right - left:.1f}" height="152" rx="4" '
                f'fill="{colour}" opacity=".07"/>',
                _text((left + right) / 2, 172, "murmur", colour, bold=True),
            ]
        for level, opacity in ((beat.upper, 0.25), (beat.level, 0.9)):
            outline = _outline(beat, level, start, end)
            parts.append(f'<polygon points="{outline}" fill="{colour}" opacity="{opacity}"/>')
        is_sound = state in (S1, S2)
        ink = colour if is_sound else _INK
        parts.append(_text((left + right) / 2, 17, STATE_NAMES[state], ink, bold=is_sound))
    parts += _mark_extra_sounds(beat, extra_sounds) if extra_sounds else []
    parts.append(f'<path d="M{_MARGIN} 179H{_WIDTH - _MARGIN}" stroke="#d5dbe0"/>')
    for second in np.arange(0, 0.97 * beat.edges[-1], _TICK_SECONDS):
        x = float(_across(beat, second))
        parts.append(f'<path d="M{x:.1f} 179v4" stroke="#aab3bb"/>')
        parts.append(_text(x, 196, f"{second:.1f} s" if second else "0", _INK, size=12))
    return _svg(parts, _HEIGHT)


def _mark_extra_sounds(beat: Beat, extra_sounds: Mapping[str, float]) -> list[str]:
    """They are too low for the envelope that is drawn, so that of the low band is added."""
    heights = _MIDDLE - _REACH * beat.low / beat.low.max()
    parts = [
        f'<polyline points="{_points(_across(beat, beat.seconds), heights)}" fill="none" '
        f'stroke="{FINDING_COLOUR}" stroke-dasharray="3 2"/>'
    ]
    for name, seconds in extra_sounds.items():
        x, top = float(_across(beat, np.array(seconds))), np.interp(seconds, beat.seconds, heights)
        parts.append(f'<path d="M{x:.1f} {top:.1f}V146" stroke="{FINDING_COLOUR}"/>')
        parts.append(_text(x, 159, name, FINDING_COLOUR, bold=True))
    return parts


def _draw_intervals(examination: Examination) -> str:
    """Each interval stands at the beat that ends it. The line breaks where beats are left out."""
    beats, seconds = examination.beats, examination.marks.intervals[-1, 1]
    # The scale is never so narrow that an even rhythm looks uneven.
    usual, left = np.median(beats.intervals), 52
    least = np.floor(10 * min(beats.intervals.min(), 0.75 * usual)) / 10
    most = np.ceil(10 * max(beats.intervals.max(), 1.25 * usual)) / 10
    xs = np.interp(beats.next_s1, [0, seconds], [left, _WIDTH - _MARGIN])
    ys = np.interp(beats.intervals, [least, most], [76, 10])
    parts = [
        _text(left, 96, "0", _INK, size=12),
        _text(_WIDTH - 26, 96, f"{seconds:.0f} s", _INK, size=12),
    ]
    for interval, y in ((least, 76), (most, 10)):
        parts.append(f'<path d="M{left} {y}H{_WIDTH - _MARGIN}" stroke="#d5dbe0"/>')
        parts.append(_text(24, y + 4, f"{1000 * interval:.0f} ms", _INK, size=12))
    breaks = np.flatnonzero(beats.s1[1:] != beats.next_s1[:-1]) + 1
    parts += [
        f'<polyline points="{_points(*run)}" fill="none" stroke="#aab3bb"/>'
        for run in zip(np.split(xs, breaks), np.split(ys, breaks), strict=True)
    ]
    is_early = np.isin(beats.next_s1, examination.rhythm.premature)
    parts += [
        f'<path d="M{x:.1f} {y + 5:.1f}l-5 -9h10z" fill="{FINDING_COLOUR}"/>'
        if early
        else f'<circle cx="{x:.1f}" cy="{y:.1f}" r="2.2" fill="{_COLOURS[S1]}"/>'
        for x, y, early in zip(xs, ys, is_early, strict=True)
    ]
    return _svg(parts, 100)


def _svg(parts: list[str], height: int) -> str:
    return (
        f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 {_WIDTH} {height}" '
        f'font-family="system-ui, Helvetica, Arial, sans-serif">{"".join(parts)}</svg>'
    )


def _across(beat: Beat, seconds: np.ndarray) -> np.ndarray:
    return _MARGIN + (_WIDTH - 2 * _MARGIN) * seconds / beat.edges[-1]


def _outline(beat: Beat, level: np.ndarray, start: float, end: float) -> str:
    inside = beat.seconds[(beat.seconds > start) & (beat.seconds < end)]
    seconds = np.concatenate([[start], inside, [end]])
    heights = 0.5 + _REACH * np.minimum(np.interp(seconds, beat.seconds, level), 1.15)
    across = _across(beat, seconds)
    return _points(np.append(across, across[::-1]), _MIDDLE + np.append(-heights, heights[::-1]))


def _points(xs: np.ndarray, ys: np.ndarray) -> str:
    return " ".join(f"{x:.1f},{y:.1f}" for x, y in zip(xs.tolist(), ys.tolist(), strict=True))


def _text(x: float, y: int, words: str, colour: str, *, bold: bool = False, size: int = 13) -> str:
    return (
        f'<text x="{x:.1f}" y="{y}" fill="{colour}" font-size="{size}" text-anchor="middle" '
        f'font-weight="{600 if bold else 400}">{words}</text>'
    )
