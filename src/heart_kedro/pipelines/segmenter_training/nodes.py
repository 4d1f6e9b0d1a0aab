"""The nodes of ``segmenter_training``."""

from pathlib import Path

import pandas as pd

from heart_kedro.corpora.corpus import read_corpus
from heart_kedro.parameters import ComputeParameters, CorpusParameters, SegmenterParameters
from heart_kedro.ready.training import segmenter_study
from heart_kedro.storage.store import Store


def gather_annotated(
    folder: Path | list[Path],
    reading: CorpusParameters,
    options: SegmenterParameters,
    seed: int,
    compute: ComputeParameters,
    data_dir: str,
) -> pd.DataFrame:
    """The annotated recordings of every corpus, as train, test, train_only or external."""

    def read(corpora: list[CorpusParameters]) -> pd.DataFrame:
        store = Store(data_dir)
        tables: dict[str, pd.DataFrame] = {}
        for corpus in corpora:
            table = read_corpus(corpus, store=store, compute=compute).recordings
            name = "synthetic" if table.synthetic.any() else table.layout.iloc[0]
            tables[f"{name}_{len(tables) + 1}" if name in tables else name] = table
        joined = pd.concat(
            [table.assign(corpus=name) for name, table in tables.items()], ignore_index=True
        )
        return segmenter_study.split_patients(joined, holdout=options.holdout, seed=seed)

    table = read(
        [CorpusParameters(path=path) for path in options.corpora]
        or [reading.at(each) for each in reading.at(folder).folders]
    )
    roles = {"train_only": [*options.train_only, *options.rehearsed], "external": options.external}
    for role, paths in roles.items():
        if paths:
            more = read([CorpusParameters(path=path) for path in paths])
            table = pd.concat([table, more.assign(role=role)], ignore_index=True)
    segmenter_study.check_unheard(table)
    return table


def train_segmenter(
    annotated: pd.DataFrame, options: SegmenterParameters, seed: int, compute: ComputeParameters
) -> tuple[bytes, dict[str, bytes]]:
    """The weights to use, and every set of weights that the scores need."""
    weights = segmenter_study.train_segmenters(annotated, options, seed=seed, compute=compute)
    return weights[segmenter_study.FINAL], weights


def score_segmenter(annotated: pd.DataFrame, weights: dict[str, bytes], seed: int) -> pd.DataFrame:
    return segmenter_study.score_segmenters(annotated, weights, seed=seed)
