"""From a file to a model's evidence: through the stages that trained it, or the murmur model's."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from heart_kedro.audio.cutting import Span, cut_spans, slice_span
from heart_kedro.audio.decoding import Sound, decode
from heart_kedro.audio.filters import clean
from heart_kedro.audio.segmentation.states import Segmentation
from heart_kedro.corpora.covariates import COVARIATE_PREFIX
from heart_kedro.errors import AudioError
from heart_kedro.features import Embedding, compute_features, kind_of
from heart_kedro.features.backbones import FrozenBackbone
from heart_kedro.inference.familiarity import PROFILE_FILE, TrainingProfile, describe
from heart_kedro.models.base import ArraySource, Examples
from heart_kedro.parameters import AugmentationParameters
from heart_kedro.ready import first_segmenter
from heart_kedro.ready.murmur import decision, heads
from heart_kedro.ready.murmur.bands import RATE, band_power
from heart_kedro.ready.murmur.ensemble import drowned_frames
from heart_kedro.ready.murmur.model import heard_cycles
from heart_kedro.ready.room import REFUSALS, Room, Stretches, stretches
from heart_kedro.ready.segmenter import find_cycles, heart_channel
from heart_kedro.runtime.portable import unpack_arrays

if TYPE_CHECKING:
    from heart_kedro.inference.bundle import Bundle


@dataclass(frozen=True)
class Heard:
    """One recording after cleaning and cutting.

    ``unfamiliar`` says how it differs from the training recordings: it is empty if in nothing,
    and None if the bundle cannot tell. ``evidence`` is set where hearing has already yielded it.
    ``sounding`` has the moments at which the murmur model hears a murmur, and ``repairs`` says what
    decoding had to mend.
    """

    samples: np.ndarray
    rate: int
    cycles: Segmentation
    spans: list[Span]
    unfamiliar: str | None = None
    evidence: np.ndarray | None = None
    room: Room = field(default_factory=Room)
    sounding: Stretches = ()
    repairs: str = ""


class FrontEnd:
    """Cleans, cuts and describes a recording as the bundle's experiment did."""

    cleans = True

    def __init__(self, bundle: "Bundle") -> None:
        self.bundle, self.parameters = bundle, bundle.parameters
        self.model: Any = bundle.model
        self._backbones: dict[str, FrozenBackbone] = {}
        self._profile = (
            TrainingProfile.from_bytes(bundle.files[PROFILE_FILE])
            if PROFILE_FILE in bundle.files
            else None
        )

    @property
    def rate(self) -> int:
        """Samples a second of the sound that the model hears."""
        return self.parameters.preprocessing.sample_rate

    def hear(
        self,
        source: Path | bytes,
        *,
        refuse: bool,
        channel: int | None = None,
        sample_rate: int | None = None,
    ) -> Heard:
        sound = decode(source, rate=self.rate, sample_rate=sample_rate)
        return replace(self._hear(sound, refuse=refuse, channel=channel), repairs=sound.repairs)

    def _hear(self, sound: Sound, *, refuse: bool, channel: int | None) -> Heard:
        options = self.parameters.augmentation
        sound = heart_channel(sound, channel, options.segmenter_weights)
        cycles = find_cycles(
            sound.samples, sound.rate, options.model_copy(update={"segmenter": "learned"})
        )
        if refuse and not cycles.holds_heartbeat:
            raise _refusal("no_heartbeat", Room(sound.channel))
        samples, _ = clean(sound.samples, self.parameters.preprocessing)
        for_cutting = (
            find_cycles(samples, sound.rate, options) if options.cut == "cycles" else cycles
        )
        spans = cut_spans(len(samples) / sound.rate, for_cutting, options)
        unfamiliar = None
        if self._profile and self._profile.can_tell:
            unfamiliar = self._profile.why_unfamiliar(describe(sound, cycles.heart_rate))
        return Heard(samples, sound.rate, cycles, spans, unfamiliar, room=Room(sound.channel))

    def marks(self, heard: Heard) -> Segmentation:
        """The heart cycles to draw."""
        return heard.cycles

    @property
    def image(self) -> str | None:
        """The image that the model reads; the first, if it reads several."""
        sources = (name.rpartition(":")[2] for name in self.model.features)
        own = self.parameters.extractors
        return next((name for name in sources if kind_of(name, own) == "image"), None)

    def evidence(
        self,
        samples: np.ndarray,
        spans: list[Span],
        site: str,
        covariates: Mapping[str, str] | None = None,
    ) -> np.ndarray:
        return self.evidence_from(self.plain_features(samples, spans), site, covariates)

    def plain_features(self, samples: np.ndarray, spans: list[Span]) -> dict[str, list[np.ndarray]]:
        """For each span: what the model reads, before any backbone."""
        rate = self.parameters.preprocessing.sample_rate
        pieces = [slice_span(samples, rate, span.start, span.end) for span in spans]
        names = dict.fromkeys(name.rpartition(":")[2] for name in self.model.features)
        return {name: compute_features(name, pieces, rate, self.parameters) for name in names}

    def evidence_from(
        self,
        plain: dict[str, list[np.ndarray]],
        site: str,
        covariates: Mapping[str, str] | None = None,
    ) -> np.ndarray:
        features = {name: self._feature(name, plain) for name in self.model.features}
        ids = [str(number) for number in range(len(next(iter(plain.values()))))]
        arrays = {name: dict(zip(ids, each, strict=True)) for name, each in features.items()}
        known = {COVARIATE_PREFIX + name: value for name, value in (covariates or {}).items()}
        table = pd.DataFrame({"segment_id": ids, "site": site, **known})
        return self.model.evidence(Examples(table, ArraySource(arrays)))

    def explain_label(self, label: str, evidence: np.ndarray) -> dict[str, str]:
        """The fields of a ``Result`` that only some models fill."""
        return {}

    def backbone(self, name: str) -> FrozenBackbone:
        if name not in self._backbones:
            arrays = unpack_arrays(self.bundle.files[f"backbones/{name}.npz"])
            weights = [arrays[str(number)] for number in range(len(arrays))]
            self._backbones[name] = FrozenBackbone(name, self.parameters.features, weights)
        return self._backbones[name]

    def _feature(self, name: str, plain: dict[str, list[np.ndarray]]) -> list[np.ndarray]:
        if not (embedding := Embedding.named(name)):
            return plain[name]
        images = np.stack(plain[embedding.image])
        return list(self.backbone(embedding.backbone)(images, embedding.last_blocks))


class MurmurFrontEnd(FrontEnd):
    """Gives the murmur model the whole sound, uncleaned. It finds the heartbeat by itself."""

    cleans = False
    image = None
    rate = RATE

    def _hear(self, sound: Sound, *, refuse: bool, channel: int | None) -> Heard:
        samples, answers, frames, room = self.model.assess(sound, channel)
        if refuse and (status := self.model.calibration.refusal(answers, room.fault)):
            raise _refusal(status, room)
        seconds = len(samples) / RATE
        cycles = heard_cycles(frames, seconds)
        if _seconds_followed(cycles) < seconds / 2:
            # Above their range the networks skip beats, and would give half the rate.
            weights = None if self.model.minds_the_room else str(first_segmenter.WEIGHTS)
            segmented = find_cycles(
                samples, RATE, AugmentationParameters(segmenter_weights=weights)
            )
            cycles = max(cycles, segmented, key=_seconds_followed)
        unfamiliar = self.model.training_range.outside(samples, cycles.heart_rate)
        if self.model.barely_hears_a_heart(answers):
            unfamiliar = unfamiliar or "it barely sounds like a heart"
        sounding = stretches((frames[:, heads.SOUNDING] > 0) & ~drowned_frames(frames))
        whole = [Span(0, seconds, "whole")]
        return Heard(samples, RATE, cycles, whole, unfamiliar, answers[None], room, sounding)

    def marks(self, heard: Heard) -> Segmentation:
        """Those of ``heart-kedro segment``. Decoding takes time, so an answer alone has none."""
        return find_cycles(heard.samples, RATE, AugmentationParameters())

    def evidence(
        self,
        samples: np.ndarray,
        spans: list[Span],
        site: str,
        covariates: Mapping[str, str] | None = None,
    ) -> np.ndarray:
        return self.model.logits(band_power(samples, RATE)).answers[None]

    def explain_label(self, label: str, evidence: np.ndarray) -> dict[str, str]:
        if label == "Unknown":
            return {"reason": "too poor to rule a murmur out; record again in a quiet room"}
        if label == "Absent":
            return {}
        timing = self.model.calibration.timing(evidence)
        fields = {"timing": timing}
        if timing != "diastolic":  # CirCor grades systolic murmurs alone.
            fields["loudness"] = self.model.calibration.loudness(evidence)
        if timing in decision.SYNTHETIC_TIMINGS:
            fields["reason"] = "diastolic timing was learned from synthetic murmurs"
        return fields


def _refusal(status: str, room: Room) -> AudioError:
    """Where no heart is heard, what may be in its way is named too."""
    causes = dict.fromkeys(filter(None, [status, room.fault]))
    reasons = [REFUSALS[cause] for cause in causes] + Room(room.channel, room.hum_hz).remarks()
    return AudioError(status, "; ".join(reasons))


def _seconds_followed(cycles: Segmentation) -> float:
    return sum(cycle.end - cycle.start for cycle in cycles.confident_cycles())
