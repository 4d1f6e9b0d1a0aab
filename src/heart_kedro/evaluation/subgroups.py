"""Scores within each source, device, site, sex and age group."""

from collections.abc import Collection, Iterator

import pandas as pd

from heart_kedro.corpora.healthy_class import stored_healthy_class
from heart_kedro.corpora.label_mapping import undecided
from heart_kedro.evaluation.metrics import CONFIGURATION, HEARD, METRIC_COLUMNS
from heart_kedro.evaluation.scoring import score_with_patients

SUBGROUP_COLUMNS = [*METRIC_COLUMNS, "by", "group"]
NOT_GIVEN = "not given"
_FACTORS = ("source", "device", "site", "sex", "age")
_AGE_EDGES, _AGE_GROUPS = [0, 18, 30, 45, 60, 200], ["0-17", "18-29", "30-44", "45-59", "60+"]
_MOST_GROUPS = 30


def score_subgroups(
    predictions: pd.DataFrame,
    recordings: pd.DataFrame,
    *,
    resamples: int,
    seed: int,
    normal: Collection[str] = (),
) -> pd.DataFrame:
    """The main target's scores and counts, per recording and per patient."""
    is_main = predictions.target == recordings.target.iloc[0]
    predictions = predictions[is_main & (predictions.level != "segment")]
    healthy, parts = stored_healthy_class(recordings, normal), []
    people = dict(zip(recordings.visit_id, recordings.patient_id, strict=True))
    for by, group, rows in _split(predictions, recordings[recordings.status == "ok"]):
        scores = score_with_patients(
            rows, recordings, resamples=resamples, seed=seed, normal=normal, subgroup=True
        )
        counts = _counts(rows, rows.patient_id.map(people).fillna(rows.patient_id), healthy)
        parts.append(pd.concat([counts, scores.dropna(subset="value")]).assign(by=by, group=group))
    columns = [*SUBGROUP_COLUMNS, HEARD] if HEARD in predictions else SUBGROUP_COLUMNS
    return pd.concat(parts, ignore_index=True)[columns] if parts else pd.DataFrame(columns=columns)


def subgroups_of(recordings: pd.DataFrame) -> pd.DataFrame:
    """Each recording's group, in a column for each factor that has several."""
    years = pd.to_numeric(recordings.age.str.replace(",", "."), errors="coerce")
    ages = pd.cut(years, _AGE_EDGES, right=False, labels=_AGE_GROUPS).astype(object)
    groups = recordings.assign(age=ages.fillna(recordings.age)).filter(_FACTORS)
    counts = groups.nunique()
    # However many sources or devices there are, the source protocol tells of each.
    is_kept = (counts > 1) & ((counts <= _MOST_GROUPS) | counts.index.isin(_FACTORS[:2]))
    return groups.loc[:, is_kept].replace("", NOT_GIVEN)


def _split(
    predictions: pd.DataFrame, recordings: pd.DataFrame
) -> Iterator[tuple[str, str, pd.DataFrame]]:
    """A patient belongs to a group if all their recordings do, and to no site."""
    for by, groups in subgroups_of(recordings).items():
        of_visit = groups.groupby(recordings.visit_id).agg(["first", "nunique"])
        of_patient = of_visit["first"][(of_visit["nunique"] == 1) & (by != "site")]
        own = predictions.recording_id.map(groups.set_axis(recordings.recording_id)).astype(object)
        own = own.mask(predictions.level == "patient", predictions.patient_id.map(of_patient))
        for group, rows in predictions.groupby(own):
            yield str(by), str(group), rows


def _counts(rows: pd.DataFrame, patients: pd.Series, healthy: str | None) -> pd.DataFrame:
    keys = [rows[key] for key in (*CONFIGURATION, "level", HEARD) if key in rows]
    counts = {
        "scored": rows.groupby(keys, sort=False).size(),
        "patients": patients.groupby(keys, sort=False).nunique(),
    }
    if healthy:
        is_healthy, neither = rows.label == healthy, undecided([*rows.label.unique()])
        counts["ill"] = (~is_healthy & ~rows.label.isin(neither)).groupby(keys, sort=False).sum()
        counts["healthy"] = is_healthy.groupby(keys, sort=False).sum()
    values = pd.DataFrame(counts).rename_axis(columns="metric").stack().astype(float)
    return pd.DataFrame({"value": values, "low": values, "high": values}).reset_index()
