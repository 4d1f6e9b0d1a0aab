"""The product's own model: unlike members, blended and calibrated on inner folds."""

import json
from collections.abc import Sequence

import numpy as np
import pandas as pd

from heart_kedro.corpora.listing import SITES, TARGET_PREFIX
from heart_kedro.evaluation.decisions import Verdict
from heart_kedro.evaluation.protocols import patient_folds
from heart_kedro.evaluation.targets import is_murmur_task
from heart_kedro.features import full_name, murmur_logits
from heart_kedro.models.base import FLAG_CLASSES, Examples, Model
from heart_kedro.models.networks.compact_cnn import run_network, train_network
from heart_kedro.models.screening import members, murmur_member, new_source
from heart_kedro.models.screening.members import (
    BANDS,
    MEMBERS,
    MURMURS,
    PHASES,
    SITE,
    Points,
    fit_extra_member,
    predict_extra_member,
)
from heart_kedro.models.screening.regressors import Arrays
from heart_kedro.models.screening.stacking import Stack, pool_patients
from heart_kedro.parameters import ModelOptions
from heart_kedro.runtime.portable import (
    PortableNetwork,
    pack_arrays,
    sigmoid,
    softmax,
    unpack_arrays,
)
from heart_kedro.storage.archives import Files

SEQUENCE = "phase_sequence"
_VECTORS = (PHASES, BANDS, MURMURS)
# Before any fitting the network, which follows the other members, counts as two of them.
_DEFAULT_SHARES = np.append(np.ones(len(MEMBERS)), 2)


class Screening(Model):
    """Learns the main label together with any absent-or-present labels (flags), such as valves.

    Evidence is a standardised score for each class and flag. With a ``gate``, the murmur model's
    own follow, and then the chance that the recording is from a new source.
    """

    uses_keras = True
    uses_murmur_model = True
    gate: Arrays | None = None
    elsewhere: Stack
    networks: list[PortableNetwork]
    members: Arrays
    stack: Stack

    def __init__(
        self, name: str, feature: str, classes: Sequence[str], parameters: ModelOptions
    ) -> None:
        super().__init__(name, feature, classes, parameters)
        extra = parameters.training.extra_member
        self.extra_feature = full_name(extra, parameters.features.image) if extra else None
        self.features = self._feature_names()

    def fit(self, train: Examples, validation: Examples, *, seed: int) -> None:
        table, options = train.table, self.parameters.training
        self.flags = [
            column.removeprefix(TARGET_PREFIX)
            for column in table
            if column.startswith(TARGET_PREFIX) and set(table[column]) == set(FLAG_CLASSES)
        ]
        folds = patient_folds(table, options.inner_folds, seed)
        # The network learns best between the true class shares and equal ones.
        tempered = np.sqrt(train.weights.astype(float))
        tempered /= tempered.mean()
        unseen = self._fit_inner_folds(train, folds, tempered, seed)
        self.members = self._fit_members(train, seed)
        self.facts["start"] = "the murmur model" if self.uses_murmur_model else None
        self.facts["parameters"] = sum(network.size for network in self.networks)

        self.stack = Stack(self.classes, self.flags)
        self.stack.weigh_members(unseen, self._targets(train), tempered, self._prior_shares(table))
        truth = np.column_stack([self._flag_values(table), train.truth(self.classes)])
        self.stack.calibrate(self.stack.evidence(unseen), table, truth, options.metric)
        if self.uses_murmur_model and self._signs(table).any() and new_source.enough_sources(table):
            self._fit_elsewhere(train, folds, truth, seed)
        self.unseen_evidence = self._with_gate(self.stack.evidence(unseen), train)

    def evidence(self, examples: Examples) -> np.ndarray:
        here = self.stack.evidence(self._scores(self.members, self.networks, examples))
        return self._with_gate(here, examples)

    def _with_gate(self, here: np.ndarray, examples: Examples) -> np.ndarray:
        if self.gate is None:
            return here
        chance = new_source.chance_of_new_source(self.gate, examples.matrix(BANDS))
        return np.column_stack([here, self.elsewhere.evidence(self._murmur(examples)), chance])

    def pool(self, evidence: np.ndarray, patients: np.ndarray, sites: np.ndarray) -> np.ndarray:
        return pool_patients(evidence, patients, sites)

    def verdicts(self, evidence: np.ndarray, level: str) -> dict[str, Verdict]:
        level = "patient" if level == "patient" else "recording"
        if self.gate is None:
            return self.stack.verdicts(evidence, level)
        # Pooling gives each column several values, of which the first is its mean.
        outputs = len(self.classes) + len(self.flags)
        width = outputs * evidence.shape[1] // (2 * outputs + 1)
        here, there, chance = np.split(evidence, [width, 2 * width], axis=1)
        at_new_source = self.elsewhere.verdicts(there, level)
        return self.stack.verdicts(here, level, at_new_source, chance[:, :1])

    def dump(self) -> Files:
        header = {"flags": self.flags, "networks": len(self.networks)}
        files = {
            "screening.json": json.dumps(header).encode(),
            "members.npz": pack_arrays(self.members),
            "stack.npz": pack_arrays(self.stack.arrays),
            **{f"network{n}.npz": each.to_bytes() for n, each in enumerate(self.networks)},
        }
        if self.gate is not None:
            files["gate.npz"] = pack_arrays(self.gate)
            files["elsewhere.npz"] = pack_arrays(self.elsewhere.arrays)
        return files

    def restore(self, files: Files) -> None:
        header = json.loads(files["screening.json"])
        self.flags = header["flags"]
        self.members = unpack_arrays(files["members.npz"])
        members.check_members(self.members)
        self.uses_murmur_model = "ready.slopes" in self.members
        self.features = self._feature_names()
        self.stack = Stack(self.classes, self.flags, unpack_arrays(files["stack.npz"]))
        self.networks = [
            PortableNetwork.from_bytes(files[f"network{n}.npz"]) for n in range(header["networks"])
        ]
        if "gate.npz" in files:
            self.gate = unpack_arrays(files["gate.npz"])
            self.elsewhere = Stack(self.classes, self.flags, unpack_arrays(files["elsewhere.npz"]))

    def _feature_names(self) -> tuple[str, ...]:
        own = (SEQUENCE, *_VECTORS, *filter(None, [self.extra_feature]))
        return (*own, murmur_logits.SCORES) if self.uses_murmur_model else own

    def _prior_shares(self, table: pd.DataFrame) -> np.ndarray:
        shares = _DEFAULT_SHARES
        if self.uses_murmur_model:
            shares = np.append(shares, murmur_member.murmur_member_share(table.group.nunique()))
        if self.extra_feature:
            shares = np.append(shares, 1)
        return shares / shares.sum()

    def _fit_inner_folds(
        self, train: Examples, folds: np.ndarray, network_weights: np.ndarray, seed: int
    ) -> np.ndarray:
        """Keeps each fold's network. Returns out-of-fold scores, as (rows, outputs, members)."""
        targets = self._targets(train)
        reweighted = Examples(train.table.assign(weight=network_weights), train.source)
        unseen = np.zeros((*targets.shape, len(self._prior_shares(train.table))))
        self.networks = []
        for fold in np.unique(folds):
            inner, outer = np.flatnonzero(folds != fold), np.flatnonzero(folds == fold)
            network, self.history = train_network(
                reweighted.subset(inner),
                SEQUENCE,
                targets[inner],
                classes=len(self.classes),
                options=self.parameters.training,
                seed=seed + 1_000 * int(fold),
            )
            fitted = self._fit_members(train.subset(inner), seed)
            unseen[outer] = self._scores(fitted, [network], train.subset(outer))
            self.networks.append(network)
        return unseen

    def _fit_members(self, train: Examples, seed: int) -> Arrays:
        targets, weights = self._targets(train), train.weights.astype(float)
        fitted = members.fit_members(_points(train), targets, weights, seed=seed)
        if self.uses_murmur_model:
            logits = train.matrix(murmur_logits.SCORES).astype(float)
            signs = self._signs(train.table)
            fitted |= murmur_member.fit_murmur_member(logits, targets, weights, signs)
        if self.extra_feature:
            fitted |= fit_extra_member(train.matrix(self.extra_feature), targets, weights)
        return fitted

    def _fit_elsewhere(
        self, train: Examples, folds: np.ndarray, truth: np.ndarray, seed: int
    ) -> None:
        """The murmur logit alone, calibrated so that no source's class mix sets its threshold."""
        table = train.table
        self.gate = new_source.fit_gate(train.matrix(BANDS), table.source.to_numpy(), folds, seed)
        self.elsewhere = Stack(self.classes, self.flags, {"signs": self._signs(table)})
        scores = self._murmur(train)
        even = new_source.even_sources(table)
        self.elsewhere.weigh_members(scores, self._targets(train), even, np.ones(1))
        self.elsewhere.calibrate(
            self.elsewhere.evidence(scores), table, truth, self.parameters.training.metric, even
        )

    def _murmur(self, examples: Examples) -> np.ndarray:
        logit = examples.matrix(murmur_logits.SCORES)[:, murmur_logits.MURMUR]
        return np.outer(logit, self.elsewhere.arrays["signs"])[..., None]

    def _signs(self, table: pd.DataFrame) -> np.ndarray:
        healthy = table.healthy.iloc[0] if "healthy" in table else ""
        return murmur_member.murmur_signs(self.classes, healthy, len(self.flags))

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
        self, fitted: Arrays, networks: list[PortableNetwork], examples: Examples
    ) -> np.ndarray:
        sequences = examples.take(SEQUENCE, range(len(examples)))
        logits = np.array([run_network(network, sequences) for network in networks])
        of_classes = np.log(softmax(logits[..., : len(self.classes)]) + 0.02).mean(axis=0)
        of_flags = sigmoid(logits[..., len(self.classes) :]).mean(axis=0)
        of_vectors = members.predict_members(fitted, _points(examples))
        scores = [of_vectors, np.hstack([of_classes, of_flags])]
        if self.uses_murmur_model:
            murmur_scores = examples.matrix(murmur_logits.SCORES)
            scores.append(murmur_member.predict_murmur_member(fitted, murmur_scores))
        if self.extra_feature:
            scores.append(predict_extra_member(fitted, examples.matrix(self.extra_feature)))
        return np.dstack(scores)


class ScratchScreening(Screening):
    """Without the murmur model: for comparison, and for corpora that it was trained on."""

    uses_murmur_model = False


def _points(examples: Examples) -> Points:
    sites = examples.table.site.to_numpy()[:, None] == np.array(SITES)
    return {SITE: sites, **{name: examples.matrix(name) for name in _VECTORS}}
