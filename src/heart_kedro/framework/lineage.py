"""Keeping a run's datasets consistent: which versions each came from, and with which parameters."""

import logging
import os
from collections.abc import Iterable, Mapping
from functools import reduce
from typing import Any

from kedro.io import CatalogProtocol
from kedro.pipeline import Node, Pipeline

from heart_kedro.datasets.base import traced
from heart_kedro.errors import StorageError
from heart_kedro.parameters import Parameters, parse_parameters
from heart_kedro.parameters.experiment import STAGES, WEIGHT_MAKERS
from heart_kedro.runtime.installation import installed_versions

logger = logging.getLogger(__name__)
# The parameters that each stage uses up. Later stages take them from its datasets.
_DECIDED_BY = {
    "ingestion": ("corpus", "demo", "target", "classes"),
    "preprocessing": ("preprocessing",),
    "augmentation": ("augmentation",),
    "feature_extraction": ("features", "extractors"),
    "balancing": ("balancing", "evaluation", "seed"),
    "training": ("models", "estimators", "training"),
}
# These are recorded too, though no later stage takes them over.
_ALSO_GIVEN = {"covariates", "external", "compute", "seed", "segmenter", "murmur", "rhythm"}


def stages_of(experiment: str, pipeline: Pipeline) -> set[str]:
    """The stages of the experiment that have a node in ``pipeline``."""
    return {
        str(node.namespace)
        for node in pipeline.nodes
        if node.namespace in (*STAGES, *WEIGHT_MAKERS) and _names(experiment, node.outputs)
    }


def pin_inputs(pipeline: Pipeline, catalog: CatalogProtocol) -> None:
    """Fix the version of every input now.

    One asked for by ``--load-versions`` brings its ancestors.
    """
    every = traced(catalog, pipeline.datasets())
    for name, dataset in [(name, each) for name, each in every.items() if each.pinned]:
        if not dataset.exists():
            known = ", ".join(dataset.list_versions(full_path=False)[:5]) or "none"
            raise StorageError(f"{name} has no version {dataset.pinned}. The newest are: {known}.")
        for ancestor, version in dataset.stored_lineage()["versions"].items():
            if ancestor in every:
                every[ancestor].pin(every[ancestor].pinned or version)
    for name, dataset in sorted(traced(catalog, pipeline.inputs()).items()):
        if not dataset.exists():
            experiment = name.partition(".")[0]
            raise StorageError(
                f"{name} has not been made yet. Run the earlier stages, or all with "
                f"--pipeline={experiment}."
            )
        dataset.pin(dataset.resolve_load_version())


def inherit(given: Parameters, inputs: Iterable[str], catalog: CatalogProtocol) -> Parameters:
    """``given``, with the sections that the experiment's ``inputs`` were made with."""
    for name, dataset in traced(catalog, _names(given.experiment, inputs)).items():
        lineage = dataset.stored_lineage()
        cutting = lineage["parameters"].get("augmentation", {"segmenter_weights": "not used"})
        if lineage["format_version"] == 1 and not cutting["segmenter_weights"]:
            logger.warning(
                "%s was made with the segmenter of an earlier release, and a new bundle gets "
                "today's. Run the whole experiment before you rely on that bundle.",
                name,
            )
            break
    return parse_parameters(given.model_dump() | _decided(given.experiment, inputs, catalog))


def trace_node(
    node: Node, catalog: CatalogProtocol, experiments: Mapping[str, Parameters], run_id: str
) -> dict[str, Any]:
    """Refuse mismatched inputs, stamp the outputs, and return the inherited parameter inputs."""
    versions = _ancestors(node, catalog) | dict.fromkeys(node.outputs, run_id)
    outputs = traced(catalog, node.outputs)
    replaced = {}
    for dataset in outputs.values():
        dataset.lineage = {
            "versions": versions,
            "software": installed_versions(),
            "working_folder": os.getcwd(),
        }
    for experiment, given in experiments.items():
        decided = _decided(experiment, node.inputs, catalog)
        used = parse_parameters(given.model_dump() | decided)
        sections = {*decided, *_DECIDED_BY.get(node.namespace or "", ())}
        for name in _names(experiment, outputs):
            outputs[name].lineage["parameters"] = used.model_dump(include=sections)
            outputs[name].lineage["also_given"] = used.model_dump(include=_ALSO_GIVEN)
        for name in node.inputs:
            first, *keys = name.split(".")
            if first == f"params:{experiment}":
                replaced[name] = reduce(_part, keys, used)
        reads_them = any(name.startswith(f"params:{experiment}") for name in node.inputs)
        if reads_them and (changed := [key for key in decided if used[key] != given[key]]):
            logger.warning(
                "%s keeps the %s parameters that its inputs were made with. To change them, run "
                "the earlier stages too.",
                node.name,
                ", ".join(changed),
            )
    return replaced


def _part(section: Any, key: str) -> Any:
    return section[key] if isinstance(section, dict) else getattr(section, key)


def _names(experiment: str, datasets: Iterable[str]) -> list[str]:
    return [name for name in datasets if name.startswith(f"{experiment}.")]


def _decided(experiment: str, inputs: Iterable[str], catalog: CatalogProtocol) -> dict[str, Any]:
    decided: dict[str, Any] = {}
    for dataset in traced(catalog, _names(experiment, inputs)).values():
        decided |= dataset.stored_lineage()["parameters"]
    return decided


def _ancestors(node: Node, catalog: CatalogProtocol) -> dict[str, str]:
    versions: dict[str, tuple[str, str]] = {}
    for name, dataset in traced(catalog, node.inputs).items():
        for ancestor, version in dataset.stored_lineage()["versions"].items():
            known, witness = versions.setdefault(ancestor, (version, name))
            if known != version:
                raise StorageError(
                    f"{name} and {witness} come from different runs: they rest on versions "
                    f"{version} and {known} of {ancestor}. Run the stages in between again, or "
                    "choose one run with --load-versions."
                )
    return {name: version for name, (version, _) in versions.items()}
