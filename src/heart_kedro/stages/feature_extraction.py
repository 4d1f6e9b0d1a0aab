"""Stage 4: the features that the chosen models and balancers need."""

from functools import partial

import pandas as pd

from heart_kedro.audio.collection import AudioCollection, read_wav
from heart_kedro.audio.cutting import slice_span
from heart_kedro.audio.transforms import ORIGINAL, apply_transform
from heart_kedro.features import EMBEDDING, compute_features
from heart_kedro.features.backbones import weights_identity
from heart_kedro.features.shards import INDEX_COLUMNS, FeatureSet, encode_shard
from heart_kedro.models import make_model
from heart_kedro.parameters import Parameters
from heart_kedro.sampling.balancers import NEED_EMBEDDER, WHOLE, embedder_name, selects_twice
from heart_kedro.stages.caching import fill_store, segmenter_identity
from heart_kedro.store import Store, code_version, digest

# Start and end in seconds, transform and seed.
Cut = tuple[float, float, str, int]
_LONGER_THAN_ANY_RECORDING = 1e6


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
    for stored in needed_features(parameters):
        feature, jobs = stored.removeprefix(WHOLE), {}
        recipe = _recipe(feature, parameters)
        for name, parts in (whole if stored.startswith(WHOLE) else cuts).items():
            key = Store.key("features", ".h5", audio.keys[name], list(parts.values()), recipe)
            jobs[key] = partial(
                _compute, audio.store, audio.keys[name], list(parts.values()), feature, parameters
            )
            index += [(stored, segment, key, row) for row, segment in enumerate(parts)]
        title = stored.removeprefix(f"{EMBEDDING}:")
        fill_store(jobs, parameters, title=title, gpu=feature.startswith(EMBEDDING))
    return FeatureSet(audio.store, pd.DataFrame(index, columns=INDEX_COLUMNS))


def _recipe(feature: str, parameters: Parameters) -> str:
    options = parameters.features
    return digest(
        feature,
        options.model_dump(exclude={"image", "vector", "weights"}),
        feature.startswith(EMBEDDING) and weights_identity(feature.split(":")[1], options.weights),
        feature.startswith("phase") and segmenter_identity(parameters.augmentation),
        code_version("audio", "features", "portable", "stages/feature_extraction"),
    )


def _compute(
    store: Store, key: str, cuts: list[Cut], feature: str, parameters: Parameters
) -> bytes:
    samples, rate = read_wav(store, key)
    pieces = [
        apply_transform(slice_span(samples, rate, start, end), rate, transform, seed)
        for start, end, transform, seed in cuts
    ]
    return encode_shard(compute_features(feature, pieces, rate, parameters))
