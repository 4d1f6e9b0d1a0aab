"""AudioLIME applied to one bundle's answer for one recording."""

from functools import partial

import numpy as np

from heart_kedro.audio.recording import Recording
from heart_kedro.errors import AudioError
from heart_kedro.explanation._lime import Explanation, explain_image, explain_sound, phase_regions
from heart_kedro.prediction import Answer, Predictor
from heart_kedro.segmentation import Span


class Explainer:
    """What the probability of the ``answer``'s label rests on. A refusal raises ``AudioError``."""

    predictor: Predictor
    label: str

    def __init__(self, predictor: Predictor, recording: Recording, answer: Answer) -> None:
        if not (answer.label and answer.examination and answer.assessment):
            raise AudioError(answer.status, f"{recording.id} has no answer: {answer.reason}.")
        self.predictor, self.label = predictor, answer.label
        self.marks, self.assessment = answer.examination.marks, answer.assessment
        self._known = recording.site, recording.covariates

    def by_patch(self, trials: int) -> Explanation:
        samples, rate = self.assessment.samples, self.assessment.rate
        return explain_sound(samples, rate, self.probability, trials=trials)

    def by_phase(self, trials: int) -> Explanation:
        samples, rate = self.assessment.samples, self.assessment.rate
        divide = partial(phase_regions, cycles=self.marks)
        return explain_sound(samples, rate, self.probability, divide=divide, trials=trials)

    def on_image(self, trials: int) -> tuple[Explanation, Span] | None:
        """For the segment that speaks most for the class. None if the model reads no image."""
        front_end, assessment = self.predictor.front_end, self.assessment
        if not (name := front_end.image):
            return None
        span = assessment.spans[np.argmax([self._of(row[None]) for row in assessment.evidence])]
        features = front_end.plain_features(assessment.samples, [span])

        def probability(image: np.ndarray) -> float:
            return self._of(front_end.evidence_from(features | {name: [image]}, *self._known))

        return explain_image(features[name][0], probability, trials=trials), span

    def probability(self, samples: np.ndarray) -> float:
        """For the sound that the model took, or a masked copy of it."""
        return self._of(
            self.predictor.front_end.evidence(samples, self.assessment.spans, *self._known)
        )

    def _of(self, evidence: np.ndarray) -> float:
        return self.predictor.probabilities(evidence)[self.label]
