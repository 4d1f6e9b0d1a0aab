"""The murmur model, as it is stored in a bundle."""

import json
from copy import copy
from dataclasses import asdict
from functools import cache, cached_property
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from heart_kedro.audio.bands import FRAME_RATE, RATE, band_power
from heart_kedro.audio.decoding import as_channels, to_mono
from heart_kedro.audio.hum import without_hum
from heart_kedro.audio.silence import sounding_part
from heart_kedro.audio.spectra import moving_mean
from heart_kedro.evaluation.decisions import DecisionRule, Verdict, check_prevalence
from heart_kedro.ready.murmur.decision import (
    CLASSES,
    Calibration,
    pool_patient,
    short_clip_margin,
)
from heart_kedro.ready.murmur.ensemble import (
    regularity,
    run_networks,
)
from heart_kedro.ready.murmur.fingerprints import Fingerprints
from heart_kedro.ready.murmur.migration import migrate_network, migrate_settings
from heart_kedro.ready.murmur.output import (
    PART_FRAMES,
    NetworkOutput,
    drowned_frames,
    part_extremes,
)
from heart_kedro.ready.murmur.remarks import Stretches, stretches
from heart_kedro.ready.murmur.training_range import TrainingRange
from heart_kedro.runtime import heads
from heart_kedro.runtime.portable import PortableNetwork, sigmoid
from heart_kedro.storage.archives import Files, unnest, unpack_files

NAME = "murmur"
SHIPPED_BUNDLE = Path(__file__).with_name("model.zip")
_SETTINGS, _FINGERPRINTS = "settings.json", "fingerprints.npz"


class Scores(NamedTuple):
    """A recording's raw logits. ``heart`` is low for noise, and ``unknown`` high for poor sound."""

    heart: float
    unknown: float
    murmur: float
    systolic: float
    diastolic: float
    loud: float


class MurmurAssessment(NamedTuple):
    """One sound: the networks' own ``output``, and the ``evidence`` that ``verdicts`` reads.

    ``murmur_parts`` is filled where the parts disagree, and has those in which a murmur is heard.
    The networks heard the samples in ``part``, which has no silence at its ends and begins at the
    second ``start``.
    """

    output: NetworkOutput
    evidence: np.ndarray
    murmur_parts: Stretches
    has_voice: bool
    part: slice
    start: float

    @property
    def left_out(self) -> Stretches:
        """Where the heart is drowned out. The answer does not rest on these."""
        return stretches(drowned_frames(self.output.frames), self.start)

    @property
    def sounding(self) -> Stretches:
        """The moments at which the murmur is heard."""
        frames = self.output.frames
        is_sounding = (frames[:, heads.SOUNDING] > 0) & ~drowned_frames(frames)
        return tuple(
            (start, end)
            for start, end in stretches(is_sounding, self.start)
            if not self.murmur_parts
            or any(start < last and first < end for first, last in self.murmur_parts)
        )


class MurmurModel(DecisionRule):
    """Its evidence is a recording's logits. ``prevalence`` shifts the probabilities alone."""

    networks: list[PortableNetwork]
    calibration: Calibration
    training_range: TrainingRange
    removes_hum: bool
    counts_frames: bool
    prevalence: float | None = None

    def __init__(self) -> None:
        super().__init__(NAME, CLASSES)

    @classmethod
    def from_files(cls, files: Files) -> "MurmurModel":
        """From the files of a bundle, of which it reads those under ``model/``."""
        model = cls()
        model.restore(unnest("model", files))
        return model

    def at_prevalence(self, prevalence: float) -> "MurmurModel":
        """A copy whose probabilities assume that this share of people has a murmur."""
        shifted = copy(self)
        shifted.prevalence = check_prevalence(prevalence)
        return shifted

    def apply(self, samples: np.ndarray, rate: float = RATE) -> MurmurAssessment:
        """To one channel of sound. Every answer, score and explanation comes through here."""
        part, calibration = sounding_part(samples, rate), self.calibration
        samples, start = samples[part], part.start / rate
        output = run_networks(band_power(samples, rate), self.networks)
        seconds = len(output.frames) / FRAME_RATE if self.counts_frames else len(samples) / rate
        parts = output.parts()
        murmur = parts.answers[:, heads.MURMUR]
        extremes = part_extremes(murmur)
        evenness = regularity(output.frames, counts_systoles=calibration.counts_systoles)
        evidence = calibration.evidence(output.answers, seconds, evenness, extremes)
        has_voice = output.has_voice(calibration.voice_in_a_frame, calibration.voiced_share)
        if calibration.murmur_in_a_part(*extremes, seconds) == -np.inf:
            return MurmurAssessment(output, evidence, (), has_voice, part, start)
        # The parts disagree, so the clearest murmur gives the timing and the loudness.
        evidence[heads.SYSTOLIC :] = parts.answers[murmur.argmax(), heads.SYSTOLIC :]
        is_heard = murmur - short_clip_margin(seconds) > calibration.part_thresholds[1]
        murmur_parts = stretches(_murmur_around(parts.frames[is_heard], output), start)
        return MurmurAssessment(output, evidence, murmur_parts, has_voice, part, start)

    def scores(self, samples: ArrayLike, rate: float) -> Scores:
        """For any sound, with or without a heartbeat. One under 0.2 s is padded with silence."""
        sound, _ = to_mono(as_channels(samples))
        padded = np.pad(sound, (0, max(int(0.2 * rate) - len(sound), 0)))
        output = self.apply(without_hum(padded, rate) if self.removes_hum else padded, rate).output
        return Scores(*output.answers[: len(Scores._fields)].tolist())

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
        settings = migrate_settings(json.loads(files[_SETTINGS]))
        self.removes_hum = settings.get("removes_hum", True)
        self.counts_frames = settings.get("counts_frames", False)
        self.calibration = Calibration(**settings["calibration"])
        self.training_range = TrainingRange(**settings["reach"])
        stored = sorted(unnest("networks", files).items())
        self.networks = [migrate_network(PortableNetwork.from_bytes(each)) for _, each in stored]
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


def _murmur_around(middles: np.ndarray, output: NetworkOutput) -> np.ndarray:
    """A part reaches a second to either side, and the frames there tell where the murmur ends."""
    near = moving_mean(np.isin(np.arange(len(output.frames)), middles), PART_FRAMES) > 0
    sounding = moving_mean(sigmoid(output.frames[:, heads.SOUNDING]), PART_FRAMES // 3)
    return near & (sounding > 0.4 * sounding[middles].mean())
