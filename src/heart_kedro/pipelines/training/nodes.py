"""Fits, their predictions, the final model, and its test on a second corpus."""

import json
import logging
from collections.abc import Callable
from functools import partial
from itertools import groupby
from typing import Any

import pandas as pd

from heart_kedro.corpora.corpus import corpus_fingerprint, read_corpus
from heart_kedro.corpora.healthy_class import stored_healthy_class
from heart_kedro.evaluation.learning_curve import curve_size
from heart_kedro.evaluation.protocols import FINAL
from heart_kedro.evaluation.scoring import score_with_patients
from heart_kedro.features.backbones import BACKBONES, weights_identity
from heart_kedro.features.shards import FeatureSet
from heart_kedro.inference.bundle import CARD, SEGMENTER, Bundle
from heart_kedro.inference.card import write_card
from heart_kedro.inference.predictor import Predictor
from heart_kedro.models import make_model, model_code
from heart_kedro.models.base import Model
from heart_kedro.models.ensembles import Ensemble
from heart_kedro.models.fitting import Fit, fit_fold, read_facts
from heart_kedro.parameters import (
    ComputeParameters,
    Estimators,
    ExternalParameters,
    Extractors,
    FeatureParameters,
    ModelOptions,
    Parameters,
    TrainingParameters,
)
from heart_kedro.pipelines.training.external import EXTERNAL_COLUMNS, predict_external
from heart_kedro.pipelines.training.final_model import bundle_recipe, model_files, own_code
from heart_kedro.pipelines.training.folds import (
    FOLD,
    PREDICTION_COLUMNS,
    attach_truth,
    class_names,
    fold_tables,
    fuse_members,
)
from heart_kedro.pipelines.training.schedule import murmur_caveat, rehearsed_fits, scheduled_fits
from heart_kedro.pipelines.training.training_profile import profile_files
from heart_kedro.ready.segmenter import read_weights
from heart_kedro.runtime.workers import run_jobs
from heart_kedro.storage.caching import Writer, missing_jobs, table_digest
from heart_kedro.storage.code import Code
from heart_kedro.storage.store import Store, digest
from heart_kedro.tracking.live import current_log

logger = logging.getLogger(__name__)
_FACTS = ["seconds", "memory_mb", "device", "parameters", "start", "converged"]
_CODE = ("models", "features", "runtime", "evaluation/protocols", "evaluation/targets")


def fit_models(
    plan: pd.DataFrame,
    segments: pd.DataFrame,
    features: FeatureSet,
    recordings: pd.DataFrame,
    models: list[str],
    estimators: Estimators,
    training: TrainingParameters,
    feature_options: FeatureParameters,
    extractors: Extractors,
    seed: int,
    compute: ComputeParameters,
    rehearse: bool = False,
) -> pd.DataFrame:
    """Fit every model on every fold. A row tells of one fit, and where its results are stored."""
    options = ModelOptions(
        models=models,
        estimators=estimators,
        training=training,
        features=feature_options,
        extractors=extractors,
    )
    classes, tables = class_names(recordings), fold_tables(plan, segments, recordings)
    hashes = {where: table_digest(rows) for where, rows in tables.items()}
    if caveat := murmur_caveat(features, options):
        logger.warning("%s", caveat)
    schedule = scheduled_fits(tables, options, murmur_usable=not caveat)
    schedule = rehearsed_fits(schedule) if rehearse else schedule
    first_place = next(place for place in tables if place[0] != FINAL)
    fits: list[dict[str, Any]] = []
    batches: dict[bool, list[Callable[[], None]]] = {True: [], False: []}
    with current_log().following(fits, features.store) as progress:
        for (name, spec), planned in groupby(schedule, lambda fit: fit[:2]):
            model = make_model(spec, classes, options)
            source = features.only(model.features)
            writer = Writer.of(features.store, Code(_CODE, model_code(model)))
            recipe = digest(spec, _recipe(model, source), writer.version)
            for *_, where in planned:
                own_seed = seed + int(where[2])
                key = Store.key("fits", ".zip", recipe, hashes[where], own_seed)
                fits.append(
                    {"model": name, **dict(zip(FOLD, where, strict=True)), "store_key": key}
                )
                job = partial(fit_fold, spec, tables[where], source, classes, options)
                job = partial(job, seed=own_seed, keep=where[0] == FINAL, report=progress(key))
                job = partial(job, measure=rehearse and where == first_place)
                batches[model.uses_keras] += missing_jobs({key: job}, writer)
        for on_gpu, title in ((True, "Training networks"), (False, "Training classifiers")):
            run_jobs(batches[on_gpu], compute, title=title, heavy=True, gpu=on_gpu)
    facts = pd.DataFrame([read_facts(features.store.read(fit["store_key"])) for fit in fits])
    return (
        pd.DataFrame(fits)
        .join(facts.reindex(columns=_FACTS))
        .assign(history=facts.history.map(json.dumps), caveat=caveat)
    )


def _recipe(model: Model, source: FeatureSet) -> list[Any]:
    options = model.parameters
    return [
        model.classes,
        source.index.store_key.unique().tolist(),
        options.training.model_dump(exclude={"ensembles", "top_k", "model_epochs"}),
        options.estimators.get(model.name),
        options.features.colormap,
        model.name in BACKBONES and weights_identity(model.name, options.features.weights),
    ]


def collect_predictions(
    fits: pd.DataFrame, recordings: pd.DataFrame, training: TrainingParameters, data_dir: str
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Out-of-fold predictions with the truth beside them; then the noise test's and the curve's."""
    store, classes, tables = Store(data_dir), class_names(recordings), []
    for where, members in fits[fits.protocol != FINAL].groupby(FOLD, sort=False):
        saved = {
            row.model: Fit.from_bytes(store.read(row.store_key)).predictions
            for row in members.itertuples()
        }
        if any(table.empty for table in saved.values()):
            continue  # Preprocessing excluded every held-out recording of this fold.
        fused = {
            rule: fuse_members(
                Ensemble(rule, [], classes, ModelOptions(training=training)), list(saved.values())
            )
            for rule in training.ensembles
        }
        place = dict(zip(FOLD, where, strict=True))
        tables += [table.assign(model=name, **place) for name, table in (saved | fused).items()]
    table = attach_truth(pd.concat(tables, ignore_index=True), recordings)
    on_curve = table.protocol.map(curve_size).notna()
    table = table[(table.role == "test") | ~on_curve]
    noisy = table.role != "test"
    table["protocol"] = table.protocol.mask(noisy, table.protocol + "+" + table.role)
    table = table[[*PREDICTION_COLUMNS, *(column for column in table if column.startswith("p_"))]]
    noisy |= on_curve[table.index]
    current_log().predictions(table[~noisy], recordings)
    return table[~noisy].reset_index(drop=True), table[noisy].reset_index(drop=True)


def bundle_model(
    fits: pd.DataFrame,
    predictions: pd.DataFrame,
    recordings: pd.DataFrame,
    audit: pd.DataFrame,
    compute: ComputeParameters,
    data_dir: str,
    **settings: Any,
) -> Bundle:
    """``settings`` are the sections that the bundle records."""
    parameters, classes = Parameters(**settings), class_names(recordings)
    model = make_model(parameters.final_model, classes, parameters)
    files = model_files(model, fits, Store(data_dir))
    files[SEGMENTER] = read_weights(parameters.augmentation.segmenter_weights)
    rate = parameters.preprocessing.sample_rate
    files |= profile_files(recordings, rate, parameters.augmentation, Store(data_dir), compute)
    own = predictions[
        (predictions.protocol == "patient")
        & (predictions.model == parameters.final_model)
        & (predictions.balancing == parameters.final_balancing)
        & (predictions.level != "segment")
    ]
    scores = score_with_patients(
        own, recordings, resamples=parameters.evaluation.bootstrap, seed=parameters.seed
    )
    scores = scores[scores.metric.isin(["balanced_accuracy", "macro_auroc"])]
    files[CARD] = write_card(recordings, audit, scores, parameters).encode()
    recipe = bundle_recipe(model, parameters)
    manifest = {
        "model": parameters.final_model,
        "target": recordings.target.iloc[0],
        "classes": classes,
        "healthy": stored_healthy_class(recordings, parameters.classes.normal),
        "synthetic": bool(recordings.synthetic.any()),
        "corpus_fingerprint": corpus_fingerprint(recordings),
        "parameters": recipe,
        "code": own_code(recipe),
    }
    return Bundle(manifest, files)


def validate_externally(
    model: Bundle,
    recordings: pd.DataFrame,
    external: ExternalParameters,
    compute: ComputeParameters,
    data_dir: str,
) -> pd.DataFrame:
    """The final model's predictions on ``external.path``, and why any file has none."""
    if not external.path:
        return pd.DataFrame(columns=EXTERNAL_COLUMNS, dtype=str)
    corpus = read_corpus(external, target=external.target, store=Store(data_dir), compute=compute)
    # The experiment's own parameters named this code.
    predictor = Predictor(model.trusting(*model.code), compute)
    return predict_external(predictor, corpus.recordings, recordings, external)
