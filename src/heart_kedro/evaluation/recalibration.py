"""A model's probabilities and threshold, fitted again for one lab's patients and device."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Literal, NamedTuple

import numpy as np

from heart_kedro.errors import CorpusError
from heart_kedro.evaluation.calibration import apply_logistic, fit_logistic, prevalence_shift
from heart_kedro.evaluation.decisions import DecisionRule, Verdict, check_prevalence, log_odds

_TINY = 1e-12


class Aim(NamedTuple):
    """The rate that the threshold should hold on new patients."""

    rate: Literal["sensitivity", "specificity"]
    value: float


@dataclass(frozen=True)
class Curve:
    """On the model's log-odds of illness: a logistic fit, and the threshold for an ill answer."""

    slope: float
    intercept: float
    threshold: float
    prevalence: float


@dataclass(frozen=True)
class Recalibration:
    """``curves`` has one for each level. An answer that is not ``kept`` becomes ``healthy``."""

    classes: Sequence[str]
    healthy: str
    ill: Sequence[str]
    kept: Sequence[str]
    curves: Mapping[str, Curve]

    def log_odds(self, probabilities: np.ndarray) -> np.ndarray:
        is_ill = np.isin(self.classes, self.ill)
        ill, rest = probabilities[:, is_ill].sum(axis=1), probabilities[:, ~is_ill].sum(axis=1)
        return np.log((ill + _TINY) / (rest + _TINY))

    def apply(self, verdict: Verdict, level: str, prevalence: float | None = None) -> Verdict:
        """Ill classes keep their shares among themselves, and so do the others."""
        curve = self.curves["patient" if level == "patient" else "recording"]
        is_ill, is_kept = np.isin(self.classes, self.ill), np.isin(self.classes, self.kept)
        scores = self.log_odds(verdict.probabilities)
        shift = prevalence_shift(prevalence, curve.prevalence)
        chance = apply_logistic(scores, curve.slope, curve.intercept + shift)[:, None]
        ill, rest = ((verdict.probabilities + _TINY) * side for side in (is_ill, is_kept & ~is_ill))
        probabilities = chance * _shares(ill) + (1 - chance) * _shares(rest)
        was_ill = is_ill[verdict.chosen]
        if_ill = np.where(was_ill, verdict.chosen, ill.argmax(axis=1))
        healthy = list(self.classes).index(self.healthy)
        if_not = np.where(is_kept[verdict.chosen] & ~was_ill, verdict.chosen, healthy)
        chosen = np.where(scores > curve.threshold, if_ill, if_not)
        return Verdict(verdict.classes, probabilities, chosen)


@dataclass
class Recalibrated(DecisionRule):
    """``model`` with the answers for its main target recalibrated."""

    model: DecisionRule
    recalibration: Recalibration
    prevalence: float | None = None

    def __post_init__(self) -> None:
        super().__init__(self.model.name, self.model.classes)
        self.flags, self.uses_keras = self.model.flags, self.model.uses_keras

    def at_prevalence(self, prevalence: float) -> "Recalibrated":
        return replace(self, prevalence=check_prevalence(prevalence))

    def pool(self, evidence: np.ndarray, patients: np.ndarray, sites: np.ndarray) -> np.ndarray:
        return self.model.pool(evidence, patients, sites)

    def verdicts(self, evidence: np.ndarray, level: str) -> dict[str, Verdict]:
        verdicts = self.model.verdicts(evidence, level)
        return verdicts | {"": self.recalibration.apply(verdicts[""], level, self.prevalence)}


def fit_curve(scores: np.ndarray, is_ill: np.ndarray, aim: Aim | None) -> Curve:
    """``scores`` are log-odds. With no aim, sensitivity and specificity count alike."""
    if is_ill.all() or not is_ill.any():
        raise CorpusError(
            "The model answers for only one side, the healthy or the ill. Add recordings of the "
            "other; heart-kedro evaluate shows why some are refused."
        )
    slope, intercept = fit_logistic(scores, is_ill)
    if aim is None:
        threshold = (log_odds(is_ill.mean()) - intercept) / slope
    elif aim.rate == "specificity":
        threshold = _bound(scores[~is_ill], scores, aim.value)
    else:
        threshold = -_bound(-scores[is_ill], -scores, aim.value)
    return Curve(slope, intercept, threshold, float(is_ill.mean()))


def patients_needed(share: float) -> int:
    """The fewest of whom the most extreme is expected to bound this share of new patients."""
    return math.ceil(round(share / (1 - share), 6))


def _bound(own: np.ndarray, every: np.ndarray, share: float) -> float:
    """A value that this share of new scores like ``own`` is expected to stay under.

    A new score is as likely to fall into any of the n + 1 gaps between n known ones.
    """
    rank = min(math.ceil(round(share * (len(own) + 1), 6)), len(own))
    last = np.sort(own)[rank - 1]
    above = every[every > last + 1e-6]
    return float((last + above.min()) / 2 if len(above) else last + 0.1)


def _shares(values: np.ndarray) -> np.ndarray:
    return values / values.sum(axis=1, keepdims=True)
