"""What was found of the room and the device in one recording, and how it is put to the user."""

from dataclasses import dataclass

import numpy as np

from heart_kedro.audio.segmentation.decoder import FRAME_RATE

# Starts and ends in seconds.
Stretches = tuple[tuple[float, float], ...]
# Why there is no answer, by its status.
REFUSALS = {
    "no_heartbeat": "no heartbeat can be heard; hold the stethoscope still in a quiet room",
    "too_quiet": "the level is too low; turn the input's volume up",
    "voice": "a voice is in the recording; record again in quiet",
}
_MOST_NAMED, _SHORTEST_PAUSE_SECONDS = 3, 1.5


@dataclass(frozen=True)
class Room:
    """``channel`` is the one that was used, counted from 1, if the file has several.

    The answer does not rest on the stretches ``left_out``. ``murmur_parts`` is filled where the
    parts of a recording disagree, and has those in which the murmur is heard.
    """

    channel: int | None = None
    hum_hz: int | None = None
    too_quiet: bool = False
    voice: bool = False
    left_out: Stretches = ()
    murmur_parts: Stretches = ()

    @property
    def fault(self) -> str:
        """The status for what may hide a murmur or mimic one, if anything."""
        if self.too_quiet:
            return "too_quiet"
        return "voice" if self.voice else ""

    def remarks(self) -> list[str]:
        """What goes with an answer, most important first."""
        left_out = sum(end - start for start, end in self.left_out)
        remarks = {
            f"the parts disagree: the murmur is heard {_when(self.murmur_parts)}, so record "
            "each site in a file of its own": self.murmur_parts,
            "the level is too low to hear a soft murmur, so turn the input's volume up": (
                self.too_quiet
            ),
            "a voice is in the recording, so record again in quiet to be sure": self.voice,
            f"mains hum at {self.hum_hz} Hz was removed": self.hum_hz,
            f"{left_out:.1f} s with no clear heartbeat were left out": left_out >= 1,
            f"channel {self.channel} was used": self.channel,
        }
        return [remark for remark, applies in remarks.items() if applies]


def stretches(chosen: np.ndarray) -> Stretches:
    """The runs of frames that are true."""
    edges = np.flatnonzero(np.diff(chosen, prepend=False, append=False))
    seconds = np.maximum(edges - 0.5, 0).reshape(-1, 2) / FRAME_RATE
    return tuple((start, end) for start, end in seconds.round(2).tolist())


def _when(parts: Stretches) -> str:
    joined: list[tuple[float, float]] = []
    for start, end in parts:
        is_same_part = joined and start - joined[-1][1] < _SHORTEST_PAUSE_SECONDS
        joined.append((joined.pop()[0] if is_same_part else start, end))
    named = [f"from {start:.1f} to {end:.1f} s" for start, end in joined[:_MOST_NAMED]]
    return " and ".join(named) + (" and later" if len(joined) > _MOST_NAMED else "")
