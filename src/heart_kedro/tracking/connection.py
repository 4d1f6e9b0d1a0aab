"""Opening the MLflow store, or saying why it cannot be opened."""

import contextlib
import logging
import os
import re
from pathlib import Path
from typing import Any

import mlflow
from filelock import FileLock
from kedro.framework.context import KedroContext
from kedro_mlflow.framework.hooks import MlflowHook
from sqlalchemy import URL, make_url

from heart_kedro.errors import StorageError
from heart_kedro.storage.project import in_project
from heart_kedro.tracking.relocation import ARTIFACTS, relocate_artifacts

_KIND_TAG, _MODEL_TRAINING = "mlflow.experimentKind", "custom_model_development"


def connect(hook: MlflowHook, context: KedroContext) -> None:
    # MLflow would otherwise retry a dead server for four minutes.
    os.environ.setdefault("MLFLOW_HTTP_REQUEST_MAX_RETRIES", "2")
    os.environ.setdefault("MLFLOW_HTTP_REQUEST_TIMEOUT", "30")
    logging.getLogger("mlflow").setLevel(logging.ERROR)
    loader: Any = context.config_loader
    loader.config_patterns["mlflow"] = ["mlflow*"]
    settings = loader["mlflow"]
    server = settings.setdefault("server", {})
    uri = os.environ.get("MLFLOW_TRACKING_URI") or server.get("mlflow_tracking_uri")
    server["mlflow_tracking_uri"] = uri = uri or sqlite_uri(in_project("mlflow.db", loader.root))
    database = None
    with contextlib.ExitStack() as held:
        if uri.startswith("sqlite:///"):
            file = Path(make_url(uri).database or "").absolute()
            creation = settings["tracking"]["experiment"].setdefault("create_experiment_kwargs", {})
            if "artifact_location" not in creation:
                database, creation["artifact_location"] = file, file.with_name(ARTIFACTS).as_uri()
            # Two first runs would both create the tables. Where this fails, SQLite will say why.
            with contextlib.suppress(OSError):
                held.enter_context(FileLock(f"{file}.lock", mode=0o666))
        loader["mlflow"] = settings
        try:
            hook.after_context_created(context)
            if database:
                relocate_artifacts(database)
        except Exception as error:  # MLflow passes on the errors of every kind of store.
            raise StorageError(_explain(uri, error)) from error


def sqlite_uri(path: str) -> str:
    """A ``%`` or a ``?`` in a folder's name would otherwise be read as the address's own."""
    return URL.create("sqlite", database=path).render_as_string()


def mark_as_model_training(experiment_id: str) -> None:
    """For the UIs that go by this tag, and otherwise guess. A person's choice stands."""
    client = mlflow.MlflowClient()
    kind = client.get_experiment(experiment_id).tags.get(_KIND_TAG, "inferred")
    if "inferred" in kind:
        client.set_experiment_tag(experiment_id, _KIND_TAG, _MODEL_TRAINING)


def runs_page(experiment_id: str) -> str:
    """MLflow 3.18 opens in its GenAI view, whatever the tag, unless the address asks otherwise."""
    uri = mlflow.get_tracking_uri()
    served = uri.startswith(("http://", "https://"))
    server = re.sub(r"://[^/@]*@", "://", uri).rstrip("/") if served else "http://127.0.0.1:5000"
    page = f"{server}/#/experiments/{experiment_id}/runs?workflowType=machine_learning"
    return page if served else f"{page} (start it with: mlflow ui)"


def _explain(uri: str, error: Exception) -> str:
    cause = re.sub(r"://[^/@\s]*@", "://", " ".join(str(error).split()))[:300]
    where = f"The MLflow store at {uri.rpartition('@')[2]}"
    status = getattr(error, "error_code", "")
    if status in ("UNAUTHENTICATED", "PERMISSION_DENIED") or re.search(r"code 40[13]\b", cause):
        return (
            f"{where} refused these credentials: {cause} Set MLFLOW_TRACKING_USERNAME and "
            "MLFLOW_TRACKING_PASSWORD, or MLFLOW_TRACKING_TOKEN."
        )
    remedy = "Correct MLFLOW_TRACKING_URI or conf's mlflow.yml, or unset it to use ./mlflow.db."
    if re.search(r"NewConnectionError|NameResolution|timed out|Connection refused", str(error)):
        return f"{where} cannot be reached: {cause} Start the server. {remedy}"
    return f"{where} cannot be used ({type(error).__name__}): {cause} {remedy}"
