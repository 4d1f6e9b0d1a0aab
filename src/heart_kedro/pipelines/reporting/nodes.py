"""Metrics, paired tests and the HTML report."""

from typing import Any

import pandas as pd

from heart_kedro.audio.collection import AudioCollection
from heart_kedro.audio.playback import playable
from heart_kedro.corpora.audit import quality_by_class
from heart_kedro.corpora.corpus import corpus_fingerprint
from heart_kedro.corpora.healthy_class import stored_healthy_class
from heart_kedro.corpora.provenance import PROVENANCE_KINDS
from heart_kedro.corpora.several_corpora import corpus_name
from heart_kedro.evaluation.feasibility import concessions, few_patients_caution
from heart_kedro.evaluation.learning_curve import curve_size
from heart_kedro.evaluation.metrics import CONFIGURATION, HEARD, has_heard, score_predictions
from heart_kedro.evaluation.number_metrics import are_numbers
from heart_kedro.evaluation.paired import compare_configurations, unseen_rows
from heart_kedro.evaluation.protocols import PROTOCOLS, lead_protocol, possible_folds
from heart_kedro.evaluation.scoring import patient_groups, score_with_patients
from heart_kedro.evaluation.shortcuts import found_shortcuts, score_shortcuts
from heart_kedro.evaluation.subgroups import score_subgroups
from heart_kedro.features import needs_cycles
from heart_kedro.parameters import ClassParameters, EvaluationParameters, Parameters
from heart_kedro.pipelines.feature_extraction.needs import needed_features
from heart_kedro.pipelines.reporting import figures as drawn
from heart_kedro.report import run_tables, tables
from heart_kedro.report.curve import curve_points, curve_table
from heart_kedro.report.gains import gain_table, split_gains
from heart_kedro.report.page import figure_name, render, score_charts
from heart_kedro.report.subgroups import source_table, subgroup_table
from heart_kedro.segmentation import FALLBACK, SHIPPED_WEIGHTS_CORPORA
from heart_kedro.storage.caching import Cache, Job
from heart_kedro.storage.store import Store

_NOT_SCORED = ("dropped_class", "validation_copy")


def compute_metrics(
    predictions: pd.DataFrame,
    recordings: pd.DataFrame,
    audit: pd.DataFrame,
    evaluation: EvaluationParameters,
    classes: ClassParameters,
    seed: int,
    data_dir: str,
    fits: pd.DataFrame | None = None,
) -> pd.DataFrame:
    """Scores, also beside any shortcut, and how many recordings were scored or were unusable."""
    resampling = {"resamples": evaluation.bootstrap, "seed": seed}
    job = Job(_metrics, "tables/*.parquet", normal=classes.normal, resampling=resampling)
    metrics = Cache(Store(data_dir)).call(job, predictions, recordings, audit)
    if fits is None or "training_accuracy" not in fits or are_numbers(predictions):
        return metrics
    of_training = _training_accuracy(fits, recordings.target.iloc[0])
    return pd.concat([metrics, of_training], ignore_index=True)


def _training_accuracy(fits: pd.DataFrame, target: str) -> pd.DataFrame:
    """The mean over the folds, with the lowest and the highest fold in place of an interval."""
    tested = fits[fits.protocol.isin(PROTOCOLS)].dropna(subset="training_accuracy")
    folds = tested.groupby(list(fits.filter([*CONFIGURATION, HEARD])), sort=False)
    scores = folds.training_accuracy.agg(value="mean", low="min", high="max").reset_index()
    # The mean of equal numbers can differ from them in its last digit.
    value = scores.value.clip(scores.low, scores.high)
    return scores.assign(value=value, target=target, level="segment", metric="training_accuracy")


def _metrics(
    predictions: pd.DataFrame,
    recordings: pd.DataFrame,
    audit: pd.DataFrame,
    normal: list[str],
    resampling: dict[str, Any],
) -> pd.DataFrame:
    labelled = ((recordings.label != "") & ~recordings.status.isin(_NOT_SCORED)).sum()
    unseen = predictions[predictions.protocol != "published"]
    keys = list(predictions.filter([*CONFIGURATION, "level", HEARD]))
    scored = unseen[unseen.level == "recording"].groupby(keys, sort=False).size()
    counts = pd.DataFrame({"scored": scored, "unusable": labelled - scored})
    counts = (
        counts.rename_axis(columns="metric").stack().astype(float).rename("value").reset_index()
    )
    quoted = tables.headline_rows(unseen[unseen.protocol == "patient"], recordings)
    shortcuts = [] if are_numbers(predictions) else found_shortcuts(audit)
    parts = [
        score_with_patients(predictions, recordings, normal=normal, **resampling),
        score_shortcuts(quoted, recordings, shortcuts, **resampling),
        counts.assign(low=counts.value, high=counts.value),
    ]
    return pd.concat([part for part in parts if len(part)], ignore_index=True)


def compute_subgroups(
    predictions: pd.DataFrame,
    recordings: pd.DataFrame,
    evaluation: EvaluationParameters,
    classes: ClassParameters,
    seed: int,
    data_dir: str,
) -> pd.DataFrame:
    """Scores by source, device, site, sex and age group."""
    options: dict[str, Any] = {"resamples": evaluation.bootstrap, "seed": seed}
    job = Job(score_subgroups, "tables/*.parquet", normal=classes.normal, **options)
    return Cache(Store(data_dir)).call(job, predictions, recordings)


def score_robustness(
    noisy_predictions: pd.DataFrame,
    external_predictions: pd.DataFrame,
    recordings: pd.DataFrame,
    evaluation: EvaluationParameters,
    classes: ClassParameters,
    seed: int,
) -> pd.DataFrame:
    """Metrics of the noise test, the learning curve and the external corpus."""
    resampling: dict[str, Any] = {"resamples": evaluation.bootstrap, "seed": seed}
    scored = external_predictions[external_predictions.status == "ok"]
    healthy = {recordings.target.iloc[0]: stored_healthy_class(recordings, classes.normal)}
    ordered = list(healthy) if classes.order else []
    parts = [
        score_with_patients(noisy_predictions, recordings, normal=classes.normal, **resampling),
        score_predictions(scored, scored.group, healthy=healthy, ordered=ordered, **resampling),
    ]
    return pd.concat([part for part in parts if len(part)] or parts, ignore_index=True)


def compare_pairs(predictions: pd.DataFrame, recordings: pd.DataFrame) -> pd.DataFrame:
    """Of balanced accuracy, or a number's MAE, on unseen patients at the report's level."""
    rows = unseen_rows(predictions, recordings.target.iloc[0], tables.honest_level(recordings))
    return compare_configurations(
        rows.assign(
            configuration=rows.model + ", " + rows.balancing,
            patient_id=patient_groups(rows, recordings),
        )
    )


def write_report(
    recordings: pd.DataFrame,
    audit: pd.DataFrame,
    audio: AudioCollection,
    quality: pd.DataFrame,
    segments: pd.DataFrame,
    plan: pd.DataFrame,
    trace: pd.DataFrame,
    fits: pd.DataFrame,
    predictions: pd.DataFrame,
    external_predictions: pd.DataFrame,
    metrics: pd.DataFrame,
    robustness: pd.DataFrame,
    comparisons: pd.DataFrame,
    subgroups: pd.DataFrame | None = None,
    **settings: Any,
) -> tuple[bytes, dict[str, bytes]]:
    """``settings`` are the sections that the page tells of."""
    parameters = Parameters(**settings)
    lead, final = lead_protocol(predictions), tables.of_final_model(predictions, parameters)
    if subgroups is None:
        subgroups = score_subgroups(
            final, recordings, resamples=parameters.evaluation.bootstrap, seed=parameters.seed
        )
    final = final[
        (final.protocol == lead)
        & (final.level == "recording")
        & (final.target == recordings.target.iloc[0])
    ]
    configurations = tables.headline_rows(predictions, recordings).groupby(
        ["protocol", "model", "balancing"], sort=False
    )
    examples, errors = drawn.typical_recordings(quality), tables.worst_errors(final)
    heard = list(dict.fromkeys([*examples.recording_id, *errors.recording_id]))
    curve = learning_curve(robustness, metrics, recordings, parameters)
    final_configuration = lead, parameters.final_model, parameters.final_balancing
    drawings = (
        drawn.score_drawings(configurations, final_configuration)
        | drawn.selection_drawings(trace[(trace.protocol == lead) & (trace.fold == 0)])
        | drawn.curve_drawings(curve)
        | drawn.training_drawings(fits[fits.protocol == lead])
        | drawn.clip_drawings(audio, heard, parameters.augmentation)
    )
    figures = drawn.draw_all(drawings, audio.store, parameters.compute)
    page = render(
        "report.html",
        parameters=parameters,
        lead=lead,
        **_corpus_sections(recordings, audit, quality, parameters),
        **_run_sections(recordings, quality, segments, plan, fits, parameters),
        **_score_sections(metrics, recordings, lead, parameters),
        **_robustness_sections(robustness, external_predictions, curve),
        warnings=_warnings(recordings, audit),
        healthy_or_not=tables.healthy_or_not(
            configurations.get_group(final_configuration),
            stored_healthy_class(recordings, parameters.classes.normal),
        ),
        **_subgroup_sections(subgroups, metrics, recordings, lead, parameters),
        is_number=are_numbers(predictions),
        charts=score_charts(predictions),
        heard=set(predictions.model[has_heard(predictions)]),
        heard_mark=tables.HEARD_MARK,
        comparisons=tables.paired_tests(comparisons),
        with_covariates=tables.with_covariates(metrics, comparisons, recordings, parameters),
        configurations=list(configurations.groups),
        answers=configurations.size(),
        figure_name=figure_name,
        figures=figures,
        examples=examples,
        errors=errors,
        clips=_clips(audio, heard, figures),
    )
    return page, figures


def _warnings(recordings: pd.DataFrame, audit: pd.DataFrame) -> list[str]:
    """What to read before quoting the score."""
    few_patients = few_patients_caution(recordings[recordings.status == "ok"])
    audited = [
        each.message
        for each in audit.itertuples()
        if each.severity == "warning" and each.kind.startswith(("shortcut", "no_patient"))
    ]
    return [few_patients, *audited] if few_patients else audited


def learning_curve(
    robustness: pd.DataFrame,
    metrics: pd.DataFrame,
    recordings: pd.DataFrame,
    parameters: Parameters,
) -> pd.DataFrame:
    full = metrics[metrics.balancing == parameters.final_balancing]
    folds = possible_folds(recordings[recordings.status == "ok"], parameters.evaluation.folds)
    return curve_points(robustness, full, recordings, model=parameters.final_model, folds=folds)


def _corpus_sections(
    recordings: pd.DataFrame, audit: pd.DataFrame, quality: pd.DataFrame, parameters: Parameters
) -> dict[str, Any]:
    excluded = quality[quality.status != "ok"]
    return {
        "corpus": recordings.iloc[0],
        "corpus_name": corpus_name(recordings),
        "synthetic": recordings.synthetic.any(),
        "fingerprint": corpus_fingerprint(recordings),
        "segmenter_knows_corpus": segmenter_knows_corpus(recordings, parameters),
        "provenance": audit.message[audit.kind.isin(PROVENANCE_KINDS)],
        "healthy": stored_healthy_class(recordings, parameters.classes.normal),
        "patients": recordings.patient_id[quality.status == "ok"].nunique(),
        "visits": recordings.visit_id[quality.status == "ok"].nunique(),
        "audit": audit,
        "quality": quality_by_class(recordings).reset_index(),
        "excluded": excluded[["recording_id", "label", "status", "reason"]],
    }


def _run_sections(
    recordings: pd.DataFrame,
    quality: pd.DataFrame,
    segments: pd.DataFrame,
    plan: pd.DataFrame,
    fits: pd.DataFrame,
    parameters: Parameters,
) -> dict[str, Any]:
    return {
        "counts": run_tables.class_counts(recordings, quality, segments, plan),
        "fallbacks": segments.recording_id[segments.cut == FALLBACK].nunique(),
        "concessions": list(concessions(recordings, parameters.evaluation, plan)),
        "first_protocol": plan.protocol.iloc[0],
        "caveat": fits.caveat.iloc[0] if "caveat" in fits else "",
        "costs": run_tables.costs(fits),
        "chosen": run_tables.chosen_options(fits),
    }


def _score_sections(
    metrics: pd.DataFrame, recordings: pd.DataFrame, lead: str, parameters: Parameters
) -> dict[str, Any]:
    final = tables.of_final_model(metrics, parameters)
    rates = final[(final.protocol == lead) & (final.level != "segment")]
    rate_names = {"macro_auroc": "AUROC"} | tables.RATES
    return {
        "cards": tables.cards(metrics, recordings, parameters),
        "by_feature": tables.by_feature(metrics, recordings),
        "names": tables.NAMES | tables.SHORTCUTS,
        "shortcut_meaning": tables.SHORTCUT_MEANING,
        "show": tables.show,
        "number": tables.number,
        "scores": tables.headline(metrics, recordings),
        "levels": tables.all_levels(metrics),
        "gains": gain_table(split_gains(metrics, recordings)),
        "improvement": tables.improvement(metrics, recordings),
        "training": tables.training_and_test(metrics, recordings),
        "recalls": tables.recalls(metrics, recordings),
        "rates": tables.spread(rates, {"target": "Target", "level": "Per"}, rate_names),
    }


def _subgroup_sections(
    subgroups: pd.DataFrame,
    metrics: pd.DataFrame,
    recordings: pd.DataFrame,
    lead: str,
    parameters: Parameters,
) -> dict[str, Any]:
    groups, scores = (tables.of_final_model(each, parameters) for each in (subgroups, metrics))
    levels = groups[groups.protocol == lead].groupby("level", sort=False)
    return {
        "sources": source_table(groups, scores, recordings),
        "source_level": tables.honest_level(recordings),
        "subgroups": {level: subgroup_table(rows) for level, rows in levels},
    }


def _robustness_sections(
    robustness: pd.DataFrame, external: pd.DataFrame, curve: pd.DataFrame
) -> dict[str, Any]:
    tests = tables.robustness_rows(robustness[robustness.protocol.map(curve_size).isna()])
    keys = {"protocol": "Test", "model": "Model", "balancing": "Balancing", "level": "Per"}
    return {
        "robustness": tables.spread(tests, keys, tables.NAMES),
        "external_left": external.status[external.status != "ok"].value_counts(),
        "curve": curve_table(curve) if len(curve) else None,
    }


def _clips(
    audio: AudioCollection, names: list[str], figures: dict[str, bytes]
) -> dict[str, tuple[bytes, Any]]:
    """Each recording's picture and sound."""
    sounds = (playable(*drawn.read_clip(audio.store, audio.keys[name])) for name in names)
    pictures = (figures[f"clip_{number}.png"] for number in range(len(names)))
    return dict(zip(names, zip(pictures, sounds, strict=True), strict=True))


def segmenter_knows_corpus(recordings: pd.DataFrame, parameters: Parameters) -> bool:
    options = parameters.augmentation
    cuts = options.cut == "cycles" and options.segmenter == "learned"
    phases = any(map(needs_cycles, needed_features(parameters, parameters)))
    used = cuts or (phases and options.segmenter != "envelope")
    known = bool(recordings.layout.isin(SHIPPED_WEIGHTS_CORPORA).any())
    return used and known and not options.segmenter_weights
