"""The nodes of ``rhythm_training``."""

from contextlib import suppress
from pathlib import Path

import numpy as np
import pandas as pd

from heart_kedro.corpora.inputs import as_recordings, list_inputs
from heart_kedro.errors import AudioError, ParameterError
from heart_kedro.examination import examine
from heart_kedro.parameters import CorpusParameters, RhythmParameters
from heart_kedro.ready.training.rhythm_network import score_rhythm, train_rhythm
from heart_kedro.ready.training.rhythm_stretches import read_beats
from heart_kedro.runtime.portable import PortableNetwork
from heart_kedro.runtime.workers import one_thread


def gather_beats(options: RhythmParameters, seed: int) -> pd.DataFrame:
    """A row for each beat, with its patient's role: train or test."""
    if not options.beats:
        raise ParameterError(
            "rhythm_training learns from the VitalDB Arrhythmia Database. Give its beats as one "
            "table: --params rhythm.beats=FILE"
        )
    beats = read_beats(Path(options.beats).expanduser())
    patients = np.random.default_rng(seed).permutation(beats.case_id.unique())
    held_out = patients[: max(round(options.holdout * len(patients)), 1)]
    return beats.assign(role=np.where(beats.case_id.isin(held_out), "test", "train"))


def time_children(options: RhythmParameters) -> pd.DataFrame:
    """The model-labelled intervals of each recording, with a NaN where a stretch is left out."""
    folders = [Path(each) for each in options.children]
    rows = []
    for recording in as_recordings(list_inputs(folders, CorpusParameters())) if folders else ():
        with suppress(AudioError), one_thread():
            beats = examine(recording).beats
            rows += [(recording.id, each) for each in beats.sure_intervals]
    return pd.DataFrame(rows, columns=["recording_id", "seconds"])


def train_network(
    beats: pd.DataFrame, intervals: pd.DataFrame, options: RhythmParameters, seed: int
) -> bytes:
    training = beats[beats.role == "train"]
    children = [each.to_numpy() for _, each in intervals.groupby("recording_id").seconds]
    return train_rhythm(training, children, examples=options.examples, seed=seed).to_bytes()


def score_network(beats: pd.DataFrame, weights: bytes, seed: int) -> pd.DataFrame:
    return score_rhythm(beats[beats.role == "test"], PortableNetwork.from_bytes(weights), seed=seed)
