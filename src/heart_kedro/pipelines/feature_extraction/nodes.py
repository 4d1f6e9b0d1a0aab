"""The features that the chosen models and balancers need."""

import pandas as pd

from heart_kedro.audio.collection import AudioCollection
from heart_kedro.audio.transforms import NOISE_TEST, ORIGINAL
from heart_kedro.errors import ParameterError
from heart_kedro.features import EMBEDDING, Embedding, gpu_user, may_hold_rounding
from heart_kedro.features.shards import INDEX_COLUMNS, ROUNDING, FeatureSet, decode_shard
from heart_kedro.parameters import ComputeParameters, Extractors, ModelOptions, PlanOptions
from heart_kedro.pipelines.feature_extraction.jobs import (
    Cut,
    CutAudio,
    embedding_images,
    extracting,
)
from heart_kedro.pipelines.feature_extraction.needs import model_features, needed_features
from heart_kedro.runtime.devices import GpuUser
from heart_kedro.sampling.balancers import WHOLE
from heart_kedro.storage.caching import Cache, Result, Stored
from heart_kedro.storage.store import digest

# By the key of the audio that is cut and its recording, then by segment.
Cuts = dict[tuple[str, str], dict[str, Cut]]
_LONGER_THAN_ANY_RECORDING = 1e6
_PROBED_RECORDINGS = 32
_PLAIN_PASS = ("Features", False)


def extract_needed_features(
    audio: AudioCollection,
    segments: pd.DataFrame,
    models: ModelOptions,
    options: PlanOptions,
    compute: ComputeParameters,
) -> FeatureSet:
    needed, extractors = needed_features(models, options), options.extractors
    # No balancer sees the noise test's copies.
    noiseless = segments[~segments["transform"].str.startswith(NOISE_TEST)]
    wanted = _wanted_cuts(needed, noiseless, audio, extractors)
    wanted |= _wanted_cuts(model_features(models), segments, audio, extractors)

    cache = Cache(audio.store, compute)
    # A pretrained network has a pass of its own, so that a worker holds one at a time.
    passes: dict[tuple[str, GpuUser], list[Result]] = {_PLAIN_PASS: []}
    index = []
    for name, recordings in wanted.items():
        feature = name.removeprefix(WHOLE)
        embedding = Embedding.named(feature)
        job = extracting(embedding.image if embedding else feature, options)
        shards = [
            cache.plan(job, CutAudio(Stored(audio.store, sound), tuple(cuts.values())))
            for (sound, _), cuts in recordings.items()
        ]
        if embedding:
            images, job = shards, embedding_images(embedding, options)
            shards = [cache.plan(job, Stored(audio.store, each.key)) for each in images]
            # Every backbone reads the same images. Once they are read, pruning may delete them.
            passes[_PLAIN_PASS] += [
                image
                for image, shard in zip(images, shards, strict=True)
                if shard.key not in audio.store
            ]
            if embedding.last_blocks:
                _require_room(cache, images, shards[0], embedding, compute.max_maps_gb)
        gpu = gpu_user(feature, extractors)
        own_pass = (feature.removeprefix(f"{EMBEDDING}:"), gpu) if gpu else _PLAIN_PASS
        passes.setdefault(own_pass, []).extend(shards)
        for shard, cuts in zip(shards, recordings.values(), strict=True):
            index += [(name, segment, shard.key, row) for row, segment in enumerate(cuts)]
    for (title, gpu), shards in passes.items():
        cache.run(shards, title=title, gpu=gpu)

    features = FeatureSet(audio.store, pd.DataFrame(index, columns=INDEX_COLUMNS))
    for name in set(needed) & set(extractors):
        _require_one_shape(features, name, extractors[name].kind)
    return features


def _require_room(
    cache: Cache, images: list[Result], first: Result, maps: Embedding, most_gb: float
) -> None:
    """Maps are far larger than other features. The first recording's tell the size of all."""
    if first.key not in cache.store:
        cache.run(images[:1], title="Features")
        cache.run([first], title="Sizing the maps", heavy=True, gpu=True)
    counts = [len(shard.arguments[0].cuts) for shard in images]
    needed_gb = decode_shard(first.load())[0].nbytes * sum(counts) / 1e9
    if needed_gb > most_gb:
        fewer_blocks = "training.fine_tune_blocks or " if maps.last_blocks != 1 else ""
        raise ParameterError(
            f"The frozen part of {maps.backbone} would store {needed_gb:.2g} GB of maps for "
            f"{sum(counts)} segments, and compute.max_maps_gb is {most_gb:g}. Raise that, or lower "
            f"{fewer_blocks}features.image_size."
        )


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


def _require_one_shape(features: FeatureSet, name: str, kind: str) -> None:
    segments = features.index.segment_id[features.index.feature == name]
    first_fixed_axis = 1 if kind == "sequence" else 0
    shapes = {features.get(name, each).shape[first_fixed_axis:] for each in segments}
    if len(shapes) > 1:
        raise ParameterError(
            f"extractors.{name} gives {min(shapes)[0]} values for one segment and {max(shapes)[0]} "
            "for another. Summarise over time, or make it a sequence shaped (frames, channels)."
        )
