"""What the murmur model says beside its answer, or in its place."""

import numpy as np

from heart_kedro.audio.bands import FRAME_RATE
from heart_kedro.remarks import NO_HEARTBEAT, Remark

# Starts and ends in seconds.
Stretches = tuple[tuple[float, float], ...]
REFUSALS = {
    each.code: each
    for each in (
        NO_HEARTBEAT,
        Remark("too_quiet", "the level is too low", "turn the input's volume up"),
        Remark("voice", "a voice is in the recording", "record again in quiet"),
    )
}
POOR_SOUND = Remark("poor_sound", "too poor to rule a murmur out", "record again in a quiet room")
SYNTHETIC_TIMING = Remark("synthetic_timing", "diastolic timing was learned from synthetic murmurs")
ON_THE_LABEL = (POOR_SOUND, SYNTHETIC_TIMING)
_VOICE = Remark("voice", "a voice is in the recording", "record again in quiet to be sure", ", so ")
_MOST_NAMED, _SHORTEST_PAUSE_SECONDS = 3, 1.5


def room_remarks(
    has_voice: bool, left_out: Stretches, murmur_parts: Stretches
) -> tuple[Remark, ...]:
    seconds = sum(end - start for start, end in left_out)
    remarks = {
        Remark(
            "parts_disagree",
            f"the parts disagree: the murmur is heard {_when(murmur_parts)}",
            "record each site in a file of its own",
            ", so ",
        ): murmur_parts,
        _VOICE: has_voice,
        Remark("left_out", f"{seconds:.1f} s with no clear heartbeat were left out"): seconds >= 1,
    }
    return tuple(remark for remark, applies in remarks.items() if applies)


def fault_of(*, too_quiet: bool, has_voice: bool) -> str:
    """The status for what may hide a murmur or mimic one, if anything."""
    if too_quiet:
        return "too_quiet"
    return "voice" if has_voice else ""


def stretches(chosen: np.ndarray, start: float = 0) -> Stretches:
    """The runs of frames that are true. The first frame is at the second ``start``."""
    edges = np.flatnonzero(np.diff(chosen, prepend=False, append=False))
    seconds = start + np.maximum(edges - 0.5, 0).reshape(-1, 2) / FRAME_RATE
    return tuple((first, last) for first, last in seconds.round(2).tolist())


def _when(parts: Stretches) -> str:
    joined: list[tuple[float, float]] = []
    for start, end in parts:
        is_same_part = joined and start - joined[-1][1] < _SHORTEST_PAUSE_SECONDS
        joined.append((joined.pop()[0] if is_same_part else start, end))
    named = [f"from {start:.1f} to {end:.1f} s" for start, end in joined[:_MOST_NAMED]]
    return " and ".join(named) + (" and later" if len(joined) > _MOST_NAMED else "")
