"""A folder for each pipeline. A node computes only what the store does not hold yet."""

import warnings

from kedro.pipeline import Node, Pipeline


def for_experiment(experiment: str, stage: str, nodes: list[Node]) -> Pipeline:
    """The nodes, on one experiment's datasets and parameters.

    ``plan`` becomes ``<experiment>.plan``, and ``params:seed`` likewise.
    The namespace is the stage, so that kedro-viz draws a box for each.
    """
    plain = Pipeline(nodes)
    settings = {name.removeprefix("params:") for name in plain.inputs() if "params:" in name}
    datasets = {name for name in plain.inputs() if "params:" not in name}
    with warnings.catch_warnings(action="ignore", category=UserWarning):  # Of dots in the names.
        return Pipeline(
            plain,
            inputs={name: f"{experiment}.{name}" for name in datasets},
            outputs={name: f"{experiment}.{name}" for name in plain.all_outputs()},
            parameters={name: f"{experiment}.{name}" for name in settings},
            namespace=stage,
            tags=stage,
        )
