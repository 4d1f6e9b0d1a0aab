"""The life of a run's MLflow parent. Once training has begun, no tracking fault can stop it."""

import atexit
import contextlib
import logging
import os
import socket
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import mlflow
import psutil
from filelock import FileLock
from kedro.framework.context import KedroContext
from kedro.io import CatalogProtocol
from kedro.pipeline import Pipeline
from kedro_mlflow.framework.hooks import MlflowHook

from heart_kedro.errors import StorageError
from heart_kedro.parameters import Parameters
from heart_kedro.storage.project import in_project
from heart_kedro.storage.store import digest
from heart_kedro.tracking import results

logger = logging.getLogger(__name__)
_OWNER = "heart_kedro.process"


class Tracker:
    def __init__(self) -> None:
        self._hook, self._open = MlflowHook(), False

    def connect(self, context: KedroContext) -> None:
        # MLflow would otherwise retry a dead server for four minutes.
        os.environ.setdefault("MLFLOW_HTTP_REQUEST_MAX_RETRIES", "2")
        os.environ.setdefault("MLFLOW_HTTP_REQUEST_TIMEOUT", "30")
        logging.getLogger("mlflow").setLevel(logging.ERROR)
        loader: Any = context.config_loader
        loader.config_patterns["mlflow"] = ["mlflow*"]
        settings = loader["mlflow"]
        server = settings.setdefault("server", {})
        uri = os.environ.get("MLFLOW_TRACKING_URI") or server.get("mlflow_tracking_uri")
        server["mlflow_tracking_uri"] = uri = uri or f"sqlite:///{in_project('mlflow.db')}"
        if uri.startswith("sqlite:///"):
            artifacts = Path(uri.removeprefix("sqlite:///")).absolute().with_name("mlartifacts")
            creation = settings["tracking"]["experiment"].setdefault("create_experiment_kwargs", {})
            creation.setdefault("artifact_location", str(artifacts))
        loader["mlflow"] = settings
        try:
            # Two first runs would both try to create the tables.
            with FileLock(Path(tempfile.gettempdir(), f"heart-kedro-{digest(uri)}.lock")):
                self._hook.after_context_created(context)
        except Exception as error:  # MLflow passes on the errors of every kind of store.
            where = uri.rpartition("@")[2]
            raise StorageError(
                f"The MLflow store at {where} cannot be reached ({type(error).__name__}). "
                "Start the server, correct MLFLOW_TRACKING_URI, or unset it to use ./mlflow.db."
            ) from error

    def start(
        self,
        run_params: dict[str, Any],
        pipeline: Pipeline,
        catalog: CatalogProtocol,
        parameters: Parameters,
    ) -> None:
        self._nested_in_callers_run = mlflow.active_run() is not None
        with self._forgiving():
            self._hook.before_pipeline_run(run_params, pipeline, catalog)
            self._open = self._hook.run_id is not None
            if self._open:
                # Registered after MLflow's own handler, which would call the run finished.
                atexit.register(self.end, "KILLED")
                mlflow.set_tags(
                    {_OWNER: _process_name(os.getpid()), "experiment": parameters.experiment}
                )
                _close_abandoned_runs()

    def finish(self, pipeline: Pipeline, catalog: CatalogProtocol, parameters: Parameters) -> None:
        status = "FAILED"
        if self._open:
            with self._forgiving():
                results.log_results(
                    pipeline, catalog, parameters, {_OWNER: _process_name(os.getpid())}
                )
                status = "FINISHED"
        self.end(status)

    def end(self, status: str) -> None:
        if self._open and not self._nested_in_callers_run:
            with self._forgiving():
                mlflow.end_run(status)
        self._open = False

    @contextlib.contextmanager
    def _forgiving(self) -> Iterator[None]:
        try:
            yield
        except Exception as error:
            logger.warning(
                "MLflow failed (%s). Every result is still saved under data_dir; run the "
                "same command again to track it.",
                str(error)[:200],
            )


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


def _close_abandoned_runs() -> None:
    """A killed process cannot close its own run, so the next one on the same machine does."""
    client, host = mlflow.MlflowClient(), socket.gethostname()
    for run in mlflow.search_runs(
        filter_string="attributes.status = 'RUNNING'", output_format="list"
    ):
        owner = run.data.tags.get(_OWNER, "")
        if owner.startswith(f"{host} ") and owner != _process_name(int(owner.split()[1])):
            client.set_terminated(run.info.run_id, "KILLED")
