"""The plan: each segment's role and weight in each fold. It holds references, never copies."""

from collections.abc import Iterator
from typing import NamedTuple

import pandas as pd

from heart_kedro.audio.transforms import NOISE_TEST, ORIGINAL
from heart_kedro.corpora.bins import Bins
from heart_kedro.errors import CorpusError, StorageError
from heart_kedro.evaluation.protocols import grouped_splits, published_roles, validation_patients
from heart_kedro.models.base import FeatureSource
from heart_kedro.parameters import PlanOptions
from heart_kedro.sampling.balancers import BALANCERS, Context, weigh_classes
from heart_kedro.sampling.rounds import Split
from heart_kedro.segmentation import UNCUT

_FOLD = ["protocol", "balancing", "fold"]
PLAN_COLUMNS = [*_FOLD, "role", "segment_id", "weight", "partner_id", "mix"]
# The role of every row once more, for a score that includes what the model was trained on.
WITH_TRAINING = "with_training"
TRACE_COLUMNS = [*_FOLD, "unit", "label", "round", *Split._fields]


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
    context = Context(source, parameters)
    if protocol == "published":
        folds = _balance_then_split(balancing, recordings, segments, context)
    else:
        folds = _split_then_balance(protocol, balancing, recordings, segments, context)
    roles, trace = [], []
    for fold, rows in enumerate(folds):
        where = {"protocol": protocol, "balancing": balancing, "fold": fold}
        columns = [*PLAN_COLUMNS, "bins"] if "value" in recordings else PLAN_COLUMNS
        roles.append(rows.assign(**where)[columns].astype({"weight": float}))
        trace += [where | step for step in context.trace]
        context.trace.clear()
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


def _split_then_balance(
    protocol: str, method: str, recordings: pd.DataFrame, segments: pd.DataFrame, context: Context
) -> Iterator[pd.DataFrame]:
    options, seed = context.parameters.evaluation, context.parameters.seed
    for training, held_out in grouped_splits(protocol, recordings, options, seed):
        training_side = recordings[recordings.recording_id.isin(training)]
        segments = _with_bins(segments, recordings, training)
        originals = segments[segments["transform"] == ORIGINAL]
        validating = validation_patients(training_side, options.validation, seed)
        learned = segments[segments.recording_id.isin(set(training) - set(validating))]
        if learned.label.nunique() < 2:
            raise CorpusError(
                f"A fold of the {protocol} protocol is left with fewer than two classes to train "
                "on. Add patients, or choose another protocol."
            )
        validation = originals[originals.recording_id.isin(validating)]
        if method not in ("none", "original", "augmented", UNCUT):
            # Early stopping must aim at the same balance as training does.
            validation = weigh_classes(validation, context)
        sides = {
            "train": BALANCERS[method](learned, context),
            "validation": validation,
            "test": originals[originals.recording_id.isin(held_out)],
        }
        yield pd.concat(rows.assign(role=role) for role, rows in sides.items())


def _balance_then_split(
    method: str, recordings: pd.DataFrame, segments: pd.DataFrame, context: Context
) -> Iterator[pd.DataFrame]:
    options = context.parameters.evaluation
    balanced = BALANCERS[method](segments, context)
    for roles in published_roles(balanced.label.to_numpy(), options, context.parameters.seed):
        training = balanced.recording_id[roles != "test"]
        rows = _with_bins(balanced, recordings, training).assign(role=roles)
        if options.published.with_training:
            rows = pd.concat([rows, rows.assign(role=WITH_TRAINING)])
        yield rows


def _with_bins(
    segments: pd.DataFrame, recordings: pd.DataFrame, training: pd.Series
) -> pd.DataFrame:
    """For a number: with the ``bins`` of the training recordings, which become the labels."""
    if "value" not in recordings:
        return segments
    training_side = recordings[recordings.recording_id.isin(training)]
    bins = Bins.fit(training_side, count=int(recordings.bins.iloc[0]))
    values = segments.recording_id.map(recordings.set_index("recording_id").value)
    return segments.assign(label=bins.names_of(values), bins=bins.to_json())
