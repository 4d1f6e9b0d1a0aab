"""A manuscript's tables: who was studied, the scores, and the subgroups."""

from collections.abc import Iterator
from typing import NamedTuple

import pandas as pd

from heart_kedro.corpora.classes import labels_in_order
from heart_kedro.corpora.covariates import COVARIATE_PREFIX
from heart_kedro.corpora.healthy_class import stored_healthy_class
from heart_kedro.evaluation.feasibility import few_patients_caution
from heart_kedro.evaluation.metrics import has_heard
from heart_kedro.evaluation.protocols import PROTOCOLS
from heart_kedro.evaluation.subgroups import NOT_GIVEN, subgroups_of
from heart_kedro.publication._finished_run import FinishedRun
from heart_kedro.report import tables
from heart_kedro.report.subgroups import source_table, subgroup_table

PROTOCOL_TITLES = {
    "patient": "Unseen patients",
    "source": "Unseen sources, pooled",
    "recording": "Unseen recordings (optimistic)",
    "published": "Random segments (optimistic)",
}
_INTERVALS = "In brackets are 95% intervals from resampling patients."
_OF_SOURCES = "Those of scores over all the unseen sources resample the sources too."


class Table(NamedTuple):
    name: str
    caption: str
    cells: pd.DataFrame


def manuscript_tables(run: FinishedRun) -> list[Table]:
    found = [_participants(run), *_score_tables(run)]
    mark = "SYNTHETIC data. " if run.is_synthetic else ""
    return [each._replace(caption=mark + each.caption) for each in found if len(each.cells)]


def final_model(run: FinishedRun) -> str:
    """As the tables name it."""
    scores = tables.of_final_model(run.metrics, run.parameters)
    mark = " (heard the test set, so its scores are too high)" if has_heard(scores).any() else ""
    return f"{run.parameters.final_model} with {run.parameters.final_balancing}{mark}"


def _participants(run: FinishedRun) -> Table:
    used = run.files[run.files.status == "ok"]
    groups = subgroups_of(used)
    columns = [_describe(used, groups).rename("All")]
    if "value" not in used:
        classes = used.groupby("label")
        columns += [
            _describe(classes.get_group(name), groups).rename(name)
            for name in labels_in_order(used)
        ]
    cells = pd.concat(columns, axis=1).fillna("0")
    cells.insert(0, "Characteristic", cells.index, allow_duplicates=True)
    caption = (
        "Who was studied. Values are counts of patients (%), or the median (quartiles). Sites "
        "count recordings. A patient with several labels or visits may count in several places."
    )
    return Table("participants", caption, cells.reset_index(drop=True))


def _describe(rows: pd.DataFrame, groups: pd.DataFrame) -> pd.Series:
    patients, visits = rows.patient_id.nunique(), rows.drop_duplicates("visit_id")
    cells = {
        "Patients": str(patients),
        "Recordings": str(len(rows)),
        "Length of a recording, s": _quartiles(rows.seconds),
    }
    if "value" in rows:
        values = rows.drop_duplicates(["visit_id", "value"]).value
        cells[f"Target: {rows.target.iloc[0]}"] = _quartiles(values)
    facts = {
        name.removeprefix(COVARIATE_PREFIX): name for name in rows.filter(like=COVARIATE_PREFIX)
    }
    for title, column in ({"age": "age"} | facts).items():
        numbers = pd.to_numeric(visits[column], errors="coerce")
        if numbers.notna().any():
            missing = f", n = {numbers.count()}" if numbers.isna().any() else ""
            cells[title.capitalize()] = _quartiles(numbers) + missing
    for factor, own in groups.loc[rows.index].items():
        is_site = factor == "site"
        counts = own.value_counts() if is_site else rows.patient_id.groupby(own).nunique()
        total = len(rows) if is_site else patients
        for group in sorted(counts.index, key=lambda name: (name == NOT_GIVEN, name)):
            cells[f"{str(factor).capitalize()}: {group}"] = (
                f"{counts[group]} ({100 * counts[group] / total:.0f})"
            )
    return pd.Series(cells)


def _quartiles(values: pd.Series) -> str:
    return "{:.4g} ({:.4g} to {:.4g})".format(*values.quantile([0.5, 0.25, 0.75]).round(1))


def _score_tables(run: FinishedRun) -> Iterator[Table]:
    model, scores = final_model(run), tables.of_final_model(run.metrics, run.parameters)
    is_number = "value" in run.recordings
    terms = (
        'MAE: mean absolute error. RMSE: root mean squared error. "Of the median" means always '
        "guessing the training patients' median."
        if is_number
        else "PPV and NPV: positive and negative predictive value, at this corpus's prevalence. "
        "With more than two classes, each rate is the mean of each class against the rest."
    )
    terms = " ".join(filter(None, [terms, *_in_plain_counts(run)]))
    terms = f"{_OF_SOURCES} {terms}" if (scores.protocol == "source").any() else terms
    yield Table("scores", f"Performance of {model}. {_INTERVALS} {terms}", _scores(scores, run))
    yield Table(
        "sources",
        f"Performance of {model} on each source, when trained on the others, per "
        f"{tables.honest_level(run.recordings)}. {_INTERVALS} {_OF_SOURCES}",
        source_table(run.subgroups, scores, run.recordings),
    )
    one_class = (
        "" if is_number else " A group of one class has only a sensitivity or a specificity."
    )
    for level, rows in run.subgroups[run.subgroups.protocol == run.lead].groupby("level"):
        caption = (
            f"Performance of {model} in subgroups, per {level}. {PROTOCOL_TITLES[run.lead]}. "
            f"{_INTERVALS}{one_class}"
        )
        yield Table(f"subgroups_by_{level}", caption, subgroup_table(rows))
    differ = ~run.metrics.metric.str.contains("^median_|_alone_")  # The rest suit every model.
    compared = tables.headline(
        run.metrics[differ & (run.metrics.protocol == run.lead)], run.recordings
    )
    if len(compared) > 1:
        caption = (
            f"Every model and balancer, per {run.level}. {PROTOCOL_TITLES[run.lead]}. {_INTERVALS}"
        )
        yield Table("models", caption, compared.drop(columns=["Protocol", "Per"]))
    score = "MAE" if is_number else "balanced accuracy"
    caption = f"Differences in {score} on unseen patients, by a permutation test paired by patient."
    yield Table("comparisons", caption, tables.paired_tests(run.table("comparisons")))


def _in_plain_counts(run: FinishedRun) -> Iterator[str]:
    """What a mean over classes, or an interval from few patients, would hide."""
    rows = tables.of_final_model(run.predictions, run.parameters)
    rows = tables.headline_rows(rows[rows.protocol == run.lead], run.recordings)
    if rows.label.nunique() > 2:
        yield tables.healthy_or_not(
            rows, stored_healthy_class(run.recordings, run.parameters.classes.normal)
        )
    yield few_patients_caution(run.files[run.files.status == "ok"])


def _scores(metrics: pd.DataFrame, run: FinishedRun) -> pd.DataFrame:
    """A row for each metric, and a column for each protocol."""
    rows = tables.headline_rows(metrics, run.recordings)
    recalls = [name for name in rows.metric.unique() if name.startswith("recall_")]
    names = tables.NAMES | tables.RATES | tables.SHORTCUTS
    names |= {name: f"Recall of {name.removeprefix('recall_')}" for name in recalls}
    columns = {
        f"{PROTOCOL_TITLES[protocol]}, per {own.level.iloc[0]}": {
            row.metric: tables.show(row) for _, row in own.iterrows()
        }
        for protocol in PROTOCOLS
        if len(own := rows[rows.protocol == protocol])
    }
    cells = pd.DataFrame(columns)
    cells = cells.loc[[name for name in names if name in cells.index]].rename(index=names)
    return cells.fillna("").rename_axis("Metric").reset_index()
