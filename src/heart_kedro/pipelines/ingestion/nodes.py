"""Stage 1: the recordings table and its audit."""

import tempfile
from pathlib import Path

import pandas as pd

from heart_kedro.corpora.audit import audit_corpus
from heart_kedro.corpora.classes import assign_classes, require_enough
from heart_kedro.corpora.corpus import read_corpus
from heart_kedro.corpora.demo import write_demo
from heart_kedro.errors import ParameterError
from heart_kedro.parameters import CorpusParameters, Parameters
from heart_kedro.storage.store import Store, code_version, digest, is_remote


def ingest_corpus(parameters: Parameters) -> tuple[pd.DataFrame, pd.DataFrame]:
    corpus = read_corpus(
        corpus_or_demo(parameters),
        target=parameters.target,
        store=Store(parameters.data_dir),
        compute=parameters.compute,
    )
    recordings = assign_classes(corpus.recordings, parameters.classes)
    require_enough(
        recordings, folds=parameters.evaluation.folds, max_set_aside=parameters.corpus.max_set_aside
    )
    return recordings, audit_corpus(recordings, corpus.findings)


def corpus_or_demo(parameters: Parameters) -> CorpusParameters:
    if parameters.corpus.path:
        return parameters.corpus
    if parameters.corpus.labels:
        raise ParameterError("corpus.labels is set but corpus.path is not. Give the folder too.")
    name = digest(parameters.demo, code_version("corpora/demo", "corpora/synthesis"))[:12]
    # A corpus is read from a file system, so it cannot follow data_dir into an object store.
    parent = (
        tempfile.gettempdir() if is_remote(parameters.data_dir) else f"{parameters.data_dir}/01_raw"
    )
    root = write_demo(Path(parent, f"synthetic_demo_{name}"), parameters.demo)
    return parameters.corpus.model_copy(update={"path": str(root)})
