"""Keeping a run's datasets consistent: which versions each came from, and with which parameters."""

import logging
from collections.abc import Iterable
from typing import Any

from kedro.io import CatalogProtocol
from kedro.pipeline import Node, Pipeline

from heart_kedro.datasets.base import WholeFileDataset
from heart_kedro.errors import StorageError
from heart_kedro.parameters import Parameters, parse_parameters

logger = logging.getLogger(__name__)
# The parameters that each stage uses up. Later stages take them from its datasets.
_DECIDED_BY = {
    "ingestion": ("corpus", "demo", "target", "classes"),
    "preprocessing": ("preprocessing",),
    "augmentation": ("augmentation",),
    "feature_extraction": ("features",),
    "balancing": ("balancing", "evaluation", "seed"),
    "training": ("models", "training"),
}


def datasets(catalog: CatalogProtocol, names: Iterable[str]) -> dict[str, WholeFileDataset]:
    found = {name: catalog.get(name) for name in names if not name.startswith("params:")}
    return {name: each for name, each in found.items() if isinstance(each, WholeFileDataset)}


def pin_inputs(pipeline: Pipeline, catalog: CatalogProtocol) -> None:
    """Fix the version of every input now.

    One asked for by ``--load-versions`` brings its ancestors.
    """
    every = datasets(catalog, pipeline.datasets())
    for name, dataset in [(name, each) for name, each in every.items() if each.pinned]:
        if not dataset.exists():
            known = ", ".join(dataset.list_versions(full_path=False)[:5]) or "none"
            raise StorageError(f"{name} has no version {dataset.pinned}. The newest are: {known}.")
        for ancestor, version in dataset.stored_lineage()["versions"].items():
            if ancestor in every:
                every[ancestor].pin(every[ancestor].pinned or version)
    for name, dataset in sorted(datasets(catalog, pipeline.inputs()).items()):
        if not dataset.exists():
            experiment = name.partition(".")[0]
            raise StorageError(
                f"{name} has not been made yet. Run the earlier stages, or all with "
                f"--pipeline={experiment}."
            )
        dataset.pin(dataset.resolve_load_version())


def trace_node(
    node: Node, catalog: CatalogProtocol, parameters: Parameters, run_id: str
) -> Parameters:
    """Refuse mismatched inputs, stamp the outputs, and return the inherited parameters."""
    versions: dict[str, tuple[str, str]] = {}
    decided: dict[str, Any] = {}
    for name, dataset in datasets(catalog, node.inputs).items():
        lineage = dataset.stored_lineage()
        decided |= lineage["parameters"]
        for ancestor, version in lineage["versions"].items():
            known, witness = versions.setdefault(ancestor, (version, name))
            if known != version:
                raise StorageError(
                    f"{name} and {witness} come from different runs: they rest on "
                    f"versions {version} and {known} of "
                    f"{ancestor}. Run the stages in between again, or choose one run with "
                    "--load-versions."
                )
    given = parameters.model_dump()
    inherited = parse_parameters(given | decided)
    stamp = {
        "versions": {name: version for name, (version, _) in versions.items()}
        | dict.fromkeys(node.outputs, run_id),
        "parameters": inherited.model_dump(
            include={*decided, *_DECIDED_BY.get(node.namespace or "", ())}
        ),
    }
    for dataset in datasets(catalog, node.outputs).values():
        dataset.lineage = stamp
    if changed := [key for key in decided if getattr(inherited, key) != getattr(parameters, key)]:
        logger.warning(
            "%s keeps the %s parameters that its inputs were made with.",
            node.name,
            ", ".join(changed),
        )
    return inherited
