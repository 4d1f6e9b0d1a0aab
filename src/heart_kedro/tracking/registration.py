"""The final model in MLflow's registry, with the signature that serving needs."""

import contextlib
import tempfile
from pathlib import Path

import mlflow
from mlflow.models import ModelSignature
from mlflow.types import ColSpec, Schema

from heart_kedro import __version__
from heart_kedro.inference.bundle import Bundle


def register_model(bundle: Bundle, experiment: str) -> None:
    numbers = [*(f"p_{name}" for name in bundle.classes), "heart_rate"]
    signature = ModelSignature(
        Schema([ColSpec("binary", "audio"), ColSpec("string", "site", required=False)]),
        Schema(
            [
                *(ColSpec("string", name) for name in ("label", "status", "reason", "notice")),
                *(ColSpec("double", name) for name in numbers),
            ]
        ),
    )
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "model.zip")
        path.write_bytes(bundle.to_bytes())
        logged = mlflow.pyfunc.log_model(
            name="model",
            loader_module="heart_kedro.inference.serving",
            data_path=str(path),
            signature=signature,
            pip_requirements=[f"heart-kedro=={__version__}"],
        )
    client, name = mlflow.MlflowClient(), f"heart-kedro-{experiment}"
    with contextlib.suppress(mlflow.MlflowException):  # It exists after the first run.
        client.create_registered_model(name)
    client.create_model_version(
        name,
        logged.model_uri,
        logged.run_id,
        {"synthetic": str(bundle.manifest["synthetic"])},
        description=bundle.card[:5_000],
        model_id=logged.model_id,
    )
