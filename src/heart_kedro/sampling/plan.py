"""The plan: each segment's role and weight in each fold. It holds references, never copies."""

from collections.abc import Iterator
from typing import NamedTuple

import pandas as pd

from heart_kedro.audio.cutting import UNCUT
from heart_kedro.audio.transforms import NOISE_TEST, ORIGINAL
from heart_kedro.errors import CorpusError, StorageError
from heart_kedro.evaluation.protocols import grouped_splits, published_roles, validation_patients
from heart_kedro.models.base import FeatureSource
from heart_kedro.parameters import PlanOptions
from heart_kedro.sampling.balancers import BALANCERS, Context, weigh_classes
from heart_kedro.sampling.rounds import Split

PLAN_COLUMNS = [
    "protocol",
    "balancing",
    "fold",
    "role",
    "segment_id",
    "weight",
    "partner_id",
    "mix",
]
# The role of every row once more, for a score that includes what the model was trained on.
WITH_TRAINING = "with_training"
TRACE_COLUMNS = ["protocol", "balancing", "fold", "unit", "label", "round", *Split._fields]


class Plan(NamedTuple):
    roles: pd.DataFrame
    trace: pd.DataFrame


def make_plan(
    protocol: str,
    balancing: str,
    recordings: pd.DataFrame,
    segments: pd.DataFrame,
    source: FeatureSource,
    parameters: PlanOptions,
) -> Plan:
    """``recordings`` includes those that cleaning excluded, so no audio shapes the folds."""
    labels = recordings.set_index("recording_id").label
    segments = segments_for(balancing, segments).assign(
        label=lambda rows: rows.recording_id.map(labels), weight=1.0, partner_id="", mix=0.0
    )
    folds = _balance_then_split if protocol == "published" else _split_then_balance
    roles, trace = [], []
    for fold, (rows, context) in enumerate(
        folds(protocol, balancing, recordings, segments, source, parameters)
    ):
        where = {"protocol": protocol, "balancing": balancing, "fold": fold}
        roles.append(rows.assign(**where)[PLAN_COLUMNS].astype({"weight": float}))
        trace += [where | step for step in context.trace]
    return Plan(pd.concat(roles, ignore_index=True), pd.DataFrame(trace, columns=TRACE_COLUMNS))


def segments_for(balancing: str, segments: pd.DataFrame) -> pd.DataFrame:
    """Those that a balancer chooses from: no copy of the noise test, and one kind of cut."""
    segments = segments[~segments["transform"].str.startswith(NOISE_TEST)]
    if "cut" not in segments:
        return segments
    if balancing != UNCUT:
        return segments[segments.cut != UNCUT]
    whole = segments[segments.cut.isin((UNCUT, "whole"))]
    if whole.empty:
        raise StorageError(
            "balancing.methods: uncut needs the whole recordings among the segments. Run "
            "augmentation and the stages after it with the same balancing.methods."
        )
    return whole


Folds = Iterator[tuple[pd.DataFrame, Context]]


def _split_then_balance(
    protocol: str,
    balancing: str,
    recordings: pd.DataFrame,
    segments: pd.DataFrame,
    source: FeatureSource,
    parameters: PlanOptions,
) -> Folds:
    options, seed = parameters.evaluation, parameters.seed
    originals = segments[segments["transform"] == ORIGINAL]
    for training, held_out in grouped_splits(protocol, recordings, options, seed):
        context = Context(source, parameters)
        watched = validation_patients(
            recordings[recordings.recording_id.isin(training)], options.validation, seed
        )
        learned = segments[
            segments.recording_id.isin(training) & ~segments.recording_id.isin(watched)
        ]
        if learned.label.nunique() < 2:
            raise CorpusError(
                f"A fold of the {protocol} protocol is left with fewer than two classes to train "
                "on. Add patients, or choose another protocol."
            )
        validation = originals[originals.recording_id.isin(watched)]
        if balancing not in ("none", "original", "augmented", UNCUT):
            # Early stopping must aim at the same balance as training does.
            validation = weigh_classes(validation, context)
        sides = {
            "train": BALANCERS[balancing](learned, context),
            "validation": validation,
            "test": originals[originals.recording_id.isin(held_out)],
        }
        yield pd.concat(rows.assign(role=role) for role, rows in sides.items()), context


def _balance_then_split(
    _protocol: str,
    balancing: str,
    _recordings: pd.DataFrame,
    segments: pd.DataFrame,
    source: FeatureSource,
    parameters: PlanOptions,
) -> Folds:
    context = Context(source, parameters)
    balanced = BALANCERS[balancing](segments, context)
    for roles in published_roles(balanced.label.to_numpy(), parameters.evaluation, parameters.seed):
        rows = balanced.assign(role=roles)
        if parameters.evaluation.published.with_training:
            rows = pd.concat([rows, rows.assign(role=WITH_TRAINING)])
        yield rows, context
        context = Context(source, parameters)
