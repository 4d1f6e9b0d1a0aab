"""The final model in MLflow's registry, with the signature that serving needs."""

import contextlib
import tempfile
from pathlib import Path

import mlflow
from mlflow.models import ModelSignature
from mlflow.types import ColSpec, Schema

from heart_kedro._version import __version__
from heart_kedro.bundles import Bundle
from heart_kedro.storage.store import content_digest


def register_model(bundle: Bundle, experiment: str) -> None:
    """A new version for this run. If the bundle is unchanged, it shares the last one's files."""
    client, name, content = mlflow.MlflowClient(), f"heart-kedro-{experiment}", bundle.to_bytes()
    with contextlib.suppress(mlflow.MlflowException):  # It exists after the first run.
        client.create_registered_model(name)
    tags = {"synthetic": str(bundle.manifest["synthetic"]), "bundle": content_digest(content)}
    last = client.search_model_versions(f"name = '{name}'", 1, ["version_number DESC"])
    source = last[0].source if last and last[0].tags.get("bundle") == tags["bundle"] else None
    source = source if source and _exists(source) else _log_model(bundle, content)
    run = mlflow.active_run()
    client.create_model_version(
        name,
        source,
        run and run.info.run_id,
        tags,
        description=bundle.card[:5_000],
        model_id=source.removeprefix("models:/"),
    )


def _exists(source: str) -> bool:
    try:
        return bool(
            mlflow.MlflowClient().list_logged_model_artifacts(source.removeprefix("models:/"))
        )
    except mlflow.MlflowException:
        return False


def _log_model(bundle: Bundle, content: bytes) -> str:
    numbers = [*(f"p_{name}" for name in bundle.classes), "heart_rate"]
    numbers += ["value"] if bundle.bins else []
    texts = ["label", "status", "reason", "notice", "familiar", *bundle.findings, "remarks"]
    optional = dict.fromkeys(["site", *bundle.covariates])
    signature = ModelSignature(
        # MLflow would decode a binary column itself, and refuse a whole request for one bad row.
        Schema(
            [ColSpec("string", "audio"), *(ColSpec("string", n, required=False) for n in optional)]
        ),
        Schema(
            [ColSpec("string", name) for name in texts]
            + [ColSpec("double", name) for name in numbers]
        ),
    )
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "model.zip")
        path.write_bytes(content)
        logged = mlflow.pyfunc.log_model(
            name="model",
            loader_module="heart_kedro.export",
            data_path=str(path),
            signature=signature,
            pip_requirements=[f"heart-kedro=={__version__}"],
        )
    return str(logged.model_uri)
