"""A renamed or copied project keeps its runs, and writes new ones inside itself."""

import shutil
from pathlib import Path

import pytest

from tests.helpers import QUICK, invoke, shell

READ = """
import mlflow
mlflow.set_tracking_uri("sqlite:///mlflow.db")
for run in mlflow.search_runs(experiment_names=["heart-kedro"], output_format="list"):
    print(run.info.artifact_uri, len(mlflow.MlflowClient().list_artifacts(run.info.run_id)))
print(mlflow.pyfunc.load_model("models:/heart-kedro-multiclass_augmented/1").metadata.model_id)
"""


def train(folder, corpus, data_dir, *options):
    params = f"{QUICK},corpus.path={corpus},data_dir={data_dir}"
    done = shell(folder, "heart-kedro", "run", "--params", params, *options)
    assert done.returncode == 0, done.stderr


def test_new_runs_stay_inside_and_old_runs_open(corpus, data_dir, tmp_path):
    first, copy = tmp_path / "first", tmp_path / "a copy"
    first.mkdir()
    train(first, corpus, data_dir)
    shutil.copytree(first, copy)
    before = sorted(first.rglob("*"))
    train(copy, corpus, data_dir)
    assert sorted(first.rglob("*")) == before
    shutil.rmtree(first)
    done = shell(copy, "python", "-c", READ)
    assert done.returncode == 0, done.stderr
    runs = [line.rsplit(" ", 1) for line in done.stdout.splitlines()[:-1]]
    assert len(runs) == 4
    assert all(uri.startswith(copy.as_uri()) and int(files) for uri, files in runs)


@pytest.mark.parametrize(("place", "follows"), [("mlartifacts", True), ("own choice", False)])
def test_files_that_stayed_behind_are_still_found(tmp_path, place, follows):
    from mlflow import MlflowClient

    from heart_kedro.tracking.relocation import relocate_artifacts

    client = MlflowClient(f"sqlite:///{tmp_path}/mlflow.db")
    experiment = client.create_experiment("mine", str(tmp_path / "old" / place))
    run = client.create_run(experiment).info.run_id
    client.log_text(run, "kept", "note.txt")
    relocate_artifacts(tmp_path / "mlflow.db")
    assert Path(client.get_run(run).info.artifact_uri, "note.txt").read_text() == "kept"
    new = client.create_run(experiment).info.artifact_uri
    assert new.startswith((tmp_path / "mlartifacts").as_uri()) == follows


@pytest.mark.parametrize("name", ["my%20study", "why?"])
def test_a_folder_whose_name_reads_as_an_address(corpus, data_dir, tmp_path, name):
    invoke("init", root := tmp_path / name)
    params = f"{QUICK},corpus.path={corpus},data_dir={data_dir}"
    done = shell(root, "kedro", "run", "--pipeline=binary", "--params", params)
    assert (done.returncode, "Warning: MLflow" in done.stderr) == (0, False), done.stderr
    assert [each.name for each in tmp_path.iterdir()] == [name]
    assert (root / "mlflow.db").stat().st_size
    assert {"report.html", "model.zip"} <= {each.name for each in root.glob("mlartifacts/**/*")}
