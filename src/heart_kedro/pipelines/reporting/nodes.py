"""Stage 7, continued: the HTML report and its figures."""

from collections.abc import Callable
from functools import partial
from typing import Any

import pandas as pd

from heart_kedro.audio.collection import AudioCollection, read_wav
from heart_kedro.audio.cutting import FALLBACK, find_cycles
from heart_kedro.audio.segmentation.learned import SHIPPED_WEIGHTS_CORPORA
from heart_kedro.corpora.audit import quality_by_class
from heart_kedro.corpora.corpus import corpus_fingerprint
from heart_kedro.features import needs_cycles
from heart_kedro.parameters import Parameters
from heart_kedro.pipelines.feature_extraction.nodes import needed_features
from heart_kedro.report import charts, run_tables, sounds, tables
from heart_kedro.report.drawing import to_png
from heart_kedro.report.page import figure_name, render
from heart_kedro.runtime.workers import run_jobs
from heart_kedro.storage.store import Store

_CLIP_SECONDS, _MOST_EXAMPLES, _MOST_ERRORS = 6, 12, 4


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
    parameters: Parameters,
) -> tuple[bytes, dict[str, bytes]]:
    protocols = parameters.evaluation.protocols
    lead = next(name for name in ("patient", "source", "published") if name in protocols)
    own = "model == @parameters.final_model and balancing == @parameters.final_balancing"
    final = predictions.query(f"{own} and protocol == @lead and level == 'recording'")
    final = final[final.target == recordings.target.iloc[0]]
    configurations = tables.headline_rows(predictions, recordings).groupby(
        ["protocol", "model", "balancing"], sort=False
    )
    examples, errors = _examples(quality), _worst_errors(final)

    drawings: dict[str, Callable[[], Any]] = {}
    for key, rows in configurations:
        drawings[figure_name(*key, "confusion.png")] = partial(charts.draw_confusion, rows)
        drawings[figure_name(*key, "roc.png")] = partial(charts.draw_roc, rows)
        if key == (lead, parameters.final_model, parameters.final_balancing):
            drawings[figure_name(*key, "calibration.png")] = partial(charts.draw_calibration, rows)
    shown_trace = trace[(trace.protocol == lead) & (trace.fold == 0)]
    for unit, steps in shown_trace.groupby("unit"):
        drawings[f"tree_{unit}.png"] = partial(charts.draw_selection_tree, steps)
        drawings[f"silhouettes_{unit}.png"] = partial(charts.draw_silhouettes, steps)
    clips = {
        name: number
        for number, name in enumerate(dict.fromkeys([*examples.recording_id, *errors.recording_id]))
    }
    for name, number in clips.items():
        drawings[f"clip_{number}.png"] = partial(
            _draw_clip, audio.store, audio.keys[name], parameters
        )
    jobs = [partial(_png, draw) for draw in drawings.values()]
    figures = dict(zip(drawings, run_jobs(jobs, parameters.compute, title="Drawing"), strict=True))

    final_metrics = metrics.query(own)
    page = render(
        "report.html",
        parameters=parameters,
        corpus=recordings.iloc[0],
        synthetic=recordings.synthetic.any(),
        fingerprint=corpus_fingerprint(recordings),
        segmenter_knows_corpus=_segmenter_knows_corpus(recordings, parameters),
        lead=lead,
        cards=dict(
            list(
                tables.headline_rows(final_metrics, recordings)
                .set_index("metric")
                .groupby("protocol")
            )
        ),
        names=tables.NAMES,
        show=tables.show,
        counts=run_tables.class_counts(recordings, quality, segments, plan),
        patients=recordings.patient_id[quality.status == "ok"].nunique(),
        scores=tables.headline(metrics, recordings),
        levels=tables.all_levels(metrics),
        improvement=tables.improvement(metrics, recordings),
        recalls=tables.recalls(metrics, recordings),
        rates=tables.spread(
            final_metrics.query("protocol == @lead and level != 'segment'"),
            {"target": "Target", "level": "Per"},
            {"macro_auroc": "AUROC"} | tables.RATES,
        ),
        subgroups=tables.subgroups(final, recordings),
        comparisons=tables.paired_tests(comparisons),
        robustness=tables.spread(
            robustness.query("level == 'recording'"),
            {"protocol": "Test", "model": "Model", "balancing": "Balancing"},
            tables.NAMES,
        ),
        external_left=external_predictions.status[
            external_predictions.status != "ok"
        ].value_counts(),
        costs=run_tables.costs(fits),
        audit=audit,
        quality=quality_by_class(recordings).reset_index(),
        excluded=quality.loc[quality.status != "ok", ["recording_id", "label", "status", "reason"]],
        fallbacks=segments.recording_id[segments.cut == FALLBACK].nunique(),
        configurations=list(configurations.groups),
        figure_name=figure_name,
        figures=figures,
        examples=examples,
        errors=errors,
        clips={
            name: (
                figures[f"clip_{number}.png"],
                sounds.playable(*_clip(audio.store, audio.keys[name])),
            )
            for name, number in clips.items()
        },
    )
    return page, figures


def _segmenter_knows_corpus(recordings: pd.DataFrame, parameters: Parameters) -> bool:
    options = parameters.augmentation
    used = options.cut == "cycles" or any(map(needs_cycles, needed_features(parameters)))
    shipped = options.segmenter == "learned" and not options.segmenter_weights
    return used and shipped and recordings.layout.iloc[0] in SHIPPED_WEIGHTS_CORPORA


def _examples(quality: pd.DataFrame) -> pd.DataFrame:
    """The recording of median SNR in each class."""
    classes = quality[quality.status == "ok"].sort_values("snr_db").groupby("label")
    return pd.DataFrame([rows.iloc[len(rows) // 2] for _, rows in classes][:_MOST_EXAMPLES])


def _worst_errors(rows: pd.DataFrame) -> pd.DataFrame:
    """The mistakes that gave the true class the least probability, one a patient."""
    wrong = rows[rows.label != rows.predicted]
    wrong = wrong.assign(chance=[wrong.at[row, f"p_{label}"] for row, label in wrong.label.items()])
    return wrong.sort_values("chance").drop_duplicates("patient_id").head(_MOST_ERRORS)


def _clip(store: Store, key: str) -> tuple[Any, int]:
    samples, rate = read_wav(store, key)
    return samples[: _CLIP_SECONDS * rate], rate


def _draw_clip(store: Store, key: str, parameters: Parameters) -> Any:
    return sounds.draw_sound(
        *_clip(store, key), find_cycles(*read_wav(store, key), parameters.augmentation)
    )


def _png(draw: Callable[[], Any]) -> bytes:
    return to_png(draw())
