"""Stage 6: out-of-fold predictions, and the final model."""

import json
from collections.abc import Callable
from functools import partial

import pandas as pd

from heart_kedro.audio.transforms import NOISE_TEST, ORIGINAL
from heart_kedro.corpora.listing import TARGET_PREFIX
from heart_kedro.evaluation.metrics import CONFIGURATION, class_probabilities
from heart_kedro.evaluation.protocols import FINAL
from heart_kedro.features.backbones import BACKBONES, weights_identity
from heart_kedro.features.shards import FeatureSet
from heart_kedro.models import make_model
from heart_kedro.models.ensembles import Ensemble
from heart_kedro.models.fitting import IDENTITY, Fit, fit_fold
from heart_kedro.models.pooling import predict_levels
from heart_kedro.parameters import Parameters
from heart_kedro.storage.caching import fill_store
from heart_kedro.storage.store import Store, code_version, content_digest, digest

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
_FACTS = ["seconds", "memory_mb", "device", "parameters", "start", "converged"]
_DESCRIBING = ["recording_id", "patient_id", "visit_id", "group", "site", "audible", "label"]


def class_names(recordings: pd.DataFrame) -> list[str]:
    return sorted(set(recordings.label[recordings.status == "ok"]))


def fit_models(
    plan: pd.DataFrame,
    segments: pd.DataFrame,
    features: FeatureSet,
    recordings: pd.DataFrame,
    parameters: Parameters,
) -> pd.DataFrame:
    """Fit every model on every fold. A row tells of one fit, and where its results are stored."""
    classes, described = class_names(recordings), _describe(segments, recordings)
    # The final fit is the longest, so it goes first and does not run alone at the end.
    folds = sorted(plan.groupby(FOLD, sort=False), key=lambda item: item[0][0] != FINAL)
    tables = {
        where: _with_noise_tests(rows, segments).merge(described, on="segment_id")
        for where, rows in folds
    }
    hashes = {
        where: content_digest(pd.util.hash_pandas_object(rows).to_numpy().tobytes())
        for where, rows in tables.items()
    }
    jobs: dict[bool, dict[str, Callable[[], bytes]]] = {True: {}, False: {}}
    fits = []
    for spec in parameters.models:
        model = make_model(spec, classes, parameters)
        source = features.only(model.features)
        recipe = digest(
            spec,
            classes,
            source.index.store_key.unique().tolist(),
            parameters.training.model_dump(exclude={"ensembles", "top_k"}),
            parameters.features.colormap,
            model.name in BACKBONES and weights_identity(model.name, parameters.features.weights),
            code_version(
                "models",
                "features",
                "runtime/portable",
                "evaluation/protocols",
                "evaluation/targets",
                "models/fitting",
            ),
        )
        for where, rows in tables.items():
            keep, seed = where[0] == FINAL, parameters.seed + where[2]
            if keep and spec != parameters.final_model and not parameters.training.ensembles:
                continue
            key = Store.key("fits", ".zip", recipe, hashes[where], seed)
            job = partial(fit_fold, spec, rows, source, classes, parameters, seed=seed, keep=keep)
            jobs[model.uses_keras][key] = job
            fits.append({"model": spec, **dict(zip(FOLD, where, strict=True)), "store_key": key})
    for on_gpu, title in ((True, "Training networks"), (False, "Training classifiers")):
        store = fill_store(jobs[on_gpu], parameters, title=title, heavy=True, gpu=on_gpu)
    facts = pd.DataFrame([Fit.from_bytes(store.read(fit["store_key"])).facts for fit in fits])
    return (
        pd.DataFrame(fits)
        .join(facts.reindex(columns=_FACTS))
        .assign(history=facts.history.map(json.dumps))
    )


def collect_predictions(
    fits: pd.DataFrame, recordings: pd.DataFrame, parameters: Parameters
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Out-of-fold predictions with the truth beside them; then those of the noise test."""
    store, classes, tables = Store(parameters.data_dir), class_names(recordings), []
    for where, members in fits[fits.protocol != FINAL].groupby(FOLD, sort=False):
        saved = {
            row.model: Fit.from_bytes(store.read(row.store_key)).predictions
            for row in members.itertuples()
        }
        if any(table.empty for table in saved.values()):
            continue  # Preprocessing excluded every held-out recording of this fold.
        fused = {
            rule: _fuse(Ensemble(rule, [], classes, parameters), list(saved.values()))
            for rule in parameters.training.ensembles
        }
        place = dict(zip(FOLD, where, strict=True))
        tables += [table.assign(model=name, **place) for name, table in (saved | fused).items()]
    table = attach_truth(pd.concat(tables, ignore_index=True), recordings)
    noisy = table.role != "test"
    table["protocol"] = table.protocol.mask(noisy, table.protocol + "+" + table.role)
    table = table[[*PREDICTION_COLUMNS, *(column for column in table if column.startswith("p_"))]]
    return table[~noisy].reset_index(drop=True), table[noisy].reset_index(drop=True)


def attach_truth(table: pd.DataFrame, recordings: pd.DataFrame) -> pd.DataFrame:
    """Add ``label``. A patient whose recordings disagree has no truth, and so no patient row."""
    usable, parts = recordings[recordings.status == "ok"], []
    for target, rows in table.groupby("target", sort=False):
        truth = usable[TARGET_PREFIX + target] if target else usable.label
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
    """What a model may know of a segment: no age, sex, source or device."""
    targets = [column for column in recordings if column.startswith(TARGET_PREFIX)]
    targets.remove(TARGET_PREFIX + recordings.target.iloc[0])
    table = segments[["segment_id", "recording_id", "transform"]]
    return table.merge(recordings[[*_DESCRIBING, *targets]], on="recording_id")


def _with_noise_tests(rows: pd.DataFrame, segments: pd.DataFrame) -> pd.DataFrame:
    """Mark synthetic rows, and repeat the real held-out ones at each level of added noise."""
    originals = segments.segment_id[segments["transform"] == ORIGINAL]
    rows = rows.assign(copy=(rows.partner_id != "") | ~rows.segment_id.isin(originals))
    tested = rows[(rows.role == "test") & ~rows["copy"]]
    levels = [name for name in segments["transform"].unique() if name.startswith(NOISE_TEST)]
    noisy = [tested.assign(role=name, segment_id=tested.segment_id + f"+{name}") for name in levels]
    return pd.concat([rows, *noisy], ignore_index=True)


def _fuse(ensemble: Ensemble, members: list[pd.DataFrame]) -> pd.DataFrame:
    segments = [table[(table.level == "segment") & (table.target == "")] for table in members]
    parts = []
    for role in segments[0].role.unique():
        sides = [table[table.role == role] for table in segments]
        fused = ensemble.fuse([class_probabilities(side)[1] for side in sides])
        parts.append(predict_levels(ensemble, fused, sides[0][IDENTITY]))
    return pd.concat(parts, ignore_index=True)
