"""The product's own model: five unlike members, blended and calibrated on inner folds."""

import json
from collections.abc import Sequence

import numpy as np
import pandas as pd

from heart_kedro.corpora.listing import SITES, TARGET_PREFIX
from heart_kedro.evaluation.protocols import patient_folds
from heart_kedro.evaluation.targets import healthy_class, is_murmur_task
from heart_kedro.models.base import FLAG_CLASSES, Examples, Files, Model, Verdict, group_means
from heart_kedro.models.calibration import apply_blend, class_worth, fit_blend
from heart_kedro.models.compact_cnn import run_network, train_network
from heart_kedro.models.screening_members import fit_members, predict_members
from heart_kedro.parameters import Parameters
from heart_kedro.portable import PortableNetwork, pack_arrays, sigmoid, softmax, unpack_arrays

SEQUENCE, PHASES, BANDS = "phase_sequence", "phase_statistics", "band_statistics"
# The default blend: the forest, three kernels, and the network.
_BLEND = np.array([1, 1, 1, 1, 2]) / 6
_FROM_FLAGS_SHARE = 0.3


class Screening(Model):
    """Learns the main label together with any absent-or-present labels (flags), such as valves.

    Evidence is each member's standardised score for each class and flag.
    """

    uses_keras = True
    networks: list[PortableNetwork]
    members: dict[str, np.ndarray]
    arrays: dict[str, np.ndarray]

    def __init__(
        self, name: str, feature: str, classes: Sequence[str], parameters: Parameters
    ) -> None:
        super().__init__(name, feature, classes, parameters)
        self.features = (SEQUENCE, PHASES, BANDS)

    def fit(self, train: Examples, validation: Examples, *, seed: int) -> None:
        table, options = train.table, self.parameters.training
        self.flags = [
            column.removeprefix(TARGET_PREFIX)
            for column in table
            if column.startswith(TARGET_PREFIX) and set(table[column]) == set(FLAG_CLASSES)
        ]
        targets, weights = self._targets(train), train.weights.astype(float)
        points, phase_columns = _points(train)
        # The network learns best between the true class shares and equal ones.
        tempered = Examples(
            table.assign(weight=np.sqrt(weights) / np.sqrt(weights).mean()), train.source
        )
        folds = patient_folds(table, options.inner_folds, seed)
        unseen, self.networks = np.zeros((*targets.shape, len(_BLEND))), []
        for fold in np.unique(folds):
            inner, outer = np.flatnonzero(folds != fold), np.flatnonzero(folds == fold)
            network, self.history = train_network(
                tempered.subset(inner),
                SEQUENCE,
                targets[inner],
                classes=len(self.classes),
                options=options,
                seed=seed + 1_000 * int(fold),
            )
            members = fit_members(
                points[inner],
                targets[inner],
                weights[inner],
                phase_columns=phase_columns,
                seed=seed,
            )
            unseen[outer] = self._scores(members, [network], train.subset(outer))
            self.networks.append(network)
        self.members = fit_members(points, targets, weights, phase_columns=phase_columns, seed=seed)
        self._calibrate(unseen, train)
        self.facts["parameters"] = sum(
            w.size for each in self.networks for w in each.weights.values()
        )

    def evidence(self, examples: Examples) -> np.ndarray:
        return self._standardise(self._scores(self.members, self.networks, examples))

    def pool(self, evidence: np.ndarray, patients: np.ndarray, sites: np.ndarray) -> np.ndarray:
        """Each member's mean, then how far the highest recording and each site stand from it."""
        means = group_means(evidence, patients)
        gaps = self._by_output(evidence - means[patients]) @ _BLEND
        highest = np.zeros((len(means), gaps.shape[1]))
        np.maximum.at(highest, patients, gaps)
        by_site = [group_means(gaps * (sites == site)[:, None], patients) for site in SITES]
        pooled = np.dstack(
            [self._by_output(means), highest, *(len(SITES) * each for each in by_site)]
        )
        return pooled.reshape(len(means), -1)

    def verdicts(self, evidence: np.ndarray, level: str) -> dict[str, Verdict]:
        level = "patient" if level == "patient" else "recording"
        scores = self._by_output(evidence)
        flags = self._flag_probabilities(scores, level)
        main = apply_blend(self.arrays[f"{level}.blend."], self._main_scores(scores, flags))
        outcomes = {"": (self.classes, main)} | {
            name: (FLAG_CLASSES, each) for name, each in zip(self.flags, flags, strict=True)
        }
        return {
            name: Verdict(
                classes, each, (each * self.arrays[f"{level}.worth.{name}"]).argmax(axis=1)
            )
            for name, (classes, each) in outcomes.items()
        }

    def dump(self) -> Files:
        return {
            "screening.json": json.dumps(
                {"flags": self.flags, "networks": len(self.networks)}
            ).encode(),
            "members.npz": pack_arrays(self.members),
            "calibration.npz": pack_arrays(self.arrays),
            **{f"network{n}.npz": each.to_bytes() for n, each in enumerate(self.networks)},
        }

    def restore(self, files: Files) -> None:
        header = json.loads(files["screening.json"])
        self.flags = header["flags"]
        self.members, self.arrays = (
            unpack_arrays(files["members.npz"]),
            unpack_arrays(files["calibration.npz"]),
        )
        self.networks = [
            PortableNetwork.from_bytes(files[f"network{n}.npz"]) for n in range(header["networks"])
        ]

    def _flag_values(self, table: pd.DataFrame) -> np.ndarray:
        return (table[[TARGET_PREFIX + name for name in self.flags]] == "present").to_numpy(int)

    def _targets(self, train: Examples) -> np.ndarray:
        truth = train.truth(self.classes)
        if is_murmur_task(self.classes):
            # Where the patient's murmur cannot be heard, the recording teaches "absent".
            truth = np.where(train.table.audible, truth, healthy_class(self.classes) or 0)
        return np.hstack([np.eye(len(self.classes))[truth], self._flag_values(train.table)])

    def _scores(
        self, members: dict[str, np.ndarray], networks: list[PortableNetwork], examples: Examples
    ) -> np.ndarray:
        sequences, count = examples.take(SEQUENCE, range(len(examples))), len(self.classes)
        logits = np.array([run_network(network, sequences) for network in networks])
        heard = np.hstack(
            [
                np.log(softmax(logits[..., :count]) + 0.02).mean(axis=0),
                sigmoid(logits[..., count:]).mean(axis=0),
            ]
        )
        return np.dstack([predict_members(members, _points(examples)[0]), heard])

    def _by_output(self, evidence: np.ndarray) -> np.ndarray:
        return evidence.reshape(len(evidence), len(self.classes) + len(self.flags), -1)

    def _standardise(self, scores: np.ndarray) -> np.ndarray:
        return ((scores - self.arrays["mean"]) / self.arrays["scale"]).reshape(len(scores), -1)

    def _calibrate(self, unseen: np.ndarray, train: Examples) -> None:
        """Fit every blend on scores from members that had not heard these patients."""
        count, variance = len(self.classes), unseen.var(axis=0)
        variance[:count] = variance[:count].mean(axis=0)  # One scale for rival classes.
        self.arrays = {"mean": unseen.mean(axis=0), "scale": np.sqrt(variance) + 1e-9}
        table = train.table.assign(truth=train.truth(self.classes))
        # Each combination of flags seen, with its class in the last column.
        self.arrays["patterns"] = np.unique(
            np.column_stack([self._flag_values(table), table.truth]), axis=0
        )

        recordings = table.drop_duplicates("recording_id")
        by_recording = group_means(self._standardise(unseen), pd.factorize(table.recording_id)[0])
        visits = recordings.groupby(["visit_id", "truth"], sort=False)
        by_patient = self.pool(by_recording, visits.ngroup().to_numpy(), recordings.site.to_numpy())
        for level, rows, evidence in (
            ("recording", recordings, by_recording),
            ("patient", visits.head(1), by_patient),
        ):
            scores = self._by_output(evidence)
            default = np.pad(_BLEND, (0, scores.shape[2] - len(_BLEND)))
            for index, (name, truth) in enumerate(
                zip(self.flags, self._flag_values(rows).T, strict=True)
            ):
                self._fit_level(level, name, _two_sided(scores[:, count + index]), truth, default)
            main = self._main_scores(scores, self._flag_probabilities(scores, level))
            if self.flags:
                default = np.append((1 - _FROM_FLAGS_SHARE) * default, _FROM_FLAGS_SHARE)
            self._fit_level(level, "", main, rows.truth.to_numpy(), default)

    def _fit_level(
        self, level: str, target: str, scores: np.ndarray, truth: np.ndarray, default: np.ndarray
    ) -> None:
        classes = FLAG_CLASSES if target else self.classes
        self.arrays[f"{level}.blend.{target}"] = fit_blend(scores, truth, default)
        self.arrays[f"{level}.worth.{target}"] = class_worth(
            self.parameters.training.metric, classes, truth
        )

    def _flag_probabilities(self, scores: np.ndarray, level: str) -> list[np.ndarray]:
        return [
            apply_blend(self.arrays[f"{level}.blend.{name}"], _two_sided(scores[:, index]))
            for index, name in enumerate(self.flags, start=len(self.classes))
        ]

    def _main_scores(self, scores: np.ndarray, flags: list[np.ndarray]) -> np.ndarray:
        """The members' class scores, and one more derived from the flags' combinations."""
        count, patterns = len(self.classes), self.arrays["patterns"]
        if not flags:
            return scores[:, :count]
        chances = np.prod([each[:, patterns[:, index]] for index, each in enumerate(flags)], axis=0)
        derived = chances @ np.eye(count)[patterns[:, -1]]
        return np.dstack(
            [scores[:, :count], np.log(derived / derived.sum(axis=1, keepdims=True) + 0.01)]
        )


def _two_sided(scores: np.ndarray) -> np.ndarray:
    return np.stack([-scores, scores], axis=1) / 2


def _points(examples: Examples) -> tuple[np.ndarray, int]:
    sites = examples.table.site.to_numpy()[:, None] == np.array(SITES)
    by_phase = np.hstack([sites, examples.matrix(PHASES)])
    return np.hstack([by_phase, examples.matrix(BANDS)]).astype(float), by_phase.shape[1]
