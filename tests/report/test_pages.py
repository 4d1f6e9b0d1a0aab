"""One full run in a new project, looked at as a user would: pages, kedro-viz, MLflow, notebooks."""

import base64
import os
import shutil
from contextlib import contextmanager
from urllib.parse import urlsplit

import pandas as pd
import pytest
import requests

from heart_kedro.parameters.experiment import STAGES
from tests.helpers import QUICK, ROOT, background, free_port, invoke, shell, versions

BROWSER = shutil.which("chromium") or shutil.which("chromium-browser") or shutil.which("chrome")
MARKUP = "<img src=x onerror=alert(1)> $a$"
TELEMETRY_OFF = {"MLFLOW_DISABLE_TELEMETRY": "true"}


@pytest.fixture(scope="module")
def project(tmp_path_factory, corpus):
    root = tmp_path_factory.mktemp("project")
    assert invoke("init", root).exit_code == 0
    sheet = shutil.copytree(corpus, root / "recordings") / "labels.csv"
    sheet.write_text(sheet.read_text().replace("aortic_regurgitation", MARKUP))
    params = (
        f"{QUICK},corpus.path=recordings,models=compact_cnn,training.epochs=2,training.min_epoch_steps=20,"
        "balancing.methods=none+silhouette,evaluation.protocols=patient+published"
    )
    result = shell(root, "kedro", "run", "--pipeline=multiclass_augmented", "--params", params)
    assert result.returncode == 0, result.stderr
    assert "Warning" not in result.stderr
    assert len((result.stdout + result.stderr).splitlines()) < 30
    return root


@pytest.fixture(scope="module")
def runs(project):
    from mlflow import MlflowClient

    client = MlflowClient(f"sqlite:///{project}/mlflow.db")
    found = client.search_runs([client.get_experiment_by_name("heart-kedro").experiment_id])
    return client, {run.info.run_name: run for run in found}


@contextmanager
def browse(url, name):
    """A page that can reach loopback alone.

    Set HEART_KEDRO_SCREENSHOTS to a folder to keep a picture.
    """
    if not BROWSER:
        pytest.skip("Chromium is not installed")
    from playwright.sync_api import sync_playwright

    faults = []

    def guard(route):
        if urlsplit(route.request.url).hostname in (None, "127.0.0.1"):
            route.continue_()
        else:
            faults.append(route.request.url)
            route.abort()

    with sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=BROWSER).new_page(
            viewport={"width": 1400, "height": 1000}
        )
        page.set_default_timeout(90_000)
        page.route("**/*", guard)
        page.on("console", lambda message: message.type == "error" and faults.append(message.text))
        page.on("pageerror", lambda error: faults.append(str(error)))
        page.goto(url)
        try:
            yield page, faults
        finally:
            if folder := os.environ.get("HEART_KEDRO_SCREENSHOTS"):
                page.screenshot(path=f"{folder}/{name}.png", full_page=True)


def test_the_datasets_have_the_promised_columns(project):
    predictions, metrics = (
        pd.read_parquet(versions(project / "data", f"{n}.parquet")[0])
        for n in ("predictions", "metrics")
    )
    shared = ["protocol", "model", "balancing", "target", "level"]
    assert list(predictions)[:11] == [
        *shared,
        "fold",
        "patient_id",
        "recording_id",
        "segment_id",
        "label",
        "predicted",
    ]
    assert list(metrics) == [*shared, "metric", "value", "low", "high"]
    assert set(predictions.level) == {"segment", "recording", "patient"}
    assert set(metrics.query("metric == 'scored'").value) == {38}


@pytest.mark.parametrize("name", ["report", "explanation"])
def test_pages_are_self_contained_play_and_fit(project, name):
    path = versions(project / "data", "report.html")[0]
    if name == "explanation":
        path = project / "explanation.html"
        invoke(
            "explain",
            project / "recordings/p16_aortic.wav",
            "--data-dir",
            project / "data",
            "--out",
            path,
            "--trials",
            80,
        )
    with browse(path.as_uri(), name) as (page, faults):
        text = page.inner_text("body")
        assert MARKUP in text
        assert "not a medical device" in text
        assert page.evaluate("[...document.images].every(image => image.naturalWidth > 100)")
        page.click("h1")
        page.evaluate("document.querySelector('audio').play()")
        page.wait_for_timeout(1500)
        assert page.evaluate("document.querySelector('audio').currentTime") > 0
        for media, width in (("print", 720), ("screen", 375)):
            page.emulate_media(media=media)
            page.set_viewport_size({"width": width, "height": 800})
            assert page.evaluate("document.documentElement.scrollWidth") <= width
        assert faults == []


def test_mlflow_has_a_child_for_each_configuration(runs):
    client, found = runs
    parent, child = found["multiclass_augmented"], found["patient / compact_cnn / silhouette"]
    assert (len(found), {run.info.status for run in found.values()}) == (5, {"FINISHED"})
    assert child.data.tags["mlflow.parentRunId"] == parent.info.run_id
    assert {"device", "git_commit", "corpus_fingerprint", "dataset.plan"} <= set(child.data.tags)
    assert child.data.params["training.epochs"] == "2"
    for curve in ("fold_accuracy", "fold_1/loss"):
        assert len(client.get_metric_history(child.info.run_id, curve)) == 2
    assert {each.path for each in client.list_artifacts(child.info.run_id)} == {
        "confusion.png",
        "roc.png",
        "training.png",
    }


def test_the_mlflow_ui_compares_two_runs(project, runs):
    first, second = (
        runs[1][f"patient / compact_cnn / {name}"].info for name in ("none", "silhouette")
    )
    port = free_port()
    query = f'runs=["{first.run_id}","{second.run_id}"]&experiments=["{first.experiment_id}"]'
    with (
        background(
            project,
            "mlflow",
            "ui",
            "--port",
            port,
            "--workers",
            1,
            port=port,
            MLFLOW_SERVER_ENABLE_JOB_EXECUTION="false",
            **TELEMETRY_OFF,
        ),
        browse(f"http://127.0.0.1:{port}/#/compare-runs?{query}", "mlflow") as (page, _),
    ):
        page.get_by_text("Comparing 2 Runs").first.wait_for()
        assert first.run_name in page.inner_text("body")
        assert second.run_name in page.inner_text("body")


def test_the_registered_model_answers_a_posted_recording(project):
    port, model = free_port(), "models:/heart-kedro-multiclass_augmented/1"
    file = project / "recordings/p00_aortic.wav"
    records = [
        {"audio": base64.b64encode(each).decode()} for each in (file.read_bytes(), b"broken")
    ]
    arguments = ["models", "serve", "-m", model, "--env-manager", "local", "--port", port]
    with background(
        project,
        "mlflow",
        *arguments,
        port=port,
        MLFLOW_TRACKING_URI="sqlite:///mlflow.db",
        **TELEMETRY_OFF,
    ):
        reply = requests.post(
            f"http://127.0.0.1:{port}/invocations", json={"dataframe_records": records}, timeout=120
        )
    good, bad = reply.json()["predictions"]
    from heart_kedro import predict

    assert good["p_normal"] == pytest.approx(
        predict(versions(project / "data", "model.zip")[0], file).p_normal[0]
    )
    assert (good["status"], bad["status"]) == ("ok", "undecodable")


def test_kedro_viz_draws_the_stages_with_previews(project):
    port = free_port()
    url = f"http://127.0.0.1:{port}"
    # kedro-viz asks the package index for its latest version; a dead proxy keeps that on loopback.
    offline = {"https_proxy": f"http://127.0.0.1:{free_port()}", "no_proxy": "127.0.0.1"}
    with background(
        project, "kedro", "viz", "run", "--no-browser", "--port", port, port=port, **offline
    ):
        ids = {
            node["name"]: node["id"]
            for node in requests.get(f"{url}/api/main", timeout=60).json()["nodes"]
        }
        for name in ("recordings", "audio", "features", "plan", "model", "metrics"):
            node = requests.get(
                f"{url}/api/nodes/{ids[f'multiclass_augmented.{name}']}", timeout=60
            ).json()
            assert node.get("preview"), name
        shown = {
            name: requests.get(f"{url}/api/nodes/{ids[name]}", timeout=60).json()
            for name in ("multiclass_augmented.corpus", "multiclass_augmented.predictions")
        }
        corpus = shown["multiclass_augmented.corpus"]
        assert corpus["filepath"].endswith("recordings")
        assert corpus["preview"]["data"][0] == ["p00_aortic.wav"]
        size = versions(project / "data", "predictions.parquet")[0].stat().st_size
        assert shown["multiclass_augmented.predictions"]["stats"]["file_size"] == size
        node = next(each for name, each in ids.items() if name.endswith("compute_metrics"))
        given = requests.get(f"{url}/api/nodes/{node}", timeout=60).json()["parameters"]
        assert given["multiclass_augmented.evaluation"]["folds"] == 2
        graph = requests.get(f"{url}/api/main", timeout=60).json()
        layers = {node["name"]: node.get("layer") for node in graph["nodes"]}
        assert (layers["multiclass_augmented.corpus"], graph["layers"][0]) == ("raw", "raw")
        status = requests.get(f"{url}/api/run-status", timeout=60).json()
        assert (status["pipeline"]["status"], len(status["nodes"])) == ("success", 14)
        with browse(url, "viz") as (page, _):
            for stage in STAGES:
                page.locator(".pipeline-node--modularPipeline", has_text=stage).first.wait_for()


@pytest.mark.parametrize(
    "path", sorted((ROOT / "notebooks").glob("*.ipynb")), ids=lambda path: path.stem
)
def test_notebooks_are_stored_clean_and_run(project, path):
    import nbclient
    import nbformat

    notebook = nbformat.read(path, 4)
    assert not any(cell.get("outputs") for cell in notebook.cells)
    nbclient.execute(notebook, cwd=project, timeout=300)
    assert notebook.cells[-1].outputs
