"""The summary of the training recordings by which a bundle tells what is familiar."""

import logging

import pandas as pd

from heart_kedro.audio.decoding import decode
from heart_kedro.corpora.corpus import chosen_channel
from heart_kedro.corpora.inspection import raw_files
from heart_kedro.errors import CorpusError
from heart_kedro.parameters import AugmentationParameters, ComputeParameters
from heart_kedro.prediction import PROFILE_FILE, TrainingProfile, describe
from heart_kedro.segmentation import find_cycles, heart_channel, segmenter_identity
from heart_kedro.storage.archives import Files
from heart_kedro.storage.caching import Cache, Job, KnownBy, RawFile
from heart_kedro.storage.store import Store, digest

logger = logging.getLogger(__name__)
MOST_RECORDINGS = 500
_HEART_RATE_SECONDS = 8
DESCRIBING = "Describing the devices"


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
    learned = cutting.model_copy(update={"segmenter": "learned"})
    options = KnownBy(learned, segmenter_identity(learned))
    job = Job(
        _describe_file,
        "descriptions/*.json",
        rate=rate,
        channel=chosen_channel(recordings),
        options=options,
    )
    try:
        described = Cache(store, compute).map(job, raw_files(sample), title=DESCRIBING)
    except CorpusError as error:
        logger.warning("%s This model will not say whether a recording is familiar.", error)
        return {}
    profile = TrainingProfile.fit([each.load() for each in described], sample.group)
    return {PROFILE_FILE: profile.to_bytes()}


def _describe_file(
    file: RawFile, rate: int, channel: int | None, options: AugmentationParameters
) -> list[float]:
    sound = decode(file.unchanged_path(), rate=rate, sample_rate=file.sample_rate)
    sound = heart_channel(sound, channel)
    cycles = find_cycles(sound.samples[: _HEART_RATE_SECONDS * rate], rate, options)
    return list(describe(sound, cycles.heart_rate).tolist())
