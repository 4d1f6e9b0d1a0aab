"""From a recording to the murmur model's evidence."""

from collections.abc import Mapping

import numpy as np

from heart_kedro.audio.bands import RATE
from heart_kedro.audio.recording import Recording
from heart_kedro.examination import Examination
from heart_kedro.prediction._answer import Assessment
from heart_kedro.prediction._front_end import FrontEnd
from heart_kedro.ready.murmur import remarks as said
from heart_kedro.ready.murmur.decision import SYNTHETIC_TIMINGS
from heart_kedro.ready.murmur.model import MurmurModel
from heart_kedro.remarks import Remark
from heart_kedro.segmentation import Span

# What most needs doing comes first.
_ORDER = (
    "other_signal",
    "parts_disagree",
    "too_quiet",
    "voice",
    "hum",
    "left_out",
    "channel",
    "repaired",
)
_BESIDE_A_REFUSAL = ("hum", "channel", "repaired")


class MurmurFrontEnd(FrontEnd):
    """Gives the murmur model the whole sound, uncleaned. It finds the heartbeat by itself."""

    model: MurmurModel
    cleans = False
    image = None
    rate = RATE

    def assess(self, recording: Recording, examination: Examination, *, refuse: bool) -> Assessment:
        samples, remarks = examination.samples, examination.remarks
        if not self.model.removes_hum:
            sound, remarks = self._as_recorded(recording, examination, mixes_channels=True)
            samples = sound.samples
        found, calibration = self.model.apply(samples), self.model.calibration
        remarks += said.room_remarks(found.has_voice, found.left_out, found.murmur_parts)
        codes = [each.code for each in remarks]
        fault = said.fault_of(too_quiet="too_quiet" in codes, has_voice="voice" in codes)
        refusal: list[Remark] = []
        if refuse and (status := calibration.refusal(found.evidence, fault)):
            # Where no heart is heard, what may be in its way is named too.
            refusal += [said.REFUSALS[cause] for cause in dict.fromkeys([status, fault]) if cause]
            refusal += [each for each in remarks if each.code in _BESIDE_A_REFUSAL]
        unfamiliar = self.model.training_range.outside(samples[found.part], examination.heart_rate)
        if calibration.doubts_the_heart(found.evidence):
            unfamiliar = unfamiliar or "it barely sounds like a heart"
        return Assessment(
            samples,
            RATE,
            [Span(0, len(samples) / RATE, "whole")],
            found.evidence[None],
            in_order(remarks),
            tuple(refusal),
            unfamiliar,
            found.left_out,
            found.sounding,
            found.murmur_parts,
        )

    def evidence(
        self,
        samples: np.ndarray,
        spans: list[Span],
        site: str,
        covariates: Mapping[str, str] | None = None,
    ) -> np.ndarray:
        return self.model.apply(samples).evidence[None]

    def describe_label(
        self, label: str, evidence: np.ndarray
    ) -> tuple[dict[str, str], list[Remark]]:
        if label != "Present":
            return {}, [said.POOR_SOUND] if label == "Unknown" else []
        timing = self.model.calibration.timing(evidence)
        findings = {"timing": timing}
        if timing != "diastolic":  # CirCor grades systolic murmurs alone.
            findings["loudness"] = self.model.calibration.loudness(evidence)
        return findings, [said.SYNTHETIC_TIMING] if timing in SYNTHETIC_TIMINGS else []

    def trained_on(self, assessment: Assessment) -> bool:
        return self.model.trained_on(assessment.samples, assessment.rate)


def in_order(remarks: tuple[Remark, ...]) -> tuple[Remark, ...]:
    return tuple(sorted(remarks, key=lambda each: _ORDER.index(each.code)))
