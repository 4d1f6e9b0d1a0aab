"""Stage 4: the features that the chosen models and balancers need."""

from functools import partial

import pandas as pd

from heart_kedro.audio.collection import AudioCollection, read_wav
from heart_kedro.audio.cutting import slice_span
from heart_kedro.audio.transforms import ORIGINAL, apply_transform
from heart_kedro.features import EMBEDDING, compute_features, needs_cycles
from heart_kedro.features.backbones import weights_identity
from heart_kedro.features.shards import INDEX_COLUMNS, FeatureSet, encode_shard
from heart_kedro.models import make_model
from heart_kedro.parameters import Parameters
from heart_kedro.runtime.workers import run_jobs
from heart_kedro.sampling.balancers import NEED_EMBEDDER, WHOLE, embedder_name, selects_twice
from heart_kedro.storage.caching import segmenter_identity
from heart_kedro.storage.store import Store, code_version, digest

# Start and end in seconds, transform and seed.
Cut = tuple[float, float, str, int]
_LONGER_THAN_ANY_RECORDING = 1e6
_PLAIN_PASS = "Features"


def balancer_features(parameters: Parameters) -> list[str]:
    embedder = embedder_name(parameters)
    needed = bool(NEED_EMBEDDER & set(parameters.balancing.methods))
    return [embedder] * needed + [WHOLE + embedder] * selects_twice(parameters)


def needed_features(parameters: Parameters) -> list[str]:
    names = [
        name for spec in parameters.models for name in make_model(spec, [], parameters).features
    ]
    return list(dict.fromkeys(names + balancer_features(parameters)))


def extract_features(
    audio: AudioCollection, segments: pd.DataFrame, parameters: Parameters
) -> FeatureSet:
    cuts: dict[str, dict[str, Cut]] = {name: {} for name in audio.keys}
    for row in segments.itertuples():
        cuts[row.recording_id][row.segment_id] = (row.start, row.end, row.transform, row.seed)
    whole = {name: {name: (0.0, _LONGER_THAN_ANY_RECORDING, ORIGINAL, 0)} for name in audio.keys}
    index = []
    # By pass, then by recording and cuts: the features that the store lacks, and their keys.
    missing: dict[str, dict[tuple[str, tuple[Cut, ...]], dict[str, str]]] = {}
    for stored in needed_features(parameters):
        feature = stored.removeprefix(WHOLE)
        recipe = _recipe(feature, parameters)
        # A backbone has a pass of its own, so that a worker holds one at a time.
        title = feature.removeprefix(f"{EMBEDDING}:") if EMBEDDING in feature else _PLAIN_PASS
        for name, parts in (whole if stored.startswith(WHOLE) else cuts).items():
            sound = (audio.keys[name], tuple(parts.values()))
            key = Store.key("features", ".h5", *sound, recipe)
            index += [(stored, segment, key, row) for row, segment in enumerate(parts)]
            if key not in audio.store:
                missing.setdefault(title, {}).setdefault(sound, {})[feature] = key
    for title, sounds in missing.items():
        jobs = [
            partial(_store_features, audio.store, *sound, keys, parameters)
            for sound, keys in sounds.items()
        ]
        run_jobs(jobs, parameters.compute, title=title, gpu=title != _PLAIN_PASS)
    return FeatureSet(audio.store, pd.DataFrame(index, columns=INDEX_COLUMNS))


def _recipe(feature: str, parameters: Parameters) -> str:
    options = parameters.features
    return digest(
        feature,
        options.model_dump(exclude={"image", "vector", "weights"}),
        feature.startswith(EMBEDDING) and weights_identity(feature.split(":")[1], options.weights),
        needs_cycles(feature) and segmenter_identity(parameters.augmentation),
        code_version("audio", "features", "runtime/portable", "pipelines/feature_extraction"),
    )


def _store_features(
    store: Store,
    audio_key: str,
    cuts: tuple[Cut, ...],
    keys: dict[str, str],
    parameters: Parameters,
) -> None:
    """One recording's features share its reading, its copies and its heart cycles."""
    samples, rate = read_wav(store, audio_key)
    pieces = [
        apply_transform(slice_span(samples, rate, start, end), rate, transform, seed)
        for start, end, transform, seed in cuts
    ]
    for feature, key in keys.items():
        store.write(key, encode_shard(compute_features(feature, pieces, rate, parameters)))
