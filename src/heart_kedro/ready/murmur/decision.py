"""From the networks' logits to probabilities, a class, and a murmur's timing and loudness."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from heart_kedro.errors import ParameterError
from heart_kedro.evaluation.targets import MURMUR_WEIGHTS
from heart_kedro.ready.murmur import heads
from heart_kedro.runtime.portable import sigmoid, softmax

CLASSES = ["Absent", "Present", "Unknown"]
ABSENT, PRESENT, UNKNOWN = range(3)
# CirCor has one late murmur, too few to score on, so that part is never named.
PART_NAMES = {"early": "early-systolic", "mid": "mid-systolic", "holo": "holosystolic"}
SYNTHETIC_TIMINGS = ("diastolic", "both")
_SURE_OF_PART, _AMPLE_SECONDS = 0.6, 20.0
# A murmur may sound at one site alone, while one site alone may also be a false alarm.
_LOUDEST_SITE_SHARE = 0.6


@dataclass(frozen=True)
class Calibration:
    """Fitted on logits of patients whom the network had not heard.

    ``present`` and ``unknown`` are a logistic slope and intercept. ``prevalence`` is
    the share of murmurs that ``present`` assumes. The thresholds are on logits.
    ``caution`` is how far the murmur logit of a healthy heart may stray, per unit of ``brevity``.
    """

    present: list[float]
    unknown: list[float]
    prevalence: float
    murmur_threshold: float
    heart_threshold: float
    loud_threshold: float
    caution: float

    def discount(self, answers: np.ndarray, seconds: float) -> np.ndarray:
        """A recording's answers, less what chance adds to the murmur logit of a short one."""
        discounted = answers.copy()
        discounted[heads.MURMUR] -= self.caution * brevity(seconds)
        return discounted

    def probabilities(self, answers: np.ndarray, prevalence: float | None = None) -> np.ndarray:
        """A column for each of ``CLASSES``, where a share ``prevalence`` of people has a murmur."""
        shift = 0 if prevalence is None else _log_odds(prevalence) - _log_odds(self.prevalence)
        slope, intercept = self.present
        present = sigmoid(slope * answers[:, heads.MURMUR].astype(float) + intercept + shift)
        unknown = self._unknown_unless_present(answers)
        return np.column_stack([(1 - present) * (1 - unknown), present, (1 - present) * unknown])

    def choose(self, answers: np.ndarray) -> np.ndarray:
        """Indices of ``CLASSES``. Prevalence plays no part: the threshold holds a specificity."""
        unknown = self._unknown_unless_present(answers)
        doubtful = MURMUR_WEIGHTS["unknown"] * unknown > MURMUR_WEIGHTS["absent"] * (1 - unknown)
        heard = answers[:, heads.MURMUR] > self.murmur_threshold
        return np.select([heard, doubtful], [PRESENT, UNKNOWN], ABSENT)

    def loudness(self, answers: np.ndarray) -> str:
        """Of one murmur: soft is grade I or II of VI, and loud is III or more."""
        return "loud" if answers[heads.LOUD] > self.loud_threshold else "soft"

    def _unknown_unless_present(self, answers: np.ndarray) -> np.ndarray:
        slope, intercept = self.unknown
        return sigmoid(slope * answers[:, heads.UNKNOWN].astype(float) + intercept)


def brevity(seconds: ArrayLike) -> np.ndarray:
    """0 from 20 s on, and rising for a shorter recording as the error of a mean does."""
    return np.clip(seconds, 1, _AMPLE_SECONDS) ** -0.5 - _AMPLE_SECONDS**-0.5


def timing(answers: np.ndarray) -> str:
    """Of one murmur: diastolic, both, systolic, or one of ``PART_NAMES`` where that is clear."""
    systolic, diastolic = answers[[heads.SYSTOLIC, heads.DIASTOLIC]]
    if min(systolic, diastolic) > 0:
        return "both"
    if diastolic > systolic:
        return "diastolic"
    shares = softmax(answers[heads.PART])
    part = heads.PARTS_OF_SYSTOLE[shares.argmax()]
    return PART_NAMES.get(part, "systolic") if shares.max() >= _SURE_OF_PART else "systolic"


def pool_patient(answers: np.ndarray) -> np.ndarray:
    """One row from a patient's recordings. The clearest murmurs give the timing and loudness."""
    murmur = answers[:, heads.MURMUR]
    pooled = softmax(murmur) @ answers
    pooled[: heads.MURMUR] = answers[:, : heads.MURMUR].mean(axis=0)
    pooled[heads.MURMUR] = murmur.mean() + _LOUDEST_SITE_SHARE * (murmur.max() - murmur.mean())
    return pooled


def check_prevalence(prevalence: float) -> float:
    if isinstance(prevalence, str) or not 0 < prevalence < 1:
        raise ParameterError(
            f"prevalence must lie between 0 and 1, got {prevalence!r}. For 5%, give 0.05."
        )
    return prevalence


def _log_odds(share: float) -> float:
    return float(np.log(share / (1 - share)))
