"""AudioLIME applied to one bundle's answer for one recording."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from heart_kedro.audio.cutting import Span
from heart_kedro.inference.front_end import Heard
from heart_kedro.inference.lime import Explanation, explain_image, explain_sound, phase_regions
from heart_kedro.inference.predictor import Predictor


@dataclass(frozen=True)
class Explainer:
    """What the probability of the class ``label`` rests on."""

    predictor: Predictor
    heard: Heard
    site: str
    label: str

    def by_patch(self, trials: int) -> Explanation:
        return explain_sound(self.heard.samples, self.heard.rate, self._of_sound, trials=trials)

    def by_phase(self, trials: int) -> Explanation:
        divide = partial(phase_regions, cycles=self.predictor.front_end.marks(self.heard))
        samples, rate = self.heard.samples, self.heard.rate
        return explain_sound(samples, rate, self._of_sound, divide=divide, trials=trials)

    def on_image(self, trials: int) -> tuple[Explanation, Span] | None:
        """For the segment that speaks most for the class. None if the model reads no image."""
        front_end, heard = self.predictor.front_end, self.heard
        if not (name := front_end.image):
            return None
        chances = self._chances(front_end.evidence(heard.samples, heard.spans, self.site))
        span = heard.spans[int(chances.argmax())]
        features = front_end.plain_features(heard.samples, [span])

        def probability(image: np.ndarray) -> float:
            evidence = front_end.evidence_from(features | {name: [image]}, self.site)
            return float(self._chances(evidence)[0])

        return explain_image(features[name][0], probability, trials=trials), span

    def _of_sound(self, masked: np.ndarray) -> float:
        evidence = self.predictor.evidence(masked, self.heard.spans, self.site)
        return float(self._chances(evidence.mean(axis=0, keepdims=True))[0])

    def _chances(self, evidence: np.ndarray) -> np.ndarray:
        verdict = self.predictor.model.verdicts(evidence, "recording")[""]
        return verdict.probabilities[:, list(verdict.classes).index(self.label)]
