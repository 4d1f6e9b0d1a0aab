"""Fits, their predictions, the final model, and its test on a second corpus."""

import json
import logging
from itertools import chain, product
from typing import Any

import pandas as pd

from heart_kedro.bundles import CARD, FITTED_ON, SEGMENTER, Bundle, write_card
from heart_kedro.corpora.bins import Bins
from heart_kedro.corpora.classes import class_names
from heart_kedro.corpora.corpus import corpus_fingerprint, read_corpus
from heart_kedro.corpora.covariates import COVARIATE_PREFIX
from heart_kedro.corpora.healthy_class import stored_healthy_class
from heart_kedro.errors import ParameterError
from heart_kedro.evaluation.learning_curve import curve_size
from heart_kedro.evaluation.metrics import HEARD, has_heard
from heart_kedro.evaluation.protocols import FINAL
from heart_kedro.evaluation.scoring import score_with_patients
from heart_kedro.features.shards import FeatureSet
from heart_kedro.models import make_model
from heart_kedro.models.covariates import COVARIATES_ALONE, SOUND_ALONE
from heart_kedro.models.ensembles import Ensemble
from heart_kedro.models.fitting import Fit, read_facts
from heart_kedro.parameters import (
    ComputeParameters,
    ExternalParameters,
    ModelOptions,
    Parameters,
    TrainingParameters,
)
from heart_kedro.parameters.views import members_of
from heart_kedro.pipelines.training.external import EXTERNAL_COLUMNS, predict_external
from heart_kedro.pipelines.training.final_model import (
    bundle_recipe,
    final_fits,
    model_files,
    other_bundles,
    own_code,
)
from heart_kedro.pipelines.training.folds import (
    FOLD,
    PREDICTION_COLUMNS,
    answer_columns,
    as_numbers,
    attach_truth,
    by_model,
    fold_tables,
    fuse_members,
)
from heart_kedro.pipelines.training.jobs import fitting
from heart_kedro.pipelines.training.schedule import (
    murmur_caveat,
    reads_murmur_model,
    rehearsed_fits,
    scheduled_fits,
)
from heart_kedro.pipelines.training.training_profile import profile_files
from heart_kedro.prediction import Predictor
from heart_kedro.segmentation import read_weights
from heart_kedro.storage.caching import Cache, KnownBy, Result, table_digest
from heart_kedro.storage.store import Store
from heart_kedro.tracking.live import FitRow, current_log

logger = logging.getLogger(__name__)
_FACTS = [
    *("seconds", "memory_mb", "device", "parameters", "start", "converged", "chosen"),
    *("gpu_memory_mb", "training_accuracy"),
]
_ON_THE_CARD = [
    *("balanced_accuracy", "macro_auroc", "outcome_cost", "quadratic_kappa"),
    *("mae", "median_mae", "r2"),
]


def fit_folds(
    plan: pd.DataFrame,
    segments: pd.DataFrame,
    features: FeatureSet,
    recordings: pd.DataFrame,
    options: ModelOptions,
    seed: int,
    compute: ComputeParameters,
    rehearse: bool = False,
    external: ExternalParameters | None = None,
) -> pd.DataFrame:
    """Fit every model on every fold. A row tells of one fit, and where its results are stored."""
    classes = class_names(recordings)
    if missing := [
        name for name in options.covariates if COVARIATE_PREFIX + name not in recordings
    ]:
        raise ParameterError(
            f"covariates: the stored recordings lack {', '.join(missing)}. Run the whole pipeline."
        )
    tables = fold_tables(plan, segments, recordings)
    if caveat := murmur_caveat(features, options):
        logger.warning("%s", caveat)
    all_final = bool(external and external.path)
    schedule = list(scheduled_fits(tables, options, murmur_usable=not caveat, all_final=all_final))
    timed_place = None
    if rehearse:
        schedule = list(rehearsed_fits(schedule))
        timed_place = next(place for place in tables if place[0] != FINAL)

    cache = Cache(features.store, compute)
    specs = dict.fromkeys(spec for _, spec, _ in schedule)
    jobs = {spec: fitting(spec, classes, features, options) for spec in specs}
    # Each fold is hashed once, however many models there are.
    folds = {place: KnownBy(rows, table_digest(rows)) for place, rows in tables.items()}
    results, fits = [], []
    for name, spec, place in schedule:
        protocol, _, fold = place
        result = cache.plan(
            jobs[spec],
            spec,
            folds[place],
            seed=seed + int(fold),
            keep=protocol == FINAL,
            measure=place == timed_place,
        )
        results.append(result)
        fits.append({"model": name, **dict(zip(FOLD, place, strict=True)), "store_key": result.key})
        if "bins" in plan:
            fits[-1]["bins"] = tables[place].bins.iloc[0]
    networks = {spec for spec in specs if make_model(spec, classes, options).uses_keras}
    _run_fits(cache, results, fits, networks)

    facts = pd.DataFrame([read_facts(each.load()) for each in results])
    table = pd.DataFrame(fits).join(facts.reindex(columns=_FACTS))
    table = table.assign(history=facts.history.map(json.dumps), caveat=caveat)
    heard = [bool(caveat) and reads_murmur_model(spec, options) for _, spec, _ in schedule]
    return table.assign(**{HEARD: heard}) if any(heard) else table


def _run_fits(cache: Cache, results: list[Result], fits: list[FitRow], networks: set[str]) -> None:
    """The networks first, since they may share a GPU. Each fit reports its curves as it trains."""
    with current_log().following(fits, cache.store) as reporter_of:
        reporting = [each.given(report=reporter_of(each.key)) for each in results]
        on_gpu = [each for each in reporting if each.arguments[0] in networks]
        on_cpu = [each for each in reporting if each.arguments[0] not in networks]
        cache.run(on_gpu, title="Training networks", heavy=True, gpu=True)
        cache.run(on_cpu, title="Training classifiers", heavy=True)


def collect_predictions(
    fits: pd.DataFrame, recordings: pd.DataFrame, training: TrainingParameters, data_dir: str
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Out-of-fold predictions with the truth beside them; then the noise test's and the curve's."""
    store = Store(data_dir)
    classes = class_names(recordings)
    tables = []
    names = list(fits.model[fits.protocol.map(curve_size).isna()].unique())
    for where, fold in fits[fits.protocol != FINAL].groupby(FOLD, sort=False):
        saved = {
            name: table
            for row in fold.itertuples()
            for name, table in by_model(
                row.model, Fit.from_bytes(store.read(row.store_key)).predictions
            ).items()
        }
        if any(table.empty for table in saved.values()):
            continue  # Preprocessing excluded every held-out recording of this fold.
        fused, heard = {}, {*fold.model[has_heard(fold)]}
        heard |= {name + SOUND_ALONE for name in heard}
        for spec, suffix in product(training.ensembles, ("", SOUND_ALONE)):
            members = [
                name + suffix for name in members_of(spec, names) if name != COVARIATES_ALONE
            ]
            if set(members) <= set(saved):  # A learning curve has the final model's alone.
                rule = Ensemble(
                    spec.partition("@")[0], [], classes, ModelOptions(training=training)
                )
                fused[spec + suffix] = fuse_members(rule, [saved[each] for each in members])
                heard |= {spec + suffix} if heard.intersection(members) else set()
        place = dict(zip(FOLD, where, strict=True))
        for name, table in (saved | fused).items():
            table = (
                as_numbers(table, Bins.from_json(fold.bins.iloc[0])) if "bins" in fold else table
            )
            marks = {HEARD: name in heard} if HEARD in fold else {}
            tables.append(table.assign(model=name, **place, **marks))
    table = attach_truth(pd.concat(tables, ignore_index=True), recordings)
    on_curve = table.protocol.map(curve_size).notna()
    table = table[(table.role == "test") | ~on_curve]
    noisy = table.role != "test"
    table["protocol"] = table.protocol.mask(noisy, table.protocol + "+" + table.role)
    table = table[[*PREDICTION_COLUMNS, *answer_columns(table)]]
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
    parameters = Parameters(**settings)
    classes = class_names(recordings)
    model = make_model(parameters.final_model, classes, parameters)
    store = Store(data_dir)
    files = model_files(model, final_fits(fits, parameters), store)
    files[SEGMENTER] = read_weights(parameters.augmentation.segmenter_weights)
    rate = parameters.preprocessing.sample_rate
    files |= profile_files(recordings, rate, parameters.augmentation, store, compute)
    scores = _card_scores(predictions, recordings, parameters)
    files[CARD] = write_card(recordings, audit, scores, parameters).encode()
    files[FITTED_ON] = "\n".join(sorted(recordings.content[recordings.status == "ok"])).encode()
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
    if "bins" in fits:
        bins = Bins.from_json(final_fits(fits, parameters).bins.iloc[0])
        manifest |= {"classes": bins.ranges(), "bins": bins._asdict()}
    return Bundle(manifest, files)


def _card_scores(
    predictions: pd.DataFrame, recordings: pd.DataFrame, parameters: Parameters
) -> pd.DataFrame:
    """How the final model's configuration did on unseen patients."""
    own = predictions[
        (predictions.protocol == "patient")
        & (predictions.model == parameters.final_model)
        & (predictions.balancing == parameters.final_balancing)
        & (predictions.level != "segment")
    ]
    scores = score_with_patients(
        own, recordings, resamples=parameters.evaluation.bootstrap, seed=parameters.seed
    )
    return scores[scores.metric.isin(_ON_THE_CARD)]


def validate_externally(
    model: Bundle,
    recordings: pd.DataFrame,
    external: ExternalParameters,
    compute: ComputeParameters,
    data_dir: str,
    fits: pd.DataFrame | None = None,
    # Kedro warns at every start if two nodes give one parameter different types.
    options: ModelOptions = None,  # type: ignore[assignment]
) -> pd.DataFrame:
    """Every model's predictions on ``external.path``, and why any file has none."""
    if not external.path:
        return pd.DataFrame(columns=EXTERNAL_COLUMNS, dtype=str)
    store = Store(data_dir)
    target = external.target or (model.corpus_target if model.bins else None)
    corpus = read_corpus(
        external, target=target, store=store, compute=compute, covariates=model.covariates
    )
    others = other_bundles(model, fits, options, store) if fits is not None and options else ()
    tables = []
    for bundle in chain([model], others):
        # The experiment's own parameters named this code.
        predictor = Predictor(
            bundle.trusting(*bundle.code),
            compute,
            channel=external.channel,
            sample_rate=external.sample_rate,
        )
        table = predict_external(predictor, corpus.recordings, recordings, external)
        tables.append(table if bundle is model else table[table.status == "ok"])
    return pd.concat(tables, ignore_index=True)
