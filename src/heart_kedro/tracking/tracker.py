"""The life of a run's MLflow parent. Once training has begun, no tracking fault can stop it."""

import atexit
import os
import socket
import subprocess
from collections.abc import Mapping
from functools import partial
from typing import Any

import mlflow
import pandas as pd
import psutil
from kedro.framework.context import KedroContext
from kedro.io import CatalogProtocol
from kedro.pipeline import Node, Pipeline
from kedro_mlflow.framework.hooks import MlflowHook
from mlflow.entities import Param
from pydantic_core import to_jsonable_python

from heart_kedro._version import __version__
from heart_kedro.datasets.base import traced
from heart_kedro.parameters import Parameters
from heart_kedro.text.terminal import say
from heart_kedro.tracking import connection
from heart_kedro.tracking.experiment_log import ExperimentLog
from heart_kedro.tracking.live import CURRENT_LOG
from heart_kedro.tracking.outbox import Outbox
from heart_kedro.tracking.registration import register_model
from heart_kedro.tracking.run_tree import RunTree, safe_key

_OWNER = "heart_kedro.process"


class Tracker:
    def __init__(self) -> None:
        self._hook, self._open = MlflowHook(), False
        self._logs: dict[str, ExperimentLog] = {}
        self._models: dict[str, Any] = {}

    def connect(self, context: KedroContext) -> None:
        connection.connect(self._hook, context)

    def start(
        self,
        run_params: dict[str, Any],
        pipeline: Pipeline,
        catalog: CatalogProtocol,
        experiments: Mapping[str, Parameters],
    ) -> None:
        self._nested_in_callers_run = mlflow.active_run() is not None
        self._outbox, self._catalog = Outbox(), catalog
        self._outbox.attempt(partial(self._hook.before_pipeline_run, run_params, pipeline, catalog))
        parent = mlflow.active_run() if self._hook.run_id else None
        if parent is None:
            self._outbox.close()
            return
        self._open, self._run_id = True, parent.info.run_id
        say(f"Follow it at {connection.runs_page(parent.info.experiment_id)}")
        # Registered after MLflow's own handler, which would call the run finished.
        atexit.register(self.end, "KILLED")
        tags = {
            _OWNER: _process_name(os.getpid()),
            "git_commit": _git_commit(run_params["project_path"]),
            "heart_kedro.version": __version__,
        }
        self._outbox.attempt(partial(mlflow.set_tags, tags))
        self._outbox.post(partial(connection.mark_as_model_training, parent.info.experiment_id))
        self._outbox.post(partial(_close_abandoned_runs, parent.info.experiment_id))
        for name, parameters in experiments.items():
            settings = flatten(parameters.model_dump())
            tree = RunTree(parent.info, settings, tags | {"experiment": name})
            final = ("patient", parameters.final_model, parameters.final_balancing)
            alone = len(experiments) == 1  # Several would disagree on the parent's values.
            self._logs[name] = ExperimentLog(tree, self._outbox, final if alone else ())
            self._outbox.post(partial(tree.describe_parent, "" if alone else f"{name}."))

    def enter_node(self, node: Node, inputs: Mapping[str, Any]) -> None:
        """Give the node its experiment's log, and record the user's own parameters."""
        CURRENT_LOG.set(self._logs.get(next(iter(node.outputs), "").partition(".")[0]))
        own = {
            name.removeprefix("params:"): to_jsonable_python(value, fallback=str)
            for name, value in inputs.items()
            if name.startswith("params:")
            and name.removeprefix("params:").partition(".")[0]
            not in (*self._logs, *Parameters.model_fields)
        }
        if self._open and own:
            settings = [Param(*item) for item in flatten(own).items()]
            self._outbox.post(
                partial(mlflow.MlflowClient().log_batch, self._run_id, params=settings)
            )

    def note(self, dataset: str, data: Any, *, saved: bool) -> None:
        experiment, _, name = dataset.partition(".")
        if log := self._logs.get(experiment):
            for each in traced(self._catalog, [dataset]).values():
                self._outbox.post(partial(log.tree.tag, {f"dataset.{name}": str(each.pinned)}))
                log.note(name, data)
            if saved and name == "model":
                self._models[experiment] = data

    def end(self, status: str) -> None:
        CURRENT_LOG.set(None)
        if not self._open:
            return
        self._open = False
        atexit.unregister(self.end)
        whole = self._outbox.close()
        for name, bundle in self._models.items() if status != "KILLED" else ():
            whole &= self._outbox.attempt(partial(register_model, bundle, name))
        status = status if whole or status == "KILLED" else "FAILED"
        for log in self._logs.values():
            self._outbox.attempt(partial(log.tree.close, status))
        if not self._nested_in_callers_run:
            self._outbox.attempt(partial(mlflow.end_run, status))


def flatten(values: dict[str, Any]) -> dict[str, str]:
    flat = pd.json_normalize(values).astype(object).iloc[0]
    return {safe_key(str(key)): str(value)[:5_000] for key, value in flat.items()}


def _git_commit(folder: str) -> str:
    command = ["git", "describe", "--always", "--dirty", "--abbrev=40", "--exclude=*"]
    try:
        answer = subprocess.run(command, cwd=folder, capture_output=True, text=True, check=True)
    except (OSError, subprocess.CalledProcessError):
        return "not a git checkout"
    return answer.stdout.strip()


def _process_name(pid: int) -> str:
    """Host, process id and start time; the time tells a reused id from the original."""
    try:
        process = psutil.Process(pid)
        started = (
            "dead" if process.status() == psutil.STATUS_ZOMBIE else round(process.create_time())
        )
    except psutil.Error:
        started = "dead"
    return f"{socket.gethostname()} {pid} {started}"


def _close_abandoned_runs(experiment_id: str) -> None:
    """A killed process cannot close its own runs, so the next one on the same machine does."""
    client, host = mlflow.MlflowClient(), socket.gethostname()
    for run in client.search_runs([experiment_id], "attributes.status = 'RUNNING'"):
        owner = run.data.tags.get(_OWNER, "")
        if owner.startswith(f"{host} ") and owner != _process_name(int(owner.split()[1])):
            client.set_terminated(run.info.run_id, "KILLED")
