"""From the screening members' scores to one score, and from that to calibrated answers."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from heart_kedro.corpora.listing import SITES
from heart_kedro.evaluation.calibration import apply_blend, fit_blend
from heart_kedro.evaluation.decisions import Verdict, group_means
from heart_kedro.models.base import FLAG_CLASSES
from heart_kedro.models.screening.decision import (
    class_worth,
    decision_worth,
    fit_shares,
)

# Before any fitting: a patient's mean, highest recording and sites, and the class from the flags.
_POOLING = np.array([1, 0.25, *np.zeros(len(SITES))])
_FROM_FLAGS_SHARE = 0.3


def pool_patients(evidence: np.ndarray, patients: np.ndarray, sites: np.ndarray) -> np.ndarray:
    """Each output's mean, then how far the highest recording and each site stand from it."""
    means = group_means(evidence, patients)
    gaps = evidence - means[patients]
    highest = np.zeros_like(means)
    np.maximum.at(highest, patients, gaps)
    by_site = [group_means(len(SITES) * gaps * (sites == at)[:, None], patients) for at in SITES]
    return np.dstack([means, highest, *by_site]).reshape(len(means), -1)


@dataclass
class Stack:
    """Its outputs are the classes and then the flags.

    It is fitted on scores from members that had not heard the patients whom they scored.
    """

    classes: list[str]
    flags: list[str]
    arrays: dict[str, np.ndarray] = field(default_factory=dict)

    def weigh_members(
        self, scores: np.ndarray, targets: np.ndarray, weights: np.ndarray, default: np.ndarray
    ) -> None:
        """Give each member its share of each output; ``scores`` is (rows, outputs, members)."""
        self.arrays["mean"] = scores.mean(axis=0)
        centred = scores - self.arrays["mean"]
        spread = self._spread(centred)
        shares = [
            fit_shares(each, wanted, weights, default)
            for each, wanted in zip((centred / spread).swapaxes(0, 1), targets.T, strict=True)
        ]
        self.arrays["weights"] = shares / spread
        self.arrays["weights"] /= self._spread(self.evidence(scores))[:, None]

    def evidence(self, scores: np.ndarray) -> np.ndarray:
        """One standardised score for each output."""
        return ((scores - self.arrays["mean"]) * self.arrays["weights"]).sum(axis=2)

    def calibrate(
        self,
        evidence: np.ndarray,
        segments: pd.DataFrame,
        truth: np.ndarray,
        metric: str,
        weights: np.ndarray | None = None,
    ) -> None:
        """A row of ``truth`` holds a segment's flags, and then its class."""
        self.arrays["patterns"] = np.unique(truth, axis=0)
        recordings = segments.reset_index(drop=True).drop_duplicates("recording_id")
        by_recording = group_means(evidence, pd.factorize(segments.recording_id)[0])
        visits = recordings.groupby(["visit_id", "label"], sort=False)
        patients = visits.ngroup().to_numpy()
        by_patient = pool_patients(by_recording, patients, recordings.site.to_numpy())
        weights = np.ones(len(truth)) if weights is None else weights
        rows, firsts = recordings.index, visits.head(1).index
        self._calibrate("recording", by_recording, truth[rows], weights[rows], metric, segments)
        self._calibrate("patient", by_patient, truth[firsts], weights[firsts], metric, segments)

    def verdicts(
        self,
        evidence: np.ndarray,
        level: str,
        other: dict[str, Verdict] | None = None,
        share: np.ndarray | float = 0.0,
    ) -> dict[str, Verdict]:
        """``other`` verdicts make up ``share`` of each row's probabilities."""
        scores = self._by_output(evidence)
        flags = self._flag_probabilities(scores, level)
        main = apply_blend(self.arrays[f"{level}.blend."], self._main_scores(scores, flags))
        outcomes = {"": (self.classes, main)} | {
            name: (FLAG_CLASSES, each) for name, each in zip(self.flags, flags, strict=True)
        }
        for name, theirs in (other or {}).items():
            classes, own = outcomes[name]
            outcomes[name] = classes, (1 - share) * own + share * theirs.probabilities
        return {
            name: Verdict(classes, each, (each * self.arrays[f"{level}.worth.{name}"]).argmax(1))
            for name, (classes, each) in outcomes.items()
        }

    def _calibrate(
        self,
        level: str,
        evidence: np.ndarray,
        truth: np.ndarray,
        weights: np.ndarray,
        metric: str,
        segments: pd.DataFrame,
    ) -> None:
        def fit(target: str, scores: np.ndarray, wanted: np.ndarray, default: np.ndarray) -> None:
            blend = self.arrays[f"{level}.blend.{target}"] = fit_blend(
                scores, wanted, default, weights
            )
            if target:
                worth = class_worth(metric, FLAG_CLASSES, wanted)
            else:
                chances = apply_blend(blend, scores)
                worth = decision_worth(metric, self.classes, wanted, chances, segments)
            self.arrays[f"{level}.worth.{target}"] = worth

        scores = self._by_output(evidence)
        default = _POOLING[: scores.shape[2]]
        for index, name in enumerate(self.flags):
            fit(name, _two_sided(scores[:, len(self.classes) + index]), truth[:, index], default)
        if self.flags:
            default = np.append((1 - _FROM_FLAGS_SHARE) * default, _FROM_FLAGS_SHARE)
        main = self._main_scores(scores, self._flag_probabilities(scores, level))
        fit("", main, truth[:, -1], default)

    def _spread(self, centred: np.ndarray) -> np.ndarray:
        count, variance = len(self.classes), centred.var(axis=0)
        variance[:count] = variance[:count].mean(axis=0)  # One scale for rival classes.
        return np.sqrt(variance) + 1e-9

    def _by_output(self, evidence: np.ndarray) -> np.ndarray:
        return evidence.reshape(len(evidence), len(self.classes) + len(self.flags), -1)

    def _flag_probabilities(self, scores: np.ndarray, level: str) -> list[np.ndarray]:
        return [
            apply_blend(self.arrays[f"{level}.blend.{name}"], _two_sided(scores[:, index]))
            for index, name in enumerate(self.flags, start=len(self.classes))
        ]

    def _main_scores(self, scores: np.ndarray, flags: list[np.ndarray]) -> np.ndarray:
        """The classes' scores, and one more derived from the flags' combinations."""
        count, patterns = len(self.classes), self.arrays["patterns"]
        if not flags:
            return scores[:, :count]
        chances = np.prod([each[:, patterns[:, index]] for index, each in enumerate(flags)], axis=0)
        derived = chances @ np.eye(count)[patterns[:, -1]]
        from_flags = np.log(derived / derived.sum(axis=1, keepdims=True) + 0.01)
        return np.dstack([scores[:, :count], from_flags])


def _two_sided(scores: np.ndarray) -> np.ndarray:
    return np.stack([-scores, scores], axis=1) / 2
