"""Training the segmenter, and scoring it on patients and devices that it has not heard."""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np
import pandas as pd

from heart_kedro.audio.decoding import decode
from heart_kedro.audio.segmentation.decoder import FRAME_RATE, decode_states
from heart_kedro.audio.segmentation.learned import RATE, band_power, state_probabilities
from heart_kedro.audio.segmentation.scoring import count_hits, f1_score
from heart_kedro.audio.segmentation.states import S1
from heart_kedro.audio.segmentation.training import Annotated, train_segmenter
from heart_kedro.corpora.annotations import read_marks
from heart_kedro.corpora.files import local_path
from heart_kedro.errors import CorpusError
from heart_kedro.parameters import Parameters
from heart_kedro.runtime.portable import PortableNetwork
from heart_kedro.runtime.workers import run_jobs

HELD_OUT, FINAL = "held_out", "segmenter"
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
        patients = np.random.default_rng(seed).permutation(sorted(set(rows.group)))
        tested = rows.group.isin(patients[: round(holdout * len(patients))])
        table.loc[rows.index[tested], "role"] = "test"
    return table.reset_index(drop=True)


def train_segmenters(recordings: pd.DataFrame, parameters: Parameters) -> dict[str, bytes]:
    """Each set of weights, by name.

    ``held_out`` never hears the test patients, ``segmenter`` goes on from it to hear all, and each
    ``only_<corpus>`` hears one corpus.
    """
    steps, seed = parameters.segmenter.steps, parameters.seed
    table = recordings[recordings.role != "external"]
    jobs: list[Callable[[], dict[str, bytes]]] = [partial(_train_joint, table, steps, seed)]
    if table.corpus.nunique() > 1:
        jobs += [
            partial(_train_alone, rows, steps // 4 + 1, seed) for _, rows in table.groupby("corpus")
        ]
    trained = run_jobs(jobs, parameters.compute, title="Training segmenters", heavy=True, gpu=True)
    return {name: weights for each in trained for name, weights in each.items()}


def score_segmenters(
    recordings: pd.DataFrame, weights: dict[str, bytes], *, seed: int
) -> pd.DataFrame:
    """F1 with 95% intervals over patients, for each set of weights on what it has not heard."""
    loaded = _load(recordings)
    table, rows = recordings.loc[list(loaded)], []
    for name, content in weights.items():
        network = PortableNetwork.from_bytes(content)
        unheard = {HELD_OUT: table.role == "test", FINAL: table.role == "external"}.get(
            name, ("only_" + table.corpus != name) & (table.role != "external")
        )
        for corpus, tested in table[unheard].groupby("corpus"):
            counts = np.array([_count(loaded[row], network) for row in tested.index])
            for source, chosen in _sources(tested):
                for column, tolerance in enumerate(_TOLERANCES_S):
                    scores = _interval(counts[chosen, column], tested.group[chosen], seed)
                    rows.append((name, corpus, source, int(chosen.sum()), tolerance, *scores))
    columns = ["weights", "corpus", "source", "recordings", "tolerance_s", "f1", "low", "high"]
    return pd.DataFrame(rows, columns=columns)


def _sources(table: pd.DataFrame) -> Iterator[tuple[str, np.ndarray]]:
    yield "all", np.ones(len(table), dtype=bool)
    for source in sorted(set(table.source)) if table.source.nunique() > 1 else ():
        yield source, (table.source == source).to_numpy()


def _load(recordings: pd.DataFrame) -> dict[int, Annotated]:
    loaded = {}
    for row in recordings.itertuples():
        path = local_path(row.path)
        sound = decode(path, rate=RATE)
        marks = read_marks(local_path(row.annotation), recording=path, seconds=sound.seconds)
        if len(marks.centres(S1)):
            loaded[row.Index] = Annotated(band_power(sound.samples, RATE), marks, row.corpus)
    return loaded


def _train_joint(table: pd.DataFrame, steps: int, seed: int) -> dict[str, bytes]:
    loaded = _load(table)
    training = [each for row, each in loaded.items() if table.role[row] == "train"]
    held_out = train_segmenter(training, steps=steps, seed=seed)
    final = train_segmenter(
        list(loaded.values()), steps=steps // 3 + 1, seed=seed + 1, start=held_out
    )
    return {HELD_OUT: held_out.to_bytes(), FINAL: final.to_bytes()}


def _train_alone(table: pd.DataFrame, steps: int, seed: int) -> dict[str, bytes]:
    network = train_segmenter(list(_load(table).values()), steps=steps, seed=seed)
    return {f"only_{table.corpus.iloc[0]}": network.to_bytes()}


def _count(recording: Annotated, network: PortableNetwork) -> list[np.ndarray]:
    seconds = len(recording.power) / FRAME_RATE
    found = decode_states(state_probabilities(recording.power, network), seconds)
    return [count_hits(found, recording.marks, tolerance_s=each) for each in _TOLERANCES_S]


def _interval(counts: np.ndarray, patients: pd.Series, seed: int) -> tuple[float, ...]:
    by_patient = pd.DataFrame(counts).groupby(patients.to_numpy()).sum().to_numpy()
    draws = np.random.default_rng(seed).integers(len(by_patient), size=(1_000, len(by_patient)))
    low, high = np.quantile(f1_score(by_patient[draws].sum(axis=1)), [0.025, 0.975])
    return float(f1_score(by_patient.sum(axis=0))), low, high
