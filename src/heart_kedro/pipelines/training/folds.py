"""The rows that each fit is given, and the predictions that come back."""

import pandas as pd

from heart_kedro.audio.transforms import NOISE_TEST, ORIGINAL
from heart_kedro.corpora.bins import Bins
from heart_kedro.corpora.classes import true_labels
from heart_kedro.corpora.covariates import COVARIATE_PREFIX
from heart_kedro.corpora.healthy_class import stored_healthy_class
from heart_kedro.corpora.listing import TARGET_PREFIX
from heart_kedro.evaluation.metrics import CONFIGURATION, HEARD, class_probabilities
from heart_kedro.evaluation.protocols import FINAL
from heart_kedro.models.covariates import SOUND_ALONE
from heart_kedro.models.ensembles import Ensemble
from heart_kedro.models.fitting import IDENTITY
from heart_kedro.models.pooling import predict_levels
from heart_kedro.parameters import ClassParameters

FOLD = ["protocol", "balancing", "fold"]
PREDICTION_COLUMNS = [
    *CONFIGURATION,
    "level",
    "fold",
    "patient_id",
    "recording_id",
    "segment_id",
    "label",
    "predicted",
]
_DESCRIBING = ["recording_id", "patient_id", "visit_id", "group", "site", "audible", "label"]


def fold_tables(
    plan: pd.DataFrame, segments: pd.DataFrame, recordings: pd.DataFrame
) -> dict[tuple[str, str, int], pd.DataFrame]:
    """By ``FOLD``. The final fit is the longest, so it goes first and does not run alone last."""
    described = _describe(segments, recordings)
    folds = sorted(plan.groupby(FOLD, sort=False), key=lambda item: item[0][0] != FINAL)
    return {
        where: _labelled(_with_noise_tests(rows, segments).merge(described, on="segment_id"))
        for where, rows in folds
    }


def _labelled(rows: pd.DataFrame) -> pd.DataFrame:
    """A model learns a number as this fold's bins."""
    if "bins" not in rows:
        return rows
    return rows.assign(label=Bins.from_json(rows.bins.iloc[0]).names_of(rows.value))


def as_numbers(predictions: pd.DataFrame, bins: Bins) -> pd.DataFrame:
    """The expected value, and the training side's ``median``, in place of the probabilities."""
    classes, probabilities = class_probabilities(predictions)
    table = predictions.drop(columns=[f"p_{name}" for name in classes])
    return table.assign(predicted=bins.expected(probabilities), median=bins.median)


def answer_columns(predictions: pd.DataFrame) -> list[str]:
    """Those that follow ``PREDICTION_COLUMNS``."""
    return [name for name in predictions if name.startswith("p_") or name in ("median", HEARD)]


def attach_truth(table: pd.DataFrame, recordings: pd.DataFrame) -> pd.DataFrame:
    """Add ``label``. A patient whose recordings disagree has no truth, and so no patient row."""
    usable, parts = recordings[recordings.status == "ok"], []
    for target, rows in table.groupby("target", sort=False):
        truth = usable[TARGET_PREFIX + target] if target else true_labels(usable)
        of_patient = (
            truth.groupby(usable.visit_id).agg(["first", "nunique"]).query("nunique == 1")["first"]
        )
        label = rows.recording_id.map(truth.set_axis(usable.recording_id))
        label = label.mask(rows.level == "patient", rows.visit_id.map(of_patient))
        parts.append(
            rows.assign(label=label, target=target or usable.target.iloc[0])[label.notna()]
        )
    return pd.concat(parts, ignore_index=True)


def _describe(segments: pd.DataFrame, recordings: pd.DataFrame) -> pd.DataFrame:
    """Age and sex only as covariates. ``source`` is for splitting the training side alone."""
    targets = [column for column in recordings if column.startswith(TARGET_PREFIX)]
    targets.remove(TARGET_PREFIX + recordings.target.iloc[0])
    if "value" in recordings:
        targets = ["value"]  # No flag is learned beside a number.
    table = segments[["segment_id", "recording_id", "transform"]]
    by_source = recordings.source.nunique() > 1
    covariates = [column for column in recordings if column.startswith(COVARIATE_PREFIX)]
    known = recordings[[*_DESCRIBING, *targets, *covariates]].assign(
        task=recordings.target,
        source=recordings.source if by_source else recordings.device,
        healthy=stored_healthy_class(recordings, ClassParameters().normal) or "",
    )
    return table.merge(known, on="recording_id")


def _with_noise_tests(rows: pd.DataFrame, segments: pd.DataFrame) -> pd.DataFrame:
    """Mark synthetic rows, and repeat the real held-out ones at each level of added noise."""
    originals = segments.segment_id[segments["transform"] == ORIGINAL]
    rows = rows.assign(copy=(rows.partner_id != "") | ~rows.segment_id.isin(originals))
    tested = rows[(rows.role == "test") & ~rows["copy"]]
    levels = [name for name in segments["transform"].unique() if name.startswith(NOISE_TEST)]
    noisy = [tested.assign(role=name, segment_id=tested.segment_id + f"+{name}") for name in levels]
    return pd.concat([rows, *noisy], ignore_index=True)


def by_model(name: str, predictions: pd.DataFrame) -> dict[str, pd.DataFrame]:
    """One fit's predictions. With covariates, those of its sound alone are a model of their own."""
    if "sound_alone" not in predictions:
        return {name: predictions}
    alone, table = predictions.sound_alone, predictions.drop(columns="sound_alone")
    return {name: table[~alone], name + SOUND_ALONE: table[alone]}


def fuse_members(ensemble: Ensemble, members: list[pd.DataFrame]) -> pd.DataFrame:
    segments = [table[(table.level == "segment") & (table.target == "")] for table in members]
    parts = []
    for role in segments[0].role.unique():
        sides = [table[table.role == role] for table in segments]
        fused = ensemble.fuse([class_probabilities(side)[1] for side in sides])
        parts.append(predict_levels(ensemble, fused, sides[0][IDENTITY]))
    return pd.concat(parts, ignore_index=True)
