"""The examination of one recording, which needs no bundle."""

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from heart_kedro.audio.bands import RATE
from heart_kedro.audio.decoding import Sound
from heart_kedro.audio.hum import find_hum, subtract_hum
from heart_kedro.audio.other_signals import is_ecg_or_pulse
from heart_kedro.audio.quality import listenable
from heart_kedro.audio.recording import Recording
from heart_kedro.audio.silence import sounding_part
from heart_kedro.examination._averaged_beat import Beat, average_envelopes
from heart_kedro.examination._beats import Beats, time_beats
from heart_kedro.examination._envelopes import band_envelopes
from heart_kedro.examination._extra_sounds import Place, look_for_extra_sounds, name_extra_sounds
from heart_kedro.examination._measurements import (
    MEASUREMENTS,
    measure_averaged_beat,
    measure_beats,
)
from heart_kedro.examination._rhythm import Rhythm, judge_rhythm
from heart_kedro.parameters import AugmentationParameters
from heart_kedro.remarks import NO_HEARTBEAT, Remark
from heart_kedro.segmentation import NONE, Segmentation, find_cycles, heart_channel

_SHIPPED_SEGMENTER = AugmentationParameters()
FINDINGS = ("rhythm", "extra_sound")
TOO_QUIET = Remark(
    "too_quiet", "the level is too low to hear a soft murmur", "turn the input's volume up", ", so "
)
OTHER_SIGNAL = Remark(
    "other_signal",
    "this looks like an ECG or a pulse wave, which is no sound of a heart",
    "give the file or the channel that holds the sound",
)


@dataclass(frozen=True, eq=False)
class Examination:
    """``sound`` is the heart's channel as it was recorded, at 2 kHz.

    ``samples`` are that sound with any mains hum at ``hum_hz`` removed, and ``marks`` are its S1
    and S2. All else follows from those two, and is worked out when it is first read.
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

    @property
    def refusal(self) -> tuple[Remark, ...]:
        """Why no model should answer for it. Empty if one may try."""
        is_other_signal = OTHER_SIGNAL in self.remarks
        return (replace(NO_HEARTBEAT, remedy=""), OTHER_SIGNAL) if is_other_signal else ()

    @property
    def beats(self) -> Beats:
        return self._beats_and_their_average[0]

    def averaged_beat(self) -> Beat | None:
        return self._beats_and_their_average[1]

    @cached_property
    def rhythm(self) -> Rhythm:
        return judge_rhythm(self.beats) if self.heart_rate > 0 else Rhythm()

    @cached_property
    def extra_sounds(self) -> dict[str, Place]:
        """Where on the averaged beat an S3 and an S4 were looked for."""
        beat = self.averaged_beat()
        return look_for_extra_sounds(self.samples, beat) if beat and self.heart_rate > 0 else {}

    @property
    def findings(self) -> dict[str, str]:
        """Each is empty where the recording cannot tell."""
        found = self.rhythm.name, name_extra_sounds(self.extra_sounds)
        return dict(zip(FINDINGS, found, strict=True))

    @cached_property
    def measurements(self) -> dict[str, float]:
        """By the names of ``MEASUREMENTS``. NaN stands for what the recording cannot support."""
        values = measure_beats(self.marks, self.beats)
        if self.heart_rate > 0 and (beat := self.averaged_beat()):
            values |= measure_averaged_beat(self.samples, beat, self.extra_sounds)
        # Adding 0 turns a negative zero into a plain one.
        return {name: round(float(values.get(name, np.nan)), 1) + 0 for name in MEASUREMENTS}

    @cached_property
    def _beats_and_their_average(self) -> tuple[Beats, Beat | None]:
        envelopes = band_envelopes(self.samples)
        beats = time_beats(envelopes.whole, self.marks)
        return beats, average_envelopes(envelopes, self.marks, beats)


def examine(
    recording: Recording,
    *,
    segmenter: AugmentationParameters = _SHIPPED_SEGMENTER,
    allow_silence: bool = False,
) -> Examination:
    """Raises ``AudioError`` for a recording that cannot be read."""
    whole = recording.sound(RATE, allow_silence=allow_silence)
    sound = heart_channel(whole, recording.channel)
    part = sounding_part(sound.samples, RATE)
    heard, too_quiet = listenable(replace(sound, samples=sound.samples[part]))
    if mains_hz := find_hum(heard, RATE):
        heard = subtract_hum(heard, RATE, mains_hz)
    hum_hz = 10 * round(mains_hz / 10) if mains_hz else None
    samples = np.pad(heard, (part.start, len(sound.samples) - part.stop), "edge")
    remarks = sound_remarks(too_quiet and not sound.silent, hum_hz, sound.channel, whole.repairs)
    if is_ecg_or_pulse(heard, RATE):
        no_marks = Segmentation.from_intervals(np.array([[0, sound.seconds, NONE]]))
        return Examination(sound, samples, no_marks, hum_hz, (OTHER_SIGNAL, *remarks))
    marks = find_cycles(heard, RATE, segmenter, is_hum_free=True)
    if len(heard) < len(samples):
        marks = marks.within(part.start / RATE, sound.seconds)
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
