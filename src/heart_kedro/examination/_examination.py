"""The examination of one recording, which needs no bundle."""

from dataclasses import dataclass, field

import numpy as np

from heart_kedro.audio.bands import RATE
from heart_kedro.audio.decoding import Sound
from heart_kedro.audio.hum import find_hum, subtract_hum
from heart_kedro.audio.quality import listenable
from heart_kedro.audio.recording import Recording
from heart_kedro.examination._averaged_beat import Beat, average_beat
from heart_kedro.parameters import AugmentationParameters
from heart_kedro.remarks import Remark
from heart_kedro.segmentation import Segmentation, find_cycles, heart_channel

_SHIPPED_SEGMENTER = AugmentationParameters()
TOO_QUIET = Remark(
    "too_quiet", "the level is too low to hear a soft murmur", "turn the input's volume up", ", so "
)


@dataclass(frozen=True, eq=False)
class Examination:
    """``sound`` is the heart's channel as it was recorded, at 2 kHz.

    ``samples`` are that sound with any mains hum at ``hum_hz`` removed, and ``marks`` are its S1
    and S2.
    """

    sound: Sound = field(repr=False)
    samples: np.ndarray = field(repr=False)
    marks: Segmentation = field(repr=False)
    hum_hz: int | None
    remarks: tuple[Remark, ...]

    @property
    def rate(self) -> int:
        return self.sound.rate

    @property
    def channel(self) -> int | None:
        """Counted from 1. None if the file has one, or if its channels hold one sound."""
        return self.sound.channel

    @property
    def heart_rate(self) -> float:
        """Beats a minute, or NaN where the marks cannot be trusted."""
        return round(self.marks.heart_rate, 1)

    def averaged_beat(self) -> Beat | None:
        return average_beat(self.samples, self.rate, self.marks)


def examine(
    recording: Recording,
    *,
    segmenter: AugmentationParameters = _SHIPPED_SEGMENTER,
    allow_silence: bool = False,
) -> Examination:
    """Raises ``AudioError`` for a recording that cannot be read."""
    whole = recording.sound(RATE, allow_silence=allow_silence)
    sound = heart_channel(whole, recording.channel)
    samples, too_quiet = listenable(sound)
    if mains_hz := find_hum(samples, RATE):
        samples = subtract_hum(samples, RATE, mains_hz)
    hum_hz = 10 * round(mains_hz / 10) if mains_hz else None
    marks = find_cycles(samples, RATE, segmenter, is_hum_free=True)
    remarks = sound_remarks(too_quiet and not sound.silent, hum_hz, sound.channel, whole.repairs)
    return Examination(sound, samples, marks, hum_hz, remarks)


def sound_remarks(
    too_quiet: bool, hum_hz: int | None, channel: int | None, repairs: str
) -> tuple[Remark, ...]:
    remarks = {
        TOO_QUIET: too_quiet,
        Remark("hum", f"mains hum at {hum_hz} Hz was removed"): hum_hz,
        Remark("channel", f"channel {channel} was used"): channel,
        Remark("repaired", repairs): repairs,
    }
    return tuple(remark for remark, applies in remarks.items() if applies)
