"""Training the segmenter, and scoring it on patients and devices that it has not heard."""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np
import pandas as pd

from heart_kedro.audio.bands import RATE
from heart_kedro.audio.decoding import decode
from heart_kedro.corpora.annotations import read_marks
from heart_kedro.corpora.files import local_path
from heart_kedro.errors import CorpusError
from heart_kedro.evaluation.intervals import ratio_interval
from heart_kedro.evaluation.protocols import patient_folds
from heart_kedro.parameters import ComputeParameters, SegmenterParameters
from heart_kedro.ready.training.intruders import RoomSounds
from heart_kedro.ready.training.segmenter_network import Annotated, train_segmenter
from heart_kedro.runtime.portable import PortableNetwork
from heart_kedro.runtime.workers import run_jobs
from heart_kedro.segmentation import (
    S1,
    Segmentation,
    Segmenter,
    as_segmenter,
    count_hits,
    f1_score,
    heart_channel,
    read_weights,
)

HELD_OUT, FINAL, START = "held_out", "segmenter", "start"
_FAILED_F1 = 0.8
_TOLERANCES_S = (0.06, 0.1)


def split_patients(recordings: pd.DataFrame, *, holdout: float, seed: int) -> pd.DataFrame:
    """Keep the annotated recordings, and give each the role train or test by patient."""
    table = recordings[(recordings.annotation != "") & recordings.seconds.notna()].copy()
    if table.empty:
        raise CorpusError(
            "No recording has S1/S2 marks. Give CirCor, CinC 2016 with its annotations, or a "
            "folder with a CirCor-format .tsv beside each recording."
        )
    table["role"] = "train"
    for _, rows in table.groupby("corpus"):
        patients = rows.group.nunique()
        # With a fold for each patient, any share of them can be held out.
        tested = patient_folds(rows.assign(label=""), patients, seed) < round(holdout * patients)
        table.loc[rows.index[tested], "role"] = "test"
    return table.reset_index(drop=True)


def check_unheard(recordings: pd.DataFrame) -> None:
    """Refuse a recording that would be both scored and trained on."""
    scored = recordings.role.isin(["test", "external"])
    repeated = recordings[scored & recordings.content.isin(recordings.content[~scored])]
    if len(repeated):
        raise CorpusError(
            f"{repeated.path.iloc[0]} would be scored, but the same sound is also trained on. Give "
            "each recording once among segmenter.corpora, train_only and external."
        )


def train_segmenters(
    recordings: pd.DataFrame, options: SegmenterParameters, *, seed: int, compute: ComputeParameters
) -> dict[str, bytes]:
    """Each set of weights, by name.

    ``held_out`` never hears the test patients, and ``segmenter`` goes on from it to hear all. From
    scratch, each ``only_<corpus>`` hears one corpus. Otherwise ``start`` is where training began.
    """
    table = recordings[recordings.role != "external"]
    start = read_weights(options.start) if options.start else None
    jobs: list[Callable[[], dict[str, bytes]]] = [
        partial(_train_joint, table, options, seed, start)
    ]
    if not start and table.corpus.nunique() > 1:
        jobs += [partial(_train_alone, rows, options, seed) for _, rows in table.groupby("corpus")]
    trained = run_jobs(jobs, compute, title="Training segmenters", heavy=True, gpu=True)
    weights = {name: content for each in trained for name, content in each.items()}
    return weights | ({START: start} if start else {})


def score_segmenters(
    recordings: pd.DataFrame, weights: dict[str, bytes], *, seed: int
) -> pd.DataFrame:
    """F1 with 95% intervals over patients, for each set of weights on what it has not heard.

    ``doubt_auroc`` is how well low confidence picks out the recordings with an F1 under 0.8.
    """
    unheard = {name: _unheard(recordings, name) for name in weights}
    rows = []
    for name, content in weights.items():
        network = PortableNetwork.from_bytes(content)
        loaded = _load(recordings[unheard[name]], network)
        table = recordings.loc[list(loaded)]
        for corpus, tested in table.groupby("corpus"):
            annotated = [loaded[row] for row in tested.index]
            rows += [(name, corpus, *each) for each in _scores(network, tested, annotated, seed)]
    columns = ["weights", "corpus", "source", "recordings", "tolerance_s", "f1", "low", "high"]
    return pd.DataFrame(rows, columns=[*columns, "doubt_auroc"])


def _scores(
    network: PortableNetwork, table: pd.DataFrame, annotated: list[Annotated], seed: int
) -> Iterator[tuple]:
    marks = [each.marks for each in annotated]
    found = [as_segmenter(network).segment(each.power) for each in annotated]
    confidence = np.array([each.confidence for each in found])
    for tolerance in _TOLERANCES_S:
        counts = np.array(list(map(partial(count_hits, tolerance_s=tolerance), found, marks)))
        for source, chosen in _subsets(table, marks):
            hits, detected, marked = counts[chosen].T
            f1 = ratio_interval(2 * hits, detected + marked, table.group[chosen], seed=seed)
            doubt = _doubt_auroc(counts[chosen], confidence[chosen])
            yield source, chosen.sum(), tolerance, *f1, doubt


def _unheard(table: pd.DataFrame, weights: str) -> pd.Series:
    roles = {HELD_OUT: ["test"], FINAL: ["external"], START: ["test", "external"]}
    if weights in roles:
        return table.role.isin(roles[weights])
    return ("only_" + table.corpus != weights) & (table.role != "external")


def _subsets(table: pd.DataFrame, marks: list[Segmentation]) -> Iterator[tuple[str, np.ndarray]]:
    """Everyone, each source, and each kind of heart that is hard to segment."""
    yield "all", np.ones(len(table), dtype=bool)
    subsets = {source: table.source == source for source in sorted(set(table.source))} | {
        "with a murmur": table.label == "Present",
        "infants": table.age.isin(["Neonate", "Infant"]),
        "above 150 a minute": np.array([each.heart_rate > 150 for each in marks]),
    }
    for name, chosen in subsets.items():
        if 0 < chosen.sum() < len(table):
            yield name, np.asarray(chosen, dtype=bool)


def _doubt_auroc(counts: np.ndarray, confidence: np.ndarray) -> float:
    from sklearn.metrics import roc_auc_score

    failed = f1_score(counts) < _FAILED_F1
    return float(roc_auc_score(failed, -confidence)) if 0 < failed.mean() < 1 else np.nan


def _load(recordings: pd.DataFrame, network: PortableNetwork | None) -> dict[int, Annotated]:
    loaded = {}
    for row in recordings.itertuples():
        path = local_path(row.path)
        sound = decode(path, rate=RATE, sample_rate=getattr(row, "sample_rate", None))
        sound = heart_channel(sound, getattr(row, "channel", 0) or None)
        marks = read_marks(local_path(row.annotation), recording=path, seconds=sound.seconds)
        if len(marks.centres(S1)):
            power = (as_segmenter(network) if network else Segmenter).band_power(
                sound.samples, RATE
            )
            loaded[row.Index] = Annotated(power, marks, row.layout)
    return loaded


def _train_joint(
    table: pd.DataFrame, options: SegmenterParameters, seed: int, start: bytes | None
) -> dict[str, bytes]:
    network = PortableNetwork.from_bytes(start) if start else None
    loaded = _load(table, network)
    train = partial(train_segmenter, sounds=RoomSounds.load(options.voices, options.noises))
    training = [each for row, each in loaded.items() if table.role[row] != "test"]
    held_out = train(training, steps=options.steps, seed=seed, start=network)
    final = train(
        list(loaded.values()), steps=options.steps // 3 + 1, seed=seed + 1, start=held_out
    )
    return {HELD_OUT: held_out.to_bytes(), FINAL: final.to_bytes()}


def _train_alone(table: pd.DataFrame, options: SegmenterParameters, seed: int) -> dict[str, bytes]:
    sounds, steps = RoomSounds.load(options.voices, options.noises), options.steps // 4 + 1
    recordings = list(_load(table, None).values())
    network = train_segmenter(recordings, steps=steps, seed=seed, sounds=sounds)
    return {f"only_{table.corpus.iloc[0]}": network.to_bytes()}
