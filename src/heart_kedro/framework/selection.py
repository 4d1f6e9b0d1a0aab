"""From the options of ``kedro run`` to the pipelines to run, or a short error."""

import os
from collections.abc import Collection, Iterable
from typing import Any

from kedro.framework.project import pipelines, settings
from kedro.pipeline import Pipeline

from heart_kedro.errors import ParameterError, suggest
from heart_kedro.framework.context import use_experiments
from heart_kedro.framework.preflight import check_run, check_runner
from heart_kedro.parameters.experiment import STAGES
from heart_kedro.storage.versions import DEFAULT_EXPERIMENT
from heart_kedro.text.terminal import say

_RUNNERS = {"SequentialRunner": ["is_async"], "ThreadRunner": ["is_async", "max_workers"]}
_FILTERS = ("tags", "node_names", "from_nodes", "to_nodes", "from_inputs", "to_outputs")


def checked_pipelines(options: dict[str, Any]) -> list[str]:
    """The pipelines to run in turn, once all of them have been found sound."""
    check_runner(options["runner"], options["only_missing_outputs"])
    if "." not in (runner := options["runner"] or "SequentialRunner"):
        _require("runner", [runner], _RUNNERS)
        _require(f"parameter of {runner} called", options["runner_params"], _RUNNERS[runner])
    env = options["env"] or os.environ.get("KEDRO_ENV")
    loader = settings.CONFIG_LOADER_CLASS(
        options["conf_source"], env, options["params"], **settings.CONFIG_LOADER_ARGS
    )
    use_experiments(loader.experiments)
    names = [*filter(None, [options["pipeline"]]), *options["pipelines"]]
    names = names or [_implied_pipeline(options, loader.experiments)]
    if pipelines["__default__"].nodes == pipelines.get(DEFAULT_EXPERIMENT, Pipeline([])).nodes:
        names = [DEFAULT_EXPERIMENT if name == "__default__" else name for name in names]
    _require("pipeline", names, pipelines.keys())
    for name in names:
        check_run(loader, _filtered(name, pipelines[name], options))
    # Experiments, then stages in their order, then the user's own, which may read any of those.
    order = dict.fromkeys(loader.experiments, -1) | {name: n for n, name in enumerate(STAGES)}
    return sorted(dict.fromkeys(names), key=lambda name: order.get(name, len(STAGES)))


def _implied_pipeline(options: dict[str, Any], experiments: list[str]) -> str:
    """kedro-viz offers commands with no ``--pipeline``. A dataset's name tells its experiment."""
    datasets = [*options["from_inputs"], *options["to_outputs"]]
    owners = {name.removeprefix("params:").partition(".")[0] for name in datasets}
    if len(owners) == 1 and owners <= set(experiments):
        return owners.pop()
    if nodes := {*options["node_names"], *options["from_nodes"], *options["to_nodes"]}:
        for name in ("__default__", *pipelines):
            if nodes <= {node.name for node in pipelines[name].nodes}:
                shown = DEFAULT_EXPERIMENT if name == "__default__" else name
                say(f"These nodes are run for {shown}. Add --pipeline=NAME for another experiment.")
                return name
    return "__default__"


def _filtered(name: str, pipeline: Pipeline, options: dict[str, Any]) -> Pipeline:
    nodes = pipeline.nodes
    if not nodes:
        raise ParameterError(f'The pipeline "{name}" has no nodes yet. Add one to its pipeline.py.')
    chosen = [*options["node_names"], *options["from_nodes"], *options["to_nodes"]]
    _require("tag", options["tags"], {tag for node in nodes for tag in node.tags})
    _require("node", chosen, [node.name for node in nodes])
    _require("input", options["from_inputs"], pipeline.datasets())
    _require("output", options["to_outputs"], pipeline.datasets())
    try:
        wanted = {key: options[key] for key in _FILTERS}
        return pipeline.filter(node_namespaces=options["namespaces"], **wanted)
    except ValueError as error:
        raise ParameterError(f'These options leave no node of "{name}" to run: {error}') from error


def _require(kind: str, names: Iterable[str], choices: Collection[str]) -> None:
    for name in names:
        if name not in choices:
            shown = sorted(each for each in choices if not each.startswith(("params:", "__")))
            raise ParameterError(f'There is no {kind} "{name}". {suggest(name, shown)}')
