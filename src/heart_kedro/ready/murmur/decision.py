"""From the networks' logits to probabilities, a class, and a murmur's timing and loudness."""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from heart_kedro.evaluation.calibration import apply_logistic, prevalence_shift
from heart_kedro.evaluation.targets import MURMUR_WEIGHTS
from heart_kedro.runtime import heads
from heart_kedro.runtime.portable import softmax

CLASSES = ["Absent", "Present", "Unknown"]
ABSENT, PRESENT, UNKNOWN = range(3)
FINDINGS = ("timing", "loudness")
# CirCor has one late murmur, too few to score on, so that part is never named.
PART_NAMES = {"early": "early-systolic", "mid": "mid-systolic", "holo": "holosystolic"}
SYNTHETIC_TIMINGS = ("diastolic", "both")
_SURE_OF_PART, AMPLE_SECONDS = 0.6, 20.0
# A murmur may sound at one site alone, while one site alone may also be a false alarm.
_LOUDEST_SITE_SHARE = 0.6
_ONE_WINDOW_SECONDS = 4.5
# Of ``ensemble.regularity``: noises seldom reach the first, and most hearts reach the second.
_NEUTRAL_REGULARITY, _FULL_REGULARITY = 0.55, 0.8


@dataclass(frozen=True)
class Calibration:
    """Fitted on logits of patients whom the network had not heard.

    ``present`` and ``unknown`` are a logistic slope and intercept. ``prevalence`` is
    the share of murmurs that ``present`` assumes. The thresholds are on logits.
    ``caution`` is how far the murmur logit of a healthy heart may stray, per unit of ``brevity``.
    ``heart_caution`` is the same for the heart logit of a noise. That logit also rises with the
    beats' regularity, by ``regularity_weight``.
    A healthy heart seldom seems to have a diastolic murmur, so that logit counts with a bonus.
    ``sure_of_part`` and ``early_threshold`` say when ``timing`` names a part of systole.

    ``margins`` gives, for a voice and for a low level, how far below and above the threshold the
    murmur logit must lie to be trusted. A few seconds hold a murmur by themselves above
    ``part_thresholds[1]``, and are free of one below ``part_thresholds[0]``. A heart logit within
    ``doubtful_heart`` of its threshold is unfamiliar: Dopplers and continuous murmurs lie there.
    So do some voices by themselves, which ``refuses_doubtful_voice`` turns away.

    A murmur logit is plain from ``plain_murmur`` above its threshold. The last three fields are
    the arguments of ``ensemble.regularity`` and ``NetworkOutput.has_voice``. Each default is what
    a model that was stored without that field was calibrated for.
    """

    present: list[float]
    unknown: list[float]
    prevalence: float
    murmur_threshold: float
    heart_threshold: float
    loud_threshold: float
    caution: float
    diastolic_bonus: float | None = None
    sure_of_part: float = _SURE_OF_PART
    early_threshold: float | None = None
    heart_caution: float = 0
    regularity_weight: float = 0
    margins: dict[str, list[float]] = field(default_factory=dict)
    part_thresholds: list[float] = field(default_factory=list)
    doubtful_heart: float = 1.0
    refuses_doubtful_voice: bool = False
    plain_murmur: float = 1.5
    counts_systoles: bool = False
    voice_in_a_frame: float = 0.2
    voiced_share: float = 0.25

    def evidence(
        self,
        answers: np.ndarray,
        seconds: ArrayLike,
        regularity: ArrayLike,
        part_extremes: tuple[ArrayLike, ArrayLike],
    ) -> np.ndarray:
        """What the thresholds apply to, from the networks' answers for one or more recordings."""
        evidence = self.discount(answers, seconds, regularity)
        in_a_part = self.murmur_in_a_part(*part_extremes, seconds)
        evidence[..., heads.MURMUR] = np.maximum(evidence[..., heads.MURMUR], in_a_part)
        return evidence

    def discount(
        self, answers: np.ndarray, seconds: ArrayLike, regularity: ArrayLike = np.nan
    ) -> np.ndarray:
        """Recordings' answers, less what chance adds to the logits of a short one."""
        discounted = answers.copy()
        murmur = answers[..., heads.MURMUR]
        if self.diastolic_bonus is not None:
            murmur = np.maximum(murmur, answers[..., heads.DIASTOLIC] + self.diastolic_bonus)
        discounted[..., heads.MURMUR] = murmur - self.caution * brevity(seconds)
        doubt = self.heart_caution * brevity(np.maximum(seconds, _ONE_WINDOW_SECONDS))
        rhythm = np.nan_to_num(np.minimum(regularity, _FULL_REGULARITY) - _NEUTRAL_REGULARITY)
        # A clock is regular too, so rhythm speaks for a heart only where a murmur may bury it.
        is_plain = discounted[..., heads.MURMUR] > self.murmur_threshold + self.plain_murmur
        rhythm = np.where(is_plain, rhythm, np.minimum(rhythm, 0))
        discounted[..., heads.HEART] += self.regularity_weight * rhythm - doubt
        return discounted

    def refusal(self, answers: np.ndarray, fault: str) -> str:
        """The status of a recording that gets no answer, or empty. See ``fault_of``."""
        is_a_voice = (
            self.refuses_doubtful_voice and fault == "voice" and self.doubts_the_heart(answers)
        )
        if is_a_voice or answers[heads.HEART] < self.heart_threshold:
            return "no_heartbeat"
        below, above = self.margins.get(fault, (0, 0))
        return fault if -below < answers[heads.MURMUR] - self.murmur_threshold < above else ""

    def doubts_the_heart(self, answers: np.ndarray) -> bool:
        return bool(answers[heads.HEART] - self.heart_threshold < self.doubtful_heart)

    def murmur_in_a_part(
        self, highest: ArrayLike, lower_quartile: ArrayLike, seconds: ArrayLike
    ) -> np.ndarray:
        """From its parts' murmur logits, that of a recording whose parts disagree; else -inf.

        It lies as far above its threshold as the highest part does above the parts' own.
        """
        free, heard = self.part_thresholds or (-np.inf, np.inf)
        lead = np.asarray(highest) - short_clip_margin(seconds) - heard
        disagree = (lead > 0) & np.less(lower_quartile, free)
        return np.where(disagree, self.murmur_threshold + lead, -np.inf)[()]

    def timing(self, answers: np.ndarray) -> str:
        return timing(answers, self.sure_of_part, self.early_threshold)

    def probabilities(self, answers: np.ndarray, prevalence: float | None = None) -> np.ndarray:
        """A column for each of ``CLASSES``, where a share ``prevalence`` of people has a murmur."""
        slope, intercept = self.present
        intercept += prevalence_shift(prevalence, self.prevalence)
        present = apply_logistic(answers[:, heads.MURMUR], slope, intercept)
        unknown = apply_logistic(answers[:, heads.UNKNOWN], *self.unknown)
        return np.column_stack([(1 - present) * (1 - unknown), present, (1 - present) * unknown])

    def choose(self, answers: np.ndarray) -> np.ndarray:
        """Indices of ``CLASSES``. Prevalence plays no part: the threshold holds a specificity."""
        unknown = apply_logistic(answers[:, heads.UNKNOWN], *self.unknown)
        doubtful = MURMUR_WEIGHTS["unknown"] * unknown > MURMUR_WEIGHTS["absent"] * (1 - unknown)
        heard = answers[:, heads.MURMUR] > self.murmur_threshold
        return np.select([heard, doubtful], [PRESENT, UNKNOWN], ABSENT)

    def loudness(self, answers: np.ndarray) -> str:
        """Of one murmur: soft is grade I or II of VI, and loud is III or more."""
        return "loud" if answers[heads.LOUD] > self.loud_threshold else "soft"


def brevity(seconds: ArrayLike) -> np.ndarray:
    """0 from 20 s on, and rising for a shorter recording as the error of a mean does."""
    return np.clip(seconds, 1, AMPLE_SECONDS) ** -0.5 - AMPLE_SECONDS**-0.5


def short_clip_margin(seconds: ArrayLike) -> np.ndarray:
    """What length adds to the highest part: a longer recording has more that can mimic a murmur."""
    return np.log(np.divide(seconds, AMPLE_SECONDS)) / 2


def timing(
    answers: np.ndarray, sure_of_part: float = _SURE_OF_PART, early_threshold: float | None = None
) -> str:
    """Of one murmur: diastolic, both, systolic, or one of ``PART_NAMES`` where that is clear."""
    systolic, diastolic = answers[[heads.SYSTOLIC, heads.DIASTOLIC]]
    if min(systolic, diastolic) > 0:
        return "both"
    if diastolic > systolic:
        return "diastolic"
    part, certainty = part_of_systole(answers, early_threshold)
    return PART_NAMES.get(part, "systolic") if certainty >= sure_of_part else "systolic"


def part_of_systole(answers: np.ndarray, early_threshold: float | None) -> tuple[str, float]:
    """One murmur's likeliest part, and the certainty of that.

    The end of a soft murmur is lost in the noise, so it seems early. No part is therefore
    given for an early murmur whose logit is below ``early_threshold``.
    """
    shares = softmax(answers[heads.PART])
    part = heads.PARTS_OF_SYSTOLE[shares.argmax()]
    is_soft = early_threshold is not None and answers[heads.MURMUR] < early_threshold
    return ("", 0.0) if is_soft and part == "early" else (part, float(shares.max()))


def pool_patient(answers: np.ndarray) -> np.ndarray:
    """One row from a patient's recordings. The clearest murmurs give the timing and loudness."""
    murmur = answers[:, heads.MURMUR]
    pooled = softmax(murmur) @ answers
    pooled[: heads.MURMUR] = answers[:, : heads.MURMUR].mean(axis=0)
    pooled[heads.MURMUR] = murmur.mean() + _LOUDEST_SITE_SHARE * (murmur.max() - murmur.mean())
    return pooled
