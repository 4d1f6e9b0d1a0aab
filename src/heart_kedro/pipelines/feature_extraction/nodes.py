"""The features that the chosen models and balancers need."""

from functools import partial
from typing import Any

import pandas as pd

from heart_kedro.audio.collection import AudioCollection, read_wav
from heart_kedro.audio.cutting import slice_span
from heart_kedro.audio.transforms import NOISE_TEST, ORIGINAL, TRANSFORMS, apply_transform
from heart_kedro.errors import ParameterError
from heart_kedro.features import (
    EMBEDDING,
    FEATURES,
    compute_features,
    may_hold_rounding,
    murmur_logits,
    needs_cycles,
)
from heart_kedro.features.backbones import weights_identity
from heart_kedro.features.scaling import disturb
from heart_kedro.features.shards import INDEX_COLUMNS, ROUNDING, FeatureSet, encode_shard
from heart_kedro.parameters import (
    AugmentationParameters,
    BalancingParameters,
    ComputeParameters,
    Estimators,
    Extractors,
    FeatureOptions,
    FeatureParameters,
    ModelOptions,
    PlanOptions,
    TrainingParameters,
)
from heart_kedro.pipelines.augmentation.nodes import segmenter_identity
from heart_kedro.pipelines.feature_extraction.needs import model_features, needed_features
from heart_kedro.runtime.user_code import named_code
from heart_kedro.runtime.workers import run_jobs
from heart_kedro.sampling.balancers import WHOLE
from heart_kedro.storage.caching import Writer
from heart_kedro.storage.code import Code, code_version
from heart_kedro.storage.store import Store, content_digest, digest

# Start and end in seconds, transform and seed.
Cut = tuple[float, float, str, int]
# By the key of the audio that is cut and its recording, then by segment.
Cuts = dict[tuple[str, str], dict[str, Cut]]
# By feature: what stores it, and under which key.
Places = dict[str, tuple[Writer, str]]
_LONGER_THAN_ANY_RECORDING = 1e6
_PLAIN_PASS = "Features"
_PROBED_RECORDINGS = 32
_CODE = ("audio", "features", "runtime/portable", "pipelines/feature_extraction")


def extract_features(
    audio: AudioCollection,
    segments: pd.DataFrame,
    features: FeatureParameters,
    extractors: Extractors,
    augmentation: AugmentationParameters,
    models: list[str],
    estimators: Estimators,
    training: TrainingParameters,
    balancing: BalancingParameters,
    compute: ComputeParameters,
) -> FeatureSet:
    shared: dict[str, Any] = {"features": features, "extractors": extractors}
    options = FeatureOptions(augmentation=augmentation, **shared)
    chosen = ModelOptions(models=models, estimators=estimators, training=training, **shared)
    needed = needed_features(
        chosen, PlanOptions(balancing=balancing, augmentation=augmentation, **shared)
    )
    # No balancer sees the noise test's copies.
    wanted = _wanted_cuts(
        needed, segments[~segments["transform"].str.startswith(NOISE_TEST)], audio, extractors
    ) | _wanted_cuts(model_features(chosen), segments, audio, extractors)
    transforms = [TRANSFORMS[name] for name in augmentation.transforms]
    index = []
    # By pass, then by recording and cuts: the features that the store lacks.
    missing: dict[str, dict[tuple[str, tuple[Cut, ...]], Places]] = {}
    for stored, cuts in wanted.items():
        feature = stored.removeprefix(WHOLE)
        plain = feature.removeprefix(ROUNDING)
        writer = Writer.of(audio.store, Code(_CODE, (*_code_of(plain, extractors), *transforms)))
        recipe = digest(feature, _recipe(plain, options), writer.version)
        # A backbone has a pass of its own, so that a worker holds one at a time.
        title = (
            feature.removeprefix(f"{EMBEDDING}:") if feature.startswith(EMBEDDING) else _PLAIN_PASS
        )
        for (audio_key, _), parts in cuts.items():
            sound = (audio_key, tuple(parts.values()))
            key = Store.key("features", ".h5", *sound, recipe)
            index += [(stored, segment, key, row) for row, segment in enumerate(parts)]
            if key not in audio.store:
                missing.setdefault(title, {}).setdefault(sound, {})[feature] = writer, key
    for title, sounds in missing.items():
        jobs = [
            partial(_store_features, audio.store, *sound, places, options)
            for sound, places in sounds.items()
        ]
        run_jobs(jobs, compute, title=title, gpu=title != _PLAIN_PASS)
    table = FeatureSet(audio.store, pd.DataFrame(index, columns=INDEX_COLUMNS))
    for name in set(needed) & set(extractors):
        _require_one_shape(table, name, extractors[name].kind)
    return table


def _wanted_cuts(
    needed: list[str], segments: pd.DataFrame, audio: AudioCollection, own: Extractors
) -> dict[str, Cuts]:
    tests = [name for name in segments["transform"].unique() if name.startswith(NOISE_TEST)]
    noisy = {name: audio.keys_of(name) for name in tests}
    cuts: Cuts = {}
    for row in segments.itertuples():
        if key := noisy.get(row.transform, {}).get(row.recording_id):
            cut = (row.start, row.end, ORIGINAL, 0)  # The noise is in the audio already.
        else:
            key, cut = audio.keys[row.recording_id], (row.start, row.end, row.transform, row.seed)
        cuts.setdefault((key, row.recording_id), {})[row.segment_id] = cut
    sounds = {name: (audio.keys[name], name) for name in segments.recording_id.unique()}
    everything = (0.0, _LONGER_THAN_ANY_RECORDING, ORIGINAL, 0)
    whole = {sound: {name: everything} for name, sound in sounds.items()}
    # In an order that follows from the names alone. A fit uses the first of its own training side.
    probed = [sounds[name] for name in sorted(sounds, key=digest)[:_PROBED_RECORDINGS]]
    firsts = set(segments.drop_duplicates(["recording_id", "cut"]).segment_id)
    first_cuts = {
        sound: {name: cut for name, cut in cuts[sound].items() if name in firsts}
        for sound in probed
    }
    return {name: whole if name.startswith(WHOLE) else cuts for name in needed} | {
        ROUNDING + name: first_cuts
        for name in needed
        if not name.startswith(WHOLE) and may_hold_rounding(name, own)
    }


def _code_of(feature: str, own: Extractors) -> list[Any]:
    name = feature.rpartition(":")[2]  # An embedding's name ends with its image's.
    if name in own:
        return list(named_code(own[name].model_dump(exclude={"kind"})))
    return [FEATURES[name].compute]


def _recipe(feature: str, options: FeatureOptions) -> list[Any]:
    weights = options.features.weights
    return [
        options.features.model_dump(exclude={"image", "vector", "weights", "murmur_weights"}),
        feature in (murmur_logits.SCORES, murmur_logits.OVERLAP)
        and [
            content_digest(murmur_logits.read_weights(options.features.murmur_weights)),
            code_version("ready/murmur"),
        ],
        options.extractors.get(feature.rpartition(":")[2]),
        feature.startswith(EMBEDDING) and weights_identity(feature.split(":")[1], weights),
        needs_cycles(feature) and segmenter_identity(options.augmentation),
    ]


def _store_features(
    store: Store, audio_key: str, cuts: tuple[Cut, ...], places: Places, options: FeatureOptions
) -> None:
    """One recording's features share its reading, its copies and its heart cycles."""
    samples, rate = read_wav(store, audio_key)
    pieces = [
        apply_transform(slice_span(samples, rate, start, end), rate, transform, seed)
        for start, end, transform, seed in cuts
    ]
    for feature, (writer, key) in places.items():
        sounds = list(map(disturb, pieces)) if feature.startswith(ROUNDING) else pieces
        arrays = compute_features(feature.removeprefix(ROUNDING), sounds, rate, options)
        writer.write(key, encode_shard(arrays))


def _require_one_shape(features: FeatureSet, name: str, kind: str) -> None:
    segments = features.index.segment_id[features.index.feature == name]
    shapes = {features.get(name, each).shape[kind == "sequence" :] for each in segments}
    if len(shapes) > 1:
        raise ParameterError(
            f"extractors.{name} gives {min(shapes)[0]} values for one segment and {max(shapes)[0]} "
            "for another. Summarise over time, or make it a sequence shaped (frames, channels)."
        )
