"""The released ways into the murmur model, on top of ``examine`` and ``MurmurModel.apply``."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from heart_kedro.audio.bands import FRAME_RATE, RATE, band_power
from heart_kedro.audio.channels import pick_channel
from heart_kedro.audio.decoding import Sound
from heart_kedro.audio.hum import find_hum, without_hum
from heart_kedro.audio.quality import listenable
from heart_kedro.errors import ModelError
from heart_kedro.examination._examination import sound_remarks
from heart_kedro.prediction._murmur_front_end import in_order
from heart_kedro.ready.murmur import remarks
from heart_kedro.ready.murmur.decision import Calibration
from heart_kedro.ready.murmur.ensemble import Network, regularity, run_networks
from heart_kedro.ready.murmur.output import NetworkOutput, Parts
from heart_kedro.ready.murmur.remarks import Stretches
from heart_kedro.runtime import heads
from heart_kedro.runtime.portable import sigmoid, softmax
from heart_kedro.segmentation import Segmentation, heart_channel
from heart_kedro.segmentation._decoder import decode_states

REFUSALS = {code: str(remark) for code, remark in remarks.REFUSALS.items()}


@dataclass(frozen=True)
class Room:
    channel: int | None = None
    hum_hz: int | None = None
    too_quiet: bool = False
    voice: bool = False
    left_out: Stretches = ()
    murmur_parts: Stretches = ()

    @property
    def fault(self) -> str:
        return remarks.fault_of(too_quiet=self.too_quiet, has_voice=self.voice)

    def remarks(self) -> list[str]:
        found = sound_remarks(self.too_quiet, self.hum_hz, self.channel, "")
        found += remarks.room_remarks(self.voice, self.left_out, self.murmur_parts)
        return list(map(str, in_order(found)))


class Assessment(NamedTuple):
    samples: np.ndarray
    answers: np.ndarray
    frames: np.ndarray
    room: Room


class Reading(NamedTuple):
    samples: np.ndarray
    answers: np.ndarray
    frames: np.ndarray
    hum_hz: float | None
    too_quiet: bool

    @property
    def has_voice(self) -> bool:
        return NetworkOutput(self.answers, self.frames).has_voice(
            Calibration.voice_in_a_frame, Calibration.voiced_share
        )

    def parts(self) -> Parts:
        return NetworkOutput(self.answers, self.frames).parts()


def read_sound(sound: Sound, networks: Sequence[Network]) -> Reading:
    samples, hum_hz, too_quiet = _prepare(sound)
    return Reading(samples, *run_networks(band_power(samples, RATE), networks), hum_hz, too_quiet)


def heart_clarity(frames: np.ndarray) -> float:
    return float(_state_probabilities(frames)[:, 1:].max(axis=1).mean())


def heard_cycles(frames: np.ndarray, seconds: float) -> Segmentation:
    return decode_states(_state_probabilities(frames), seconds)


class OldMurmurModel:
    trusted = ()
    reach = property(lambda self: self.training_range)
    minds_the_room = property(lambda self: self.removes_hum)

    def logits(self: Any, power: np.ndarray) -> NetworkOutput:
        answers, frames = run_networks(power, self.networks)
        seconds = len(power) / FRAME_RATE
        return NetworkOutput(
            self.calibration.discount(answers, seconds, regularity(frames)), frames
        )

    def assess(self: Any, sound: Sound, channel: int | None = None) -> Assessment:
        if self.removes_hum:
            samples, hum_hz, too_quiet = _prepare(sound := heart_channel(sound, channel))
        else:
            sound = pick_channel(sound, channel, None)
            samples, hum_hz, too_quiet = sound.samples, None, False
        found, mains_hz = self.apply(samples), int(round(hum_hz, -1)) if hum_hz else None
        room = Room(
            sound.channel,
            mains_hz,
            too_quiet,
            found.has_voice,
            found.left_out,
            found.murmur_parts,
        )
        return Assessment(samples, found.evidence, found.output.frames, room)

    def barely_hears_a_heart(self: Any, answers: np.ndarray) -> bool:
        return bool(self.calibration.doubts_the_heart(answers))

    def evidence(self: Any, examples: Any) -> np.ndarray:
        sounds = examples.take("samples_at_2_khz", range(len(examples)))
        return np.stack([self.apply(each).evidence for each in sounds])

    def fit(self, train: Any, validation: Any, *, seed: int) -> None:
        raise ModelError("The murmur model is made by `kedro run --pipeline=murmur_training`.")


def _prepare(sound: Sound) -> tuple[np.ndarray, float | None, bool]:
    samples, too_quiet = listenable(sound)
    return without_hum(samples, RATE), find_hum(samples, RATE), too_quiet


def _state_probabilities(frames: np.ndarray) -> np.ndarray:
    no_heart = sigmoid(frames[:, [heads.DROWNED]])
    return np.hstack([no_heart, (1 - no_heart) * softmax(frames[:, heads.STATES])])
