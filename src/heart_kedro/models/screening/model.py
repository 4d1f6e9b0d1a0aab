"""The product's own model: six unlike members, blended and calibrated on inner folds."""

import json
from collections.abc import Sequence

import numpy as np
import pandas as pd

from heart_kedro.corpora.listing import SITES, TARGET_PREFIX
from heart_kedro.evaluation.protocols import patient_folds
from heart_kedro.evaluation.targets import is_murmur_task
from heart_kedro.models.base import FLAG_CLASSES, Examples, Files, Model, Verdict
from heart_kedro.models.networks.compact_cnn import run_network, train_network
from heart_kedro.models.screening.members import (
    BANDS,
    MEMBERS,
    MURMURS,
    PHASES,
    SITE,
    Points,
    check_members,
    fit_members,
    predict_members,
)
from heart_kedro.models.screening.stacking import Stack, pool_patients
from heart_kedro.parameters import ModelOptions
from heart_kedro.runtime.portable import (
    PortableNetwork,
    pack_arrays,
    sigmoid,
    softmax,
    unpack_arrays,
)

SEQUENCE = "phase_sequence"
_VECTORS = (PHASES, BANDS, MURMURS)
# Before any fitting the network, which comes last, counts as two of the other members.
_DEFAULT_SHARES = np.append(np.ones(len(MEMBERS)), 2) / (len(MEMBERS) + 2)


class Screening(Model):
    """Learns the main label together with any absent-or-present labels (flags), such as valves.

    Evidence is a standardised score for each class and flag.
    """

    uses_keras = True
    networks: list[PortableNetwork]
    members: dict[str, np.ndarray]
    stack: Stack

    def __init__(
        self, name: str, feature: str, classes: Sequence[str], parameters: ModelOptions
    ) -> None:
        super().__init__(name, feature, classes, parameters)
        self.features = (SEQUENCE, *_VECTORS)

    def fit(self, train: Examples, validation: Examples, *, seed: int) -> None:
        table, options = train.table, self.parameters.training
        self.flags = [
            column.removeprefix(TARGET_PREFIX)
            for column in table
            if column.startswith(TARGET_PREFIX) and set(table[column]) == set(FLAG_CLASSES)
        ]
        targets, weights = self._targets(train), train.weights.astype(float)
        # The network learns best between the true class shares and equal ones.
        tempered = np.sqrt(weights) / np.sqrt(weights).mean()
        folds = patient_folds(table, options.inner_folds, seed)
        unseen, self.networks = np.zeros((*targets.shape, len(_DEFAULT_SHARES))), []
        for fold in np.unique(folds):
            inner, outer = np.flatnonzero(folds != fold), np.flatnonzero(folds == fold)
            network, self.history = train_network(
                Examples(table.assign(weight=tempered), train.source).subset(inner),
                SEQUENCE,
                targets[inner],
                classes=len(self.classes),
                options=options,
                seed=seed + 1_000 * int(fold),
            )
            points = _points(train.subset(inner))
            members = fit_members(points, targets[inner], weights[inner], seed=seed)
            unseen[outer] = self._scores(members, [network], train.subset(outer))
            self.networks.append(network)
        self.members = fit_members(_points(train), targets, weights, seed=seed)
        self.facts["parameters"] = sum(network.size for network in self.networks)

        self.stack = Stack(self.classes, self.flags)
        self.stack.weigh_members(unseen, targets, tempered, _DEFAULT_SHARES)
        truth = np.column_stack([self._flag_values(table), train.truth(self.classes)])
        self.stack.calibrate(self.stack.evidence(unseen), table, truth, options.metric)

    def evidence(self, examples: Examples) -> np.ndarray:
        return self.stack.evidence(self._scores(self.members, self.networks, examples))

    def pool(self, evidence: np.ndarray, patients: np.ndarray, sites: np.ndarray) -> np.ndarray:
        return pool_patients(evidence, patients, sites)

    def verdicts(self, evidence: np.ndarray, level: str) -> dict[str, Verdict]:
        return self.stack.verdicts(evidence, "patient" if level == "patient" else "recording")

    def dump(self) -> Files:
        header = {"flags": self.flags, "networks": len(self.networks)}
        return {
            "screening.json": json.dumps(header).encode(),
            "members.npz": pack_arrays(self.members),
            "stack.npz": pack_arrays(self.stack.arrays),
            **{f"network{n}.npz": each.to_bytes() for n, each in enumerate(self.networks)},
        }

    def restore(self, files: Files) -> None:
        header = json.loads(files["screening.json"])
        self.flags, self.members = header["flags"], unpack_arrays(files["members.npz"])
        check_members(self.members)
        self.stack = Stack(self.classes, self.flags, unpack_arrays(files["stack.npz"]))
        self.networks = [
            PortableNetwork.from_bytes(files[f"network{n}.npz"]) for n in range(header["networks"])
        ]

    def _flag_values(self, table: pd.DataFrame) -> np.ndarray:
        return (table[[TARGET_PREFIX + name for name in self.flags]] == "present").to_numpy(int)

    def _targets(self, train: Examples) -> np.ndarray:
        truth = train.truth(self.classes)
        if is_murmur_task(self.classes):
            # Where the patient's murmur cannot be heard, the recording teaches "absent".
            absent = [name.casefold() for name in self.classes].index("absent")
            truth = np.where(train.table.audible, truth, absent)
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
        return np.dstack([predict_members(members, _points(examples)), heard])


def _points(examples: Examples) -> Points:
    sites = examples.table.site.to_numpy()[:, None] == np.array(SITES)
    return {SITE: sites, **{name: examples.matrix(name) for name in _VECTORS}}
