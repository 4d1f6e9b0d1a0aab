"""``run.yml``, with which ``kedro run --config`` repeats a run in any project."""

import os
from pathlib import Path
from typing import Any

import yaml

from heart_kedro.corpora.files import local_path
from heart_kedro.corpora.several_corpora import split_corpora
from heart_kedro.framework.configuration import packaged_experiments
from heart_kedro.parameters.section import merge_settings
from heart_kedro.publication._finished_run import FinishedRun

_SECTIONS = {
    *("seed", "corpus", "demo", "target", "classes", "covariates", "preprocessing"),
    *("augmentation", "features", "extractors", "balancing", "evaluation"),
    *("models", "estimators", "training"),
}
_HEADER = """\
# Repeats the run: kedro run --config run.yml
# Change the paths if the files have moved. provenance.json has the corpus's hash, which the new
# report must show too, and requirements.txt the libraries' versions.
"""


def run_file(run: FinishedRun) -> bytes:
    settings = _with_whole_paths(run.parameters.model_dump(include=_SECTIONS), run)
    pipeline = _pipeline(run.experiment, settings)
    note = (
        f"# The experiment was {run.experiment}. These parameters turn {pipeline} into it.\n"
        if pipeline != run.experiment
        else ""
    )
    text = yaml.safe_dump(
        {"run": {"pipeline": pipeline, "params": _literal(settings)}},
        allow_unicode=True,
        sort_keys=False,
    )
    return (_HEADER + note + text).encode()


def _pipeline(experiment: str, settings: dict[str, Any]) -> str:
    """Its own, unless a fresh project lacks that, or would add to mappings such as estimators."""
    fresh = {
        name: each.model_dump(include=_SECTIONS) for name, each in packaged_experiments().items()
    }
    fitting = [name for name, usual in fresh.items() if merge_settings(usual, settings) == settings]
    return experiment if experiment in fitting else min(fitting, key=len)


def _with_whole_paths(settings: dict[str, Any], run: FinishedRun) -> dict[str, Any]:
    def whole(path: Any) -> Any:
        if isinstance(path, list):
            return [*map(whole, path)]
        is_there = isinstance(path, str) and os.path.exists(run.working_folder / path.split("#")[0])
        return os.path.normpath(run.working_folder / path) if is_there else path

    corpus = settings["corpus"]
    if corpus["path"] or not run.is_synthetic:  # The catalog may have named the folder.
        folders = [str(_root(rows.iloc[0])) for rows in split_corpora(run.recordings)]
        corpus["path"] = folders if len(folders) > 1 else folders[0]
    if isinstance(labels := corpus["labels"], str) and whole(labels) == labels:
        corpus["labels"] = labels.split("+") if not os.path.exists(labels) else labels
    for section, key in (
        (corpus, "labels"),
        (settings["augmentation"], "segmenter_weights"),
        (settings["features"], "weights"),
        (settings["features"], "murmur_weights"),
        *((each, "hub") for each in settings["extractors"].values()),
    ):
        section[key] = whole(section[key])
    return settings


def _root(row: Any) -> Path:
    own_id = (
        row.recording_id.removeprefix(f"{row.source}/") if "pooled" in row else row.recording_id
    )
    return local_path(row.path).parents[own_id.count("/")]


def _literal(value: Any) -> Any:
    """OmegaConf would read ``${`` as the start of a reference."""
    if isinstance(value, dict):
        return {key: _literal(each) for key, each in value.items()}
    if isinstance(value, list | tuple):
        return [*map(_literal, value)]
    return value.replace("${", "\\${") if isinstance(value, str) else value
