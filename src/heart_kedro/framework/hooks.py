"""What happens around the nodes: checks, lineage, tracking and the closing summary."""

import contextlib
from typing import Any

from kedro.framework.context import KedroContext
from kedro.framework.hooks import hook_impl
from kedro.io import CatalogProtocol
from kedro.pipeline import Node, Pipeline

from heart_kedro.parameters import Parameters, parse_parameters


class ProjectHooks:
    """Imports are local, since every ``kedro`` command loads these settings."""

    def __init__(self) -> None:
        self._run = contextlib.ExitStack()

    @hook_impl
    def after_context_created(self, context: KedroContext) -> None:
        import click

        self._context = context
        command = click.get_current_context(silent=True)
        if command and " mlflow " in f"{command.command_path} ":
            from heart_kedro.tracking.tracker import Tracker

            # `kedro mlflow ui` reads the configuration from the context.
            Tracker().connect(context)

    @hook_impl
    def before_pipeline_run(
        self, run_params: dict[str, Any], pipeline: Pipeline, catalog: CatalogProtocol
    ) -> None:
        from heart_kedro.framework import lineage, preflight
        from heart_kedro.storage.pruning import in_use
        from heart_kedro.tracking.tracker import Tracker

        (self._key,) = (name for name in pipeline.inputs() if name.startswith("params:"))
        self._parameters = _as_model(catalog.load(self._key))
        self._run_id = run_params["run_id"]
        stages = {str(node.namespace) for node in pipeline.nodes}
        preflight.check_choices(self._parameters)
        preflight.check_resources(self._parameters, stages)
        self._run.close()
        self._run.enter_context(in_use(self._parameters.data_dir))
        lineage.pin_inputs(pipeline, catalog)
        self._tracker = Tracker()
        self._tracker.connect(self._context)
        self._tracker.start(run_params, pipeline, catalog, self._parameters)

    @hook_impl
    def before_node_run(self, node: Node, catalog: CatalogProtocol) -> dict[str, Parameters] | None:
        from heart_kedro.framework.lineage import trace_node

        self._used = trace_node(node, catalog, self._parameters, self._run_id)
        return {self._key: self._used} if self._key in node.inputs else None

    @hook_impl
    def after_pipeline_run(self, pipeline: Pipeline, catalog: CatalogProtocol) -> None:
        from heart_kedro.framework.summary import print_summary

        with self._run:
            self._tracker.finish(pipeline, catalog, self._used)
            print_summary(pipeline, catalog, self._used)

    @hook_impl
    def on_pipeline_error(self) -> None:
        with self._run:
            self._tracker.end("FAILED")


def _as_model(values: Any) -> Parameters:
    return values if isinstance(values, Parameters) else parse_parameters(values)
