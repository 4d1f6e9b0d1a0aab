"""The summary of the training recordings by which a bundle tells what is familiar."""

import json
import logging
from functools import partial
from pathlib import Path

import pandas as pd

from heart_kedro.audio.decoding import decode
from heart_kedro.corpora.files import local_path
from heart_kedro.errors import CorpusError
from heart_kedro.inference.familiarity import PROFILE_FILE, TrainingProfile, describe
from heart_kedro.parameters import AugmentationParameters, ComputeParameters
from heart_kedro.pipelines.augmentation.nodes import segmenter_identity
from heart_kedro.ready.segmenter import find_cycles
from heart_kedro.storage.archives import Files
from heart_kedro.storage.caching import Writer, fill_store
from heart_kedro.storage.code import Code
from heart_kedro.storage.store import Store, digest, file_digest

logger = logging.getLogger(__name__)
MOST_RECORDINGS, _HEART_RATE_SECONDS = 500, 8
DESCRIBING = "Describing the devices"
_CODE = ("audio", "inference/familiarity_description", "pipelines/training/training_profile")


def profile_files(
    recordings: pd.DataFrame,
    rate: int,
    cutting: AugmentationParameters,
    store: Store,
    compute: ComputeParameters,
) -> Files:
    """From the raw recordings, as ``predict`` meets them. Nothing, if those are gone."""
    usable = recordings[recordings.status == "ok"].sort_values(
        "recording_id", key=lambda names: names.map(digest)
    )
    # One recording of every patient comes before a second of any.
    turn = usable.groupby("group").cumcount().sort_values(kind="stable")
    sample = usable.loc[turn.index[:MOST_RECORDINGS]]
    options = cutting.model_copy(update={"segmenter": "learned"})
    writer = Writer.of(store, Code(_CODE))
    recipe = digest(rate, segmenter_identity(options), writer.version)
    keys = [Store.key("descriptions", ".json", content, recipe) for content in sample.content]
    jobs = {
        key: partial(_describe_file, local_path(row.path), row.content, rate, options)
        for key, row in zip(keys, sample.itertuples(), strict=True)
    }
    try:
        fill_store(jobs, writer, compute, title=DESCRIBING)
    except CorpusError as error:
        logger.warning("%s This model will not say whether a recording is familiar.", error)
        return {}
    return {
        PROFILE_FILE: TrainingProfile.fit(
            [store.read_json(key) for key in keys], sample.group
        ).to_bytes()
    }


def _describe_file(path: Path, content: str, rate: int, options: AugmentationParameters) -> bytes:
    if not path.is_file() or file_digest(path) != content:
        raise CorpusError(f"{path} has changed or moved since ingestion.")
    sound = decode(path, rate=rate)
    cycles = find_cycles(sound.samples[: _HEART_RATE_SECONDS * rate], rate, options)
    return json.dumps(describe(sound, cycles.heart_rate).tolist()).encode()
