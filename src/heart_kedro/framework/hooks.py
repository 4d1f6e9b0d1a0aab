"""What happens around the nodes: checks, lineage, tracking and the closing summary."""

import contextlib
from typing import Any

from kedro.framework.context import KedroContext
from kedro.framework.hooks import hook_impl
from kedro.io import CatalogProtocol
from kedro.pipeline import Node, Pipeline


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
        from heart_kedro.framework import choices, lineage, preflight
        from heart_kedro.storage.pruning import in_use
        from heart_kedro.tracking.tracker import Tracker

        loader: Any = self._context.config_loader
        preflight.check_runner(run_params["runner"], run_params["only_missing_outputs"])
        self._given = preflight.check_run(loader, pipeline)
        self._run_id = run_params["run_id"]
        self._run.close()
        self._rehearsal = None
        if loader.rehearsing:
            from heart_kedro.framework.rehearsal import rehearsal

            self._rehearsal = self._run.enter_context(rehearsal(loader, pipeline, self._given))
        preflight.check_inputs(pipeline, catalog)
        self._run.enter_context(in_use(loader.data_dir))
        lineage.pin_inputs(pipeline, catalog)
        self._used = {
            name: lineage.inherit(given, pipeline.inputs(), catalog)
            for name, given in self._given.items()
            if lineage.stages_of(name, pipeline)
        }
        for name, parameters in self._used.items():
            stages = lineage.stages_of(name, pipeline)
            choices.check_resources(parameters, stages)
            if "ingestion" in stages:
                preflight.warn_of_the_demo(parameters, loader.data_dir)
        self._tracker = Tracker()
        if not self._rehearsal:
            self._tracker.connect(self._context)
            self._tracker.start(run_params, pipeline, catalog, self._used)

    @hook_impl
    def before_node_run(
        self, node: Node, catalog: CatalogProtocol, inputs: dict[str, Any]
    ) -> dict[str, Any]:
        from heart_kedro.framework.lineage import trace_node

        self._tracker.enter_node(node, inputs)
        return trace_node(node, catalog, self._given, self._run_id)

    @hook_impl
    def after_dataset_loaded(self, dataset_name: str, data: Any) -> None:
        self._tracker.note(dataset_name, data, saved=False)

    @hook_impl
    def after_dataset_saved(self, dataset_name: str, data: Any) -> None:
        self._tracker.note(dataset_name, data, saved=True)

    @hook_impl
    def after_pipeline_run(self, pipeline: Pipeline, catalog: CatalogProtocol) -> None:
        from heart_kedro.framework.summary import print_summary

        with self._run:
            self._tracker.end("FINISHED")
            if self._rehearsal:
                self._rehearsal.print_estimates(catalog)
            else:
                print_summary(pipeline, catalog, self._used)

    @hook_impl
    def on_pipeline_error(self) -> None:
        with self._run:
            self._tracker.end("FAILED")
