"""From a model's evidence to its answers, for a recording or a patient."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from heart_kedro.errors import ParameterError


class Verdict(NamedTuple):
    """``chosen`` indexes ``classes``. With fitted thresholds it need not be the likeliest."""

    classes: list[str]
    probabilities: np.ndarray
    chosen: np.ndarray


class DecisionRule:
    """What prediction needs of any model, whether a run fitted it or it came ready.

    Evidence has one row for each segment, recording or patient. ``flags`` names further targets.
    """

    uses_keras = False

    def __init__(self, name: str, classes: Sequence[str]) -> None:
        self.name, self.classes = name, list(classes)
        self.flags: list[str] = []

    def at_prevalence(self, prevalence: float) -> "DecisionRule":
        raise ParameterError(
            f"prevalence is for the murmur model and calibrated ones, and this one is {self.name}. "
            "Leave it out, or use --model murmur."
        )

    def pool(self, evidence: np.ndarray, patients: np.ndarray, sites: np.ndarray) -> np.ndarray:
        """From one row a recording to one row for each patient number."""
        return group_means(evidence, patients)

    def verdicts(self, evidence: np.ndarray, level: str) -> dict[str, Verdict]:
        """By target; the main target's name is the empty string."""
        return {"": Verdict(self.classes, evidence, evidence.argmax(axis=1))}


def group_means(values: np.ndarray, groups: np.ndarray) -> np.ndarray:
    totals = np.zeros((groups.max(initial=-1) + 1, values.shape[1]))
    np.add.at(totals, groups, values)
    return totals / np.bincount(groups)[:, None]


def check_prevalence(prevalence: float) -> float:
    if isinstance(prevalence, str) or not 0 < prevalence < 1:
        raise ParameterError(
            f"prevalence must lie between 0 and 1, got {prevalence!r}. For 5%, give 0.05."
        )
    return prevalence


def log_odds(share: float) -> float:
    return float(np.log(share / (1 - share)))
