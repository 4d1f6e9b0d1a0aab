"""Cleaned audio, and the quality table that lists every exclusion."""

import pandas as pd

from heart_kedro.audio.collection import AudioCollection
from heart_kedro.audio.transforms import ORIGINAL, noise_test_name
from heart_kedro.corpora.classes import require_enough
from heart_kedro.corpora.corpus import chosen_channel
from heart_kedro.corpora.inspection import raw_files
from heart_kedro.parameters import ComputeParameters, PreprocessingParameters
from heart_kedro.pipelines.preprocessing.jobs import cleaning, cleaning_with_noise
from heart_kedro.storage.caching import Cache
from heart_kedro.storage.store import Store


def clean_recordings(
    recordings: pd.DataFrame,
    options: PreprocessingParameters,
    noise_levels: list[float],
    seed: int,
    max_set_aside: float,
    compute: ComputeParameters,
    data_dir: str,
) -> tuple[AudioCollection, pd.DataFrame]:
    cache = Cache(Store(data_dir), compute)
    usable, channel = recordings[recordings.status == "ok"], chosen_channel(recordings)
    cleaned = cache.map(cleaning(options, channel), raw_files(usable), title="Cleaning")
    verdicts = pd.DataFrame([each.load() for each in cleaned], usable.index)
    excluded = verdicts[verdicts.status != "ok"]

    checked = recordings.copy()
    checked.loc[excluded.index, ["status", "reason"]] = excluded[["status", "reason"]]
    require_enough(checked, max_set_aside=max_set_aside)
    quality = checked[["recording_id", "label", "status", "reason"]].assign(
        snr_db=verdicts.snr_db.astype(float),
        store_key=pd.Series([each.key for each in cleaned], usable.index),
    )

    sounds = [each.with_suffix(".wav").key for each in cleaned]
    index = usable[["recording_id"]].assign(store_key=sounds).drop(excluded.index)
    if noise_levels:
        tests = pd.Series(map(noise_test_name, noise_levels), name="transform").drop_duplicates()
        copies = usable.drop(excluded.index).merge(tests, how="cross")
        job = cleaning_with_noise(options, channel, seed)
        noisy = cache.map(
            job, raw_files(copies), copies["transform"], title="Cleaning noisy copies"
        )
        copies = copies[["recording_id", "transform"]].assign(
            store_key=[each.key for each in noisy]
        )
        index = pd.concat([index.assign(transform=ORIGINAL), copies])
    return AudioCollection(cache.store, index.reset_index(drop=True)), quality
