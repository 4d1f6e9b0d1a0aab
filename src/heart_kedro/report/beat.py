"""The averaged beat as SVG, for both the listening page and the explanation."""

from itertools import pairwise

import numpy as np

from heart_kedro.examination import Beat
from heart_kedro.segmentation import DIASTOLE, S1, S2, STATE_NAMES, SYSTOLE

MURMUR_COLOUR = "#b8325a"
_COLOURS = {S1: "#1f6fa8", SYSTOLE: "#8a939b", S2: "#c4650a", DIASTOLE: "#8a939b"}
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


def draw_beat(beat: Beat, timing: str = "") -> str:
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
    parts.append(f'<path d="M{_MARGIN} 179H{_WIDTH - _MARGIN}" stroke="#d5dbe0"/>')
    for second in np.arange(0, 0.97 * beat.edges[-1], _TICK_SECONDS):
        x = float(_across(beat, second))
        parts.append(f'<path d="M{x:.1f} 179v4" stroke="#aab3bb"/>')
        parts.append(_text(x, 196, f"{second:.1f} s" if second else "0", _INK, size=12))
    return (
        f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 {_WIDTH} {_HEIGHT}" '
        f'font-family="system-ui, Helvetica, Arial, sans-serif">{"".join(parts)}</svg>'
    )


def _across(beat: Beat, seconds: np.ndarray) -> np.ndarray:
    return _MARGIN + (_WIDTH - 2 * _MARGIN) * seconds / beat.edges[-1]


def _outline(beat: Beat, level: np.ndarray, start: float, end: float) -> str:
    inside = beat.seconds[(beat.seconds > start) & (beat.seconds < end)]
    seconds = np.concatenate([[start], inside, [end]])
    heights = 0.5 + _REACH * np.minimum(np.interp(seconds, beat.seconds, level), 1.15)
    across = _across(beat, seconds)
    xs = np.concatenate([across, across[::-1]]).tolist()
    ys = (_MIDDLE + np.concatenate([-heights, heights[::-1]])).tolist()
    return " ".join(f"{x:.1f},{y:.1f}" for x, y in zip(xs, ys, strict=True))


def _text(x: float, y: int, words: str, colour: str, *, bold: bool = False, size: int = 13) -> str:
    return (
        f'<text x="{x:.1f}" y="{y}" fill="{colour}" font-size="{size}" text-anchor="middle" '
        f'font-weight="{600 if bold else 400}">{words}</text>'
    )
