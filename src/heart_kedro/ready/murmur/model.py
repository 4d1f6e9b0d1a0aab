"""The murmur model, as it is stored in a bundle."""

import json
from copy import copy
from dataclasses import asdict, replace
from functools import cache, cached_property
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from heart_kedro.audio.channels import SECONDS_TO_CHOOSE, pick_channel
from heart_kedro.audio.decoding import Sound, as_channels, to_mono
from heart_kedro.audio.hum import without_hum
from heart_kedro.audio.segmentation.decoder import path_intervals
from heart_kedro.audio.segmentation.states import Segmentation
from heart_kedro.audio.spectra import moving_mean
from heart_kedro.evaluation.decisions import DecisionRule, Verdict, check_prevalence
from heart_kedro.ready.murmur import heads
from heart_kedro.ready.murmur.bands import FRAME_RATE, RATE, band_power
from heart_kedro.ready.murmur.decision import (
    CLASSES,
    Calibration,
    by_chance,
    pool_patient,
)
from heart_kedro.ready.murmur.ensemble import (
    Logits,
    drowned_frames,
    heart_clarity,
    regularity,
    run_networks,
)
from heart_kedro.ready.murmur.fingerprints import Fingerprints
from heart_kedro.ready.murmur.reading import PART_FRAMES, Reading, part_extremes, read_sound
from heart_kedro.ready.murmur.training_range import TrainingRange
from heart_kedro.ready.room import Room, Stretches, stretches
from heart_kedro.runtime.portable import PortableNetwork, sigmoid, softmax
from heart_kedro.storage.archives import Files, unnest, unpack_files

NAME = "murmur"
SHIPPED_BUNDLE = Path(__file__).with_name("model.zip")
_SETTINGS, _FINGERPRINTS = "settings.json", "fingerprints.npz"
_DOUBTFUL_HEART = 1.0


class Scores(NamedTuple):
    """A recording's raw logits. ``heart`` is low for noise, and ``unknown`` high for poor sound."""

    heart: float
    unknown: float
    murmur: float
    systolic: float
    diastolic: float
    loud: float


class Assessment(NamedTuple):
    """One recording: the samples as heard, at 2 kHz, and its ``answers`` for ``verdicts``."""

    samples: np.ndarray
    answers: np.ndarray
    frames: np.ndarray
    room: Room


class MurmurModel(DecisionRule):
    """Its evidence is a recording's logits. ``prevalence`` shifts the probabilities alone."""

    networks: list[PortableNetwork]
    calibration: Calibration
    training_range: TrainingRange
    prevalence: float | None = None

    def __init__(self) -> None:
        super().__init__(NAME, CLASSES)

    @classmethod
    def from_files(cls, files: Files) -> "MurmurModel":
        """From the files of a bundle, of which it reads those under ``model/``."""
        model = cls()
        model.restore(unnest("model", files))
        return model

    @property
    def reach(self) -> TrainingRange:
        """The released name of ``training_range``."""
        return self.training_range

    def at_prevalence(self, prevalence: float) -> "MurmurModel":
        """A copy whose probabilities assume that this share of people has a murmur."""
        shifted = copy(self)
        shifted.prevalence = check_prevalence(prevalence)
        return shifted

    def logits(self, power: np.ndarray) -> Logits:
        """With the murmur logit of a short recording discounted, ready for ``verdicts``."""
        answers, frames = run_networks(power, self.networks)
        seconds = len(power) / FRAME_RATE
        return Logits(self.calibration.discount(answers, seconds, regularity(frames)), frames)

    @property
    def minds_the_room(self) -> bool:
        """The first murmur bundle takes a sound as it comes, and keeps the answers that it gave."""
        return bool(self.calibration.part_thresholds)

    def assess(self, sound: Sound, channel: int | None = None) -> Assessment:
        """For a sound at 2 kHz, on the ``channel`` asked for or else on the heart's."""
        if not self.minds_the_room:
            sound = pick_channel(sound, channel, None)
            answers, frames = self.logits(band_power(sound.samples, RATE))
            return Assessment(sound.samples, answers, frames, Room(sound.channel))
        sound = pick_channel(sound, channel, self._clarity)
        reading = read_sound(sound, self.networks)
        answers, murmur_parts = self._weigh_parts(reading, sound.seconds)
        room = Room(
            sound.channel,
            10 * round(reading.hum_hz / 10) if reading.hum_hz else None,
            reading.too_quiet,
            reading.has_voice,
            stretches(drowned_frames(reading.frames)),
            murmur_parts,
        )
        return Assessment(reading.samples, answers, reading.frames, room)

    def barely_hears_a_heart(self, answers: np.ndarray) -> bool:
        """A Doppler and the loudest continuous murmurs both lie near the threshold for refusal."""
        margin = answers[heads.HEART] - self.calibration.heart_threshold
        return self.minds_the_room and bool(margin < _DOUBTFUL_HEART)

    def _clarity(self, sound: Sound) -> float:
        start = replace(sound, samples=sound.samples[: SECONDS_TO_CHOOSE * RATE])
        return heart_clarity(read_sound(start, self.networks).frames)

    def _weigh_parts(self, reading: Reading, seconds: float) -> tuple[np.ndarray, Stretches]:
        """The whole recording's answers; or its clearest murmur's, where the parts disagree."""
        calibration, parts = self.calibration, reading.parts()
        answers = calibration.discount(reading.answers, seconds, regularity(reading.frames))
        murmur = parts.answers[:, heads.MURMUR]
        in_a_part = calibration.murmur_in_a_part(*part_extremes(murmur), seconds)
        if in_a_part == -np.inf:
            return answers, ()
        clearest = parts.answers[murmur.argmax()]
        answers[heads.SYSTOLIC :] = clearest[heads.SYSTOLIC :]
        answers[heads.MURMUR] = max(answers[heads.MURMUR], in_a_part)
        heard = np.zeros(len(reading.frames), bool)
        heard[parts.frames[murmur - by_chance(seconds) > calibration.part_thresholds[1]]] = True
        # A part reaches a second to either side, and the frames there tell where the murmur ends.
        near = moving_mean(heard, PART_FRAMES) > 0
        sounding = moving_mean(sigmoid(reading.frames[:, heads.SOUNDING]), PART_FRAMES // 3)
        return answers, stretches(near & (sounding > 0.4 * sounding[heard].mean()))

    def scores(self, samples: ArrayLike, rate: float) -> Scores:
        """For any sound, with or without a heartbeat. One under 0.2 s is padded with silence."""
        sound, _ = to_mono(as_channels(samples))
        padded = np.pad(sound, (0, max(int(0.2 * rate) - len(sound), 0)))
        padded = without_hum(padded, rate) if self.minds_the_room else padded
        answers = run_networks(band_power(padded, rate), self.networks).answers
        return Scores(*answers[: len(Scores._fields)].tolist())

    def trained_on(self, samples: ArrayLike, rate: float) -> bool:
        """Whether training heard this sound, at any gain or rate, or a longer one that holds it."""
        return self._fingerprints.holds(to_mono(as_channels(samples))[0], rate)

    def pool(self, evidence: np.ndarray, patients: np.ndarray, sites: np.ndarray) -> np.ndarray:
        order = np.argsort(patients, kind="stable")
        groups = np.split(evidence[order], np.flatnonzero(np.diff(patients[order])) + 1)
        return np.stack([pool_patient(group) for group in groups])

    def verdicts(self, evidence: np.ndarray, level: str) -> dict[str, Verdict]:
        probabilities = self.calibration.probabilities(evidence, self.prevalence)
        return {"": Verdict(self.classes, probabilities, self.calibration.choose(evidence))}

    def dump(self) -> Files:
        return self._files

    def restore(self, files: Files) -> None:
        settings = json.loads(files[_SETTINGS])
        self.calibration = Calibration(**settings["calibration"])
        self.training_range = TrainingRange(**settings["reach"])
        stored = sorted(unnest("networks", files).items())
        self.networks = [PortableNetwork.from_bytes(content) for _, content in stored]
        self._files = files

    @cached_property
    def _fingerprints(self) -> Fingerprints:
        return Fingerprints(self._files[_FINGERPRINTS])


def model_files(
    networks: Files, calibration: Calibration, reach: TrainingRange, fingerprints: bytes
) -> Files:
    """What ``MurmurModel.restore`` reads. ``reach`` is the stored name of the training range."""
    settings = {"calibration": asdict(calibration), "reach": asdict(reach)}
    return {
        _SETTINGS: json.dumps(settings, indent=1).encode(),
        _FINGERPRINTS: fingerprints,
        **{f"networks/{name}": content for name, content in networks.items()},
    }


@cache
def shipped_model() -> MurmurModel:
    """The model that comes with the package, for ``scores`` and ``trained_on``."""
    return MurmurModel.from_files(unpack_files(SHIPPED_BUNDLE.read_bytes()))


def heard_cycles(frames: np.ndarray, seconds: float) -> Segmentation:
    """The heart cycles as the networks place them, for the heart rate. No answer rests on them."""
    heart = sigmoid(moving_mean(frames[:, [heads.HEART]], 100) + 2)
    probabilities = np.hstack([1 - heart, heart * softmax(frames[:, heads.STATES])])
    # Each frame's likeliest state is good enough, and decoding would add half to the time.
    return path_intervals(probabilities.argmax(axis=1), probabilities.max(axis=1), seconds)
